-- The views of format 2. Those that gain a column are made again, with the new ones last.
-- No view reads a twin, so a user's own table may keep a twin's name.

-- Each run's results.
CREATE OR REPLACE VIEW _store.history AS
SELECT m.run_id, m.source, m.stale, m.stale_reason, r.* REPLACE (
    coalesce(string_split(r.findings, chr(31)), []) AS findings,
    coalesce(string_split(r.passed, chr(31)), []) AS passed
)
FROM _store.members m JOIN _store.results r ON r.result_id = m.result_id;

-- The last run's results.
CREATE OR REPLACE VIEW _store.latest AS
SELECT * FROM _store.history WHERE run_id = (SELECT max(run_id) FROM _store.runs);

-- The results that a run can reuse, each in the last run that had it.
CREATE VIEW _store.kept AS
SELECT * FROM _store.history WHERE result_id IN (SELECT result_id FROM _store.keys)
QUALIFY run_id = max(run_id) OVER (PARTITION BY result_id);

-- One row per run. A run appears only once all of it is stored.
CREATE OR REPLACE VIEW runs AS SELECT * FROM _store.runs;

-- The history of latest_series, run by run.
CREATE OR REPLACE VIEW series AS
SELECT run_id, analysis, series, source, frequency, mean, intercept, n_obs, first_date, last_date,
    next_date, dated, fingerprint, input_fingerprint, computed_in, stale, stale_reason
FROM _store.history;

-- One row per series and analysis: its sample, its mean and the fingerprints of its input.
CREATE OR REPLACE VIEW latest_series AS
SELECT * EXCLUDE (run_id) FROM series WHERE run_id = (SELECT max(run_id) FROM _store.runs);

-- The history of verdicts, run by run.
CREATE OR REPLACE VIEW verdict_history AS
SELECT run_id, analysis, series, recommended_model, adequate, findings, explanation, passed,
    last_date, stale, forecast_model, headline,
    last_date AS as_of -- The date of the last return that it has seen.
FROM _store.history;

-- The answer for each series in the last run: what to use, and why.
CREATE OR REPLACE VIEW verdicts AS
SELECT * EXCLUDE (run_id) FROM verdict_history
WHERE run_id = (SELECT max(run_id) FROM _store.runs);

-- The history of latest_tests, run by run.
CREATE OR REPLACE VIEW tests AS
WITH ranked AS (
    SELECT h.run_id, h.analysis, h.series, t.*,
        p_used * count(p_used) OVER panel / count(p_used) OVER (panel ORDER BY p_used) AS scaled
    FROM _store.tests t JOIN _store.history h ON h.result_id = t.result_id
    WINDOW panel AS (PARTITION BY run_id, analysis, model, test, covariate, settings)
)
SELECT run_id, analysis, series, model, test, covariate, settings, statistic, df, p_value,
    p_bootstrap, p_holm,
    CASE WHEN p_used IS NOT NULL THEN min(scaled) OVER (
        PARTITION BY run_id, analysis, model, test, covariate, settings ORDER BY p_used DESC
    ) END AS p_panel, -- p_used with the Benjamini-Hochberg adjustment across the series of the analysis, for the same model, test, covariate and settings.
    status, message, p_used, draws, details, rejects
FROM ranked;

-- Not a filter on tests, which would rank every run's p-values to show the last one's.

-- One row per test of each fit, with its p-value before and after adjustment.
CREATE OR REPLACE VIEW latest_tests AS
WITH ranked AS (
    SELECT h.analysis, h.series, t.*,
        p_used * count(p_used) OVER panel / count(p_used) OVER (panel ORDER BY p_used) AS scaled
    FROM _store.tests t JOIN _store.latest h ON h.result_id = t.result_id
    WINDOW panel AS (PARTITION BY analysis, model, test, covariate, settings)
)
SELECT analysis, series, model, test, covariate, settings, statistic, df, p_value,
    p_bootstrap, p_holm,
    CASE WHEN p_used IS NOT NULL THEN min(scaled) OVER (
        PARTITION BY analysis, model, test, covariate, settings ORDER BY p_used DESC
    ) END AS p_panel, -- p_used with the Benjamini-Hochberg adjustment across the series of the analysis, for the same model, test, covariate and settings.
    status, message, p_used, draws, details, rejects
