-- Which verdicts differ from a week ago?
WITH earlier AS (
    SELECT coalesce(
        max(run_id) FILTER (finished_at <= (SELECT max(finished_at) FROM runs) - INTERVAL 7 DAY),
        min(run_id)
    ) AS run_id
    FROM runs
)
SELECT analysis, series, o.as_of AS was_as_of, n.as_of,
    o.recommended_model AS old_model, n.recommended_model AS new_model,
    o.adequate AS was_adequate, n.adequate, o.findings AS old_findings, n.findings AS new_findings
FROM (SELECT * FROM verdict_history JOIN earlier USING (run_id)) o
FULL JOIN verdicts n USING (analysis, series)
WHERE o.recommended_model IS DISTINCT FROM n.recommended_model
    OR o.adequate IS DISTINCT FROM n.adequate
    OR list_sort(o.findings) IS DISTINCT FROM list_sort(n.findings)
ORDER BY old_model IS NOT DISTINCT FROM new_model, analysis, series;
