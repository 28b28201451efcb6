-- Which losses breached the VaR that we had issued, the latest first?
SELECT analysis, series, realised_on, horizon, confidence, -realised_return AS loss, var, es
FROM track_record
WHERE breached
ORDER BY realised_on DESC, analysis, series, horizon, confidence;