FROM ranked;

-- The history of latest_findings, run by run.
CREATE OR REPLACE VIEW findings AS
SELECT h.run_id, h.analysis, h.series, f.* EXCLUDE (result_id)
FROM _store.findings f JOIN _store.history h ON h.result_id = f.result_id;

-- How each rejected model fails: one row per model and finding.
CREATE OR REPLACE VIEW latest_findings AS
SELECT * EXCLUDE (run_id) FROM findings WHERE run_id = (SELECT max(run_id) FROM _store.runs);

-- latest_forecasts with the last run's number. Earlier runs' forecasts are not kept.
CREATE OR REPLACE VIEW forecasts AS
SELECT h.run_id, h.analysis, h.series, f.model, f.date, f.forecast, f.proxy, f.refit_failed
FROM _store.forecasts f JOIN _store.latest h ON h.sample_id = f.sample_id WHERE f.horizon = 1;

-- The history of latest_comparisons, run by run.
CREATE OR REPLACE VIEW comparisons AS
SELECT h.run_id, h.analysis, h.series, c.* EXCLUDE (result_id, horizon)
FROM _store.comparisons c JOIN _store.history h ON h.result_id = c.result_id WHERE c.horizon = 1;

-- The history of latest_confidence_sets, run by run.
CREATE OR REPLACE VIEW confidence_sets AS
SELECT h.run_id, h.analysis, h.series, c.* EXCLUDE (result_id, horizon)
FROM _store.confidence_sets c JOIN _store.history h ON h.result_id = c.result_id
WHERE c.horizon = 1;

-- What to expect: one row per series, horizon and confidence.
CREATE VIEW latest_outlook AS
SELECT h.analysis, h.series, t.model,
    h.last_date AS as_of, -- The date of the last return that it has seen.
    t.horizon, t.confidence, t.volatility, t.var, t.es, h.stale, t.usual_volatility, h.frequency
FROM _store.outlooks t JOIN _store.latest h ON h.result_id = t.result_id;

-- The history of latest_outlook, run by run.
CREATE VIEW IF NOT EXISTS outlook AS
SELECT h.run_id, h.analysis, h.series, t.model,
    h.last_date AS as_of, -- The date of the last return that it has seen.
    t.horizon, t.confidence, t.volatility, t.var, t.es, h.stale, t.usual_volatility, h.frequency
FROM _store.outlooks t JOIN _store.history h ON h.result_id = t.result_id;

-- The volatility ahead: one row per series and horizon.
CREATE VIEW latest_term_structure AS
SELECT h.analysis, h.series, t.model,
    h.last_date AS as_of, -- The date of the last return that it has seen.
    t.horizon, t.volatility, t.forward_volatility, h.stale
FROM _store.term_structures t JOIN _store.latest h ON h.result_id = t.result_id;

-- latest_term_structure with the last run's number. Earlier runs' rows are not kept.
CREATE VIEW IF NOT EXISTS term_structure AS
SELECT (SELECT max(run_id) FROM _store.runs) AS run_id, -- The run.
    * FROM latest_term_structure;

-- The recommended model's fitted volatility, one row per series and recent period.
CREATE VIEW latest_volatility AS
SELECT h.analysis, h.series, t.* EXCLUDE (result_id),
    t.realised_return < -t.var AS breached -- Whether the loss was above var.
FROM _store.volatilities t JOIN _store.latest h ON h.result_id = t.result_id;

-- latest_volatility with the last run's number. Earlier runs' rows are not kept.
CREATE VIEW IF NOT EXISTS volatility AS
SELECT (SELECT max(run_id) FROM _store.runs) AS run_id, -- The run.
    * FROM latest_volatility;

-- The recommended model's standardised residuals against its law, one row per quantile.
CREATE VIEW latest_residual_quantiles AS
SELECT h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.residual_quantiles t JOIN _store.latest h ON h.result_id = t.result_id;

-- latest_residual_quantiles with the last run's number. Earlier runs' rows are not kept.
CREATE VIEW IF NOT EXISTS residual_quantiles AS
SELECT (SELECT max(run_id) FROM _store.runs) AS run_id, -- The run.
    * FROM latest_residual_quantiles;

