-- Which tests reject which model, after Holm's adjustment?
SELECT analysis, series, model, test, covariate, statistic, p_used, p_holm
FROM latest_tests
WHERE coalesce(rejects, p_holm <= (SELECT arg_max(level, run_id) FROM runs))
ORDER BY analysis, series, model, p_used;
