-- What did we forecast in the last ten days, and how did it do?
SELECT analysis, series, as_of, dayname(as_of) AS day, horizon, confidence, volatility, var,
    realised_on, realised_return, breached
FROM track_record
WHERE as_of > (SELECT max(as_of) FROM track_record) - 10
ORDER BY analysis, series, horizon, confidence, as_of;