-- The VaR and ES behind latest_backtests: one row per model, horizon, confidence and period.
-- At a longer horizon the periods do not overlap.
CREATE VIEW latest_risk_forecasts AS
SELECT h.analysis, h.series, t.* EXCLUDE (sample_id, position, written_in),
    t.realised_return < -t.var AS breached -- Whether the loss was above var.
FROM _store.risk_forecasts t JOIN _store.latest h ON h.sample_id = t.sample_id;

-- latest_risk_forecasts with the last run's number. Earlier runs' rows are not kept.
CREATE VIEW IF NOT EXISTS risk_forecasts AS
SELECT (SELECT max(run_id) FROM _store.runs) AS run_id, -- The run.
    * FROM latest_risk_forecasts;

-- Backtests of VaR and ES: one row per model, horizon, confidence and test.
CREATE VIEW latest_backtests AS
SELECT h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.backtests t JOIN _store.latest h ON h.result_id = t.result_id;

-- The history of latest_backtests, run by run.
CREATE VIEW IF NOT EXISTS backtests AS
SELECT h.run_id, h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.backtests t JOIN _store.history h ON h.result_id = t.result_id;

-- latest_forecasts at each longer horizon: of the sum of that many returns, dated by the first.
CREATE VIEW latest_horizon_forecasts AS
SELECT h.analysis, h.series, t.model, t.horizon, t.date, t.forecast, t.proxy, t.refit_failed
FROM _store.forecasts t JOIN _store.latest h ON h.sample_id = t.sample_id WHERE t.horizon > 1;

-- latest_horizon_forecasts with the last run's number. Earlier runs' rows are not kept.
CREATE VIEW IF NOT EXISTS horizon_forecasts AS
SELECT (SELECT max(run_id) FROM _store.runs) AS run_id, -- The run.
    * FROM latest_horizon_forecasts;

-- latest_comparisons at each longer horizon, with the overlap of the errors allowed for.
CREATE VIEW latest_horizon_comparisons AS
SELECT h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.comparisons t JOIN _store.latest h ON h.result_id = t.result_id WHERE t.horizon > 1;

-- The history of latest_horizon_comparisons, run by run.
CREATE VIEW IF NOT EXISTS horizon_comparisons AS
SELECT h.run_id, h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.comparisons t JOIN _store.history h ON h.result_id = t.result_id WHERE t.horizon > 1;

-- latest_confidence_sets at each longer horizon.
CREATE VIEW latest_horizon_confidence_sets AS
SELECT h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.confidence_sets t JOIN _store.latest h ON h.result_id = t.result_id WHERE t.horizon > 1;

-- The history of latest_horizon_confidence_sets, run by run.
CREATE VIEW IF NOT EXISTS horizon_confidence_sets AS
SELECT h.run_id, h.analysis, h.series, t.* EXCLUDE (result_id)
FROM _store.confidence_sets t JOIN _store.history h ON h.result_id = t.result_id WHERE t.horizon > 1;

-- Each outlook as it was first issued, with the return that came: one row per series, as_of,
-- horizon and confidence. It is never recomputed, and prune keeps it unless told.
CREATE VIEW track_record AS
SELECT analysis, series, model, as_of, horizon, confidence, volatility, var, es, stale,
    realised_return,
    realised_return < -var AS breached, -- Whether the loss was above var. NULL until it is known.
    realised_on, frequency, run_id, issued_at
FROM _store.issued;

-- Backtests of the track record: one row per series, horizon, confidence and test.
CREATE VIEW track_record_backtests AS SELECT * FROM _store.issued_backtests;

-- Each failure, stale series, changed verdict and breach, in the run that first met it.
CREATE VIEW alert_history AS SELECT * FROM _store.alerts;

