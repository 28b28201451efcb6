-- For which series is the recommended model rejected, and for what?
SELECT v.analysis, v.series, v.recommended_model,
    string_agg(DISTINCT f.finding, ', ' ORDER BY f.finding) AS still_wrong
FROM verdicts v
LEFT JOIN latest_findings f
    ON f.analysis = v.analysis AND f.series = v.series AND f.model = v.recommended_model
WHERE v.adequate IS NOT TRUE
GROUP BY ALL
ORDER BY v.analysis, v.series;
