-- Has the VaR that we issued been breached as often as it should?
SELECT analysis, series, horizon, confidence, n_obs, breaches,
    n_obs * (1 - confidence) AS expected, zone, p_value AS kupiec_p_value
FROM track_record_backtests
WHERE test = 'kupiec'
ORDER BY zone <> 'red', zone <> 'amber', analysis, series, horizon, confidence;