-- What flipped in the last run of the whole study and in the reruns since, each against the run
-- before it. Those that matter come first.
CREATE OR REPLACE VIEW changes AS
WITH steps AS (
    SELECT * FROM (
        SELECT run_id, level, lag(run_id) OVER (ORDER BY run_id) AS previous_run_id FROM _store.runs
    )
    WHERE previous_run_id IS NOT NULL
        AND run_id >= (SELECT coalesce(max(run_id), 0) FROM _store.runs WHERE whole)
), pairs AS (
    SELECT coalesce(n.run_id, o.step) AS step,
        coalesce(n.analysis, o.analysis) AS analysis, coalesce(n.series, o.series) AS series,
        o.result_id AS old_id, n.result_id AS new_id,
        o.recommended_model AS old_model, n.recommended_model AS new_model,
        o.adequate AS old_adequate, n.adequate AS new_adequate,
        list_sort(o.findings) AS old_findings, list_sort(n.findings) AS new_findings
    FROM (
        SELECT s.run_id AS step, h.*
        FROM _store.history h JOIN steps s ON s.previous_run_id = h.run_id
    ) o
    FULL JOIN (SELECT h.* FROM _store.history h JOIN steps s ON s.run_id = h.run_id) n
        ON n.run_id = o.step AND n.analysis = o.analysis AND n.series = o.series
    WHERE o.result_id IS DISTINCT FROM n.result_id
), kept AS (
    SELECT * FROM pairs WHERE old_id IS NOT NULL AND new_id IS NOT NULL
), flips AS (
    SELECT p.step, p.analysis, p.series, 'test' AS kind, n.model, n.test, n.covariate, n.settings,
        CASE WHEN o.p_used IS NULL THEN o.status WHEN o.p_used <= level THEN 'rejected'
            ELSE 'not rejected' END AS old_value,
        CASE WHEN n.p_used IS NULL THEN n.status WHEN n.p_used <= level THEN 'rejected'
            ELSE 'not rejected' END AS new_value,
        o.p_used AS old_p_value, n.p_used AS new_p_value,
        n.model IN (p.old_model, p.new_model)
            AND coalesce(o.rejects, o.p_holm <= level, false) <> coalesce(n.rejects, false)
            AS weighty
    FROM kept p JOIN steps s ON s.run_id = p.step
    JOIN _store.tests o ON o.result_id = p.old_id
    JOIN _store.tests n ON n.result_id = p.new_id AND n.model = o.model AND n.test = o.test
        AND n.covariate IS NOT DISTINCT FROM o.covariate AND n.settings = o.settings
    UNION ALL
    SELECT p.step, p.analysis, p.series, 'converged', n.model, NULL, NULL, NULL,
        o.converged::VARCHAR, n.converged::VARCHAR, NULL, NULL,
        n.model IN (p.old_model, p.new_model)
    FROM kept p
    JOIN _store.fits o ON o.result_id = p.old_id
    JOIN _store.fits n ON n.result_id = p.new_id AND n.model = o.model
    UNION ALL
    SELECT step, analysis, series, 'recommended_model', NULL, NULL, NULL, NULL,
        old_model, new_model, NULL, NULL, true
    FROM kept
    UNION ALL
    SELECT step, analysis, series, 'adequate', NULL, NULL, NULL, NULL,
        old_adequate::VARCHAR, new_adequate::VARCHAR, NULL, NULL, true
    FROM kept
    UNION ALL
    SELECT step, analysis, series, 'findings', NULL, NULL, NULL, NULL,
        coalesce(list_aggregate(old_findings, 'string_agg', ', '), 'none'),
        coalesce(list_aggregate(new_findings, 'string_agg', ', '), 'none'), NULL, NULL, true
    FROM kept
    UNION ALL
    SELECT step, analysis, series, 'series', NULL, NULL, NULL, NULL,
        CASE WHEN old_id IS NULL THEN 'absent' ELSE 'present' END,
        CASE WHEN new_id IS NULL THEN 'absent' ELSE 'present' END, NULL, NULL, true
    FROM pairs
)
SELECT steps.run_id, -- The run in which it flipped.
    steps.previous_run_id, -- The run before it.
    analysis, series,
    kind, -- What flipped: recommended_model, adequate, findings, converged, test (across the study's level, by p_used) or series (added or dropped).
    model, -- The model, for converged and test.
    test, -- The test that flipped.
    covariate,
    settings, -- JSON: the test's settings.
    old_value, -- What it was in the run before.
    new_value, -- What it is now.
    old_p_value, -- The test's p_used in the run before.
    new_p_value, -- Its p_used now.
    coalesce(weighty, false) AS matters -- True for a change of verdict, and for the recommended model's convergence or a test of it whose p_holm crossed the level too.
FROM flips JOIN steps ON steps.run_id = flips.step
WHERE old_value IS DISTINCT FROM new_value
ORDER BY matters DESC, steps.run_id DESC, analysis, series, kind, model, test, covariate;
