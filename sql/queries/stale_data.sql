-- Whose data is out of date, since when, and why?
SELECT analysis, series, source, last_date, stale_reason
FROM latest_series
WHERE stale
ORDER BY last_date, analysis, series;
