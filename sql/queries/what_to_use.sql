-- Which model should I use for each series, and why?
SELECT analysis, series, recommended_model, adequate, explanation, forecast_model, headline
FROM verdicts
ORDER BY analysis, series;
