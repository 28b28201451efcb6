-- How volatile is each series against its usual level, what is its VaR, and is its data current?
SELECT analysis, series, o.as_of, o.stale, volatility, usual_volatility,
    volatility / usual_volatility AS times_usual, horizon, confidence, var, es, adequate
FROM latest_outlook o
JOIN verdicts USING (analysis, series)
QUALIFY row_number() OVER (PARTITION BY analysis, series ORDER BY horizon, confidence DESC) = 1
ORDER BY times_usual DESC;
