-- Format 2: the outlook and its track record, horizons, backtests, staleness and alerts.

ALTER TABLE _store.runs ADD COLUMN whole BOOLEAN; -- Whether it ran the whole study, and was no rerun of a part.
UPDATE _store.runs SET whole = selection IS NULL
    OR starts_with(selection, '{"series": [], "analyses": [], "models": [], "tests": []');

ALTER TABLE _store.results ADD COLUMN forecast_model VARCHAR; -- The model to forecast with, from which the outlook comes.
ALTER TABLE _store.results ADD COLUMN headline VARCHAR; -- The answer alone, in plain words. NULL for a result from format 1.
UPDATE _store.results SET forecast_model = recommended_model;

ALTER TABLE _store.members ADD COLUMN stale_reason VARCHAR; -- Why it is stale: failed, shrunk, shortened, stopped, overdue or ended. NULL where it is not.
UPDATE _store.members SET stale_reason = 'failed' WHERE stale;
COMMENT ON COLUMN _store.results.recommended_model IS 'The model that describes the series best. NULL where no fit converged.';
COMMENT ON COLUMN _store.fits.loglik IS 'The log-likelihood under the law of the model, with every constant.';
COMMENT ON COLUMN _store.tests.p_value IS 'The asymptotic p-value, corrected where the published one is too small, or the simulated one of a test that has no other.';
COMMENT ON COLUMN _store.forecasts.proxy IS 'The squared error of the forecast of the mean, or the range or realized variance that the study chose. NULL until the day comes.';
COMMENT ON COLUMN _store.members.stale IS 'Whether the results rest on data that is out of date. latest_problems says why.';

ALTER TABLE _store.tests ADD COLUMN rejects BOOLEAN; -- Whether the verdict counts it as a rejection: p_holm, or p_used for a test of the series itself, is at most the level. False for the tests that can reject a correct variance. NULL for a result from format 1.
ALTER TABLE _store.findings ADD COLUMN effect DOUBLE; -- How far the fault moves the volatility, as a root mean square in percent of it. NULL where that is not measured.
ALTER TABLE _store.findings ADD COLUMN matters BOOLEAN; -- Whether the fault is large enough to matter, with an effect of 10 or more, and not merely detectable.

ALTER TABLE _store.forecasts ADD COLUMN horizon INTEGER DEFAULT 1; -- The number of periods whose returns are summed, from date on.
ALTER TABLE _store.forecast_states ADD COLUMN step VARCHAR DEFAULT 'forecast'; -- forecast for a competition, or risk for a backtest.
ALTER TABLE _store.comparisons ADD COLUMN horizon INTEGER DEFAULT 1; -- The number of periods whose returns are summed.
ALTER TABLE _store.confidence_sets ADD COLUMN horizon INTEGER DEFAULT 1; -- The number of periods whose returns are summed.

-- The volatility, VaR and ES of the periods after each result's sample.
CREATE TABLE _store.outlooks (
    result_id INTEGER NOT NULL, -- The result.
    model VARCHAR NOT NULL, -- The model that it comes from: the verdict's forecast_model.
    horizon INTEGER NOT NULL, -- The number of periods after as_of whose returns are summed.
    confidence DOUBLE NOT NULL, -- The confidence of var and es, such as 0.99.
    volatility DOUBLE, -- The volatility over the horizon, in percent a year.
    var DOUBLE, -- The value at risk over the horizon, as a positive loss in percent (100 times the log).
    es DOUBLE, -- The expected shortfall: the mean loss beyond var, in the same unit.
    usual_volatility DOUBLE -- The series' usual level: the median of its fitted volatility over the sample, in percent a year.
);

-- The current results' volatility at each horizon.
CREATE TABLE _store.term_structures (
    result_id INTEGER NOT NULL, -- The result.
    model VARCHAR NOT NULL, -- The model that it comes from: the verdict's forecast_model.
    horizon INTEGER NOT NULL, -- The number of periods after as_of.
    volatility DOUBLE, -- The volatility over all those periods, in percent a year.
    forward_volatility DOUBLE -- The volatility of the last of them alone, in percent a year.
);

-- The current results' recent fitted volatility.
CREATE TABLE _store.volatilities (
    result_id INTEGER NOT NULL, -- The result.
    model VARCHAR NOT NULL, -- The recommended model.
    date DATE NOT NULL, -- The period.
    volatility DOUBLE, -- Its fitted volatility, in percent a year.
    realised_return DOUBLE, -- Its return, as 100 times the log.
    confidence DOUBLE, -- The confidence of var.
    var DOUBLE -- Its one-period value at risk, as a positive loss in percent. The fit has seen the whole sample, so this is no backtest.
);

-- A series' own range or realized variance, where a current result has a fit that reads it.
CREATE TABLE _store.own_covariates (
    result_id INTEGER NOT NULL, -- The result.
    covariate VARCHAR NOT NULL, -- range or realized.
    period_start DATE NOT NULL, -- The first day of the period.
    period_end DATE NOT NULL, -- Its last day.
    available_on DATE NOT NULL, -- The day at whose close the value was public.
    value DOUBLE NOT NULL -- The variance, in percent squared.
);

-- The current results' standardised residuals against their law.
CREATE TABLE _store.residual_quantiles (
    result_id INTEGER NOT NULL, -- The result.
    model VARCHAR NOT NULL, -- The recommended model.
    law VARCHAR NOT NULL, -- The law that it was fitted with: normal, t, skewt or ged.
    probability DOUBLE NOT NULL, -- The share of the residuals that lie below the quantile.
    observed DOUBLE, -- The quantile of the standardised residuals.
    expected DOUBLE -- The quantile of the fitted law.
);

-- The current VaR and ES forecasts that are backtested.
CREATE TABLE _store.risk_forecasts (
    sample_id INTEGER NOT NULL, -- The sample.
    model VARCHAR NOT NULL, -- The forecasting model.
    horizon INTEGER NOT NULL, -- The number of periods whose returns are summed, from date on.
    confidence DOUBLE NOT NULL, -- The confidence of var and es, such as 0.99.
    position INTEGER NOT NULL, -- The first row of the sample that is forecast.
    date DATE NOT NULL, -- The first period that is forecast, from data up to the one before.
    variance DOUBLE, -- The forecast of the variance, in squared percent.
    var DOUBLE, -- The value at risk, as a positive loss in percent.
    es DOUBLE, -- The expected shortfall, as a positive loss in percent.
    realised_return DOUBLE, -- The return over the horizon, as 100 times the log, less any risk-free rate. NULL until all of it has come.
    pit DOUBLE, -- The forecast probability of a return below that one. NULL at a longer horizon.
    refit_failed BOOLEAN NOT NULL, -- Whether the refit failed here, so that the last good parameters were used.
    written_in INTEGER NOT NULL -- The run that wrote the row.
);

-- The backtests of VaR and ES.
CREATE TABLE _store.backtests (
    result_id INTEGER NOT NULL, -- The result.
    model VARCHAR NOT NULL, -- The model whose forecasts are tested.
    horizon INTEGER NOT NULL, -- The number of periods whose returns are summed.
    confidence DOUBLE, -- The confidence of the VaR and ES, such as 0.99.
    test VARCHAR NOT NULL, -- The backtest, such as kupiec.
    n_obs INTEGER, -- The periods tested. At a longer horizon they do not overlap.
    breaches INTEGER, -- The periods whose loss was above the VaR.
    zone VARCHAR, -- The Basel traffic light for that count: green, amber or red.
    statistic DOUBLE, -- The test statistic.
    df INTEGER, -- The degrees of freedom. NULL where the statistic is not chi-squared.
    p_value DOUBLE, -- The p-value: a small one rejects the model.
    status VARCHAR NOT NULL, -- ok where the numbers stand. Otherwise they are NULL, and this is a code for the cause.
    message VARCHAR, -- Why there is no number, or a caution about it.
    method VARCHAR -- Where the p-value comes from: exact, simulated or asymptotic.
);

-- Each outlook as it was first issued. It belongs to no result, so that it outlives them.
CREATE TABLE _store.issued (
    run_id INTEGER NOT NULL, -- The run that issued it.
    issued_at TIMESTAMP NOT NULL, -- When, in UTC.
    analysis VARCHAR NOT NULL, -- The name of the analysis in the study.
    series VARCHAR NOT NULL, -- The name of the series.
    source VARCHAR, -- The entry of the study that the series came from.
    frequency VARCHAR NOT NULL, -- The frequency of the returns.
    model VARCHAR NOT NULL, -- The model that it came from.
    as_of DATE NOT NULL, -- The date of the last return that it had seen.
    horizon INTEGER NOT NULL, -- The number of periods after as_of whose returns are summed.
    confidence DOUBLE NOT NULL, -- The confidence of var and es, such as 0.99.
    volatility DOUBLE, -- The volatility over the horizon, in percent a year.
    var DOUBLE, -- The value at risk over the horizon, as a positive loss in percent.
    es DOUBLE, -- The expected shortfall, as a positive loss in percent.
    stale BOOLEAN NOT NULL, -- Whether its data was out of date when it was issued.
    realised_on DATE, -- The date of the horizon's last return. NULL until it has come.
    realised_return DOUBLE -- The sum of the returns that came next, as 100 times the log. It follows a corrected price.
);

-- The backtests of the issued outlooks.
CREATE TABLE _store.issued_backtests (
    analysis VARCHAR NOT NULL, -- The name of the analysis in the study.
    series VARCHAR NOT NULL, -- The name of the series.
    horizon INTEGER NOT NULL, -- The number of periods whose returns are summed.
    confidence DOUBLE NOT NULL, -- The confidence of the VaR, such as 0.99.
    test VARCHAR NOT NULL, -- The backtest, such as kupiec.
    n_obs INTEGER, -- The outlooks tested. At a longer horizon they do not overlap.
    breaches INTEGER, -- Those whose loss was above the VaR.
    zone VARCHAR, -- The Basel traffic light for that count: green, amber or red.
    statistic DOUBLE, -- The test statistic.
    df INTEGER, -- The degrees of freedom. NULL where the statistic is not chi-squared.
    p_value DOUBLE, -- The p-value: a small one rejects the outlooks.
    status VARCHAR NOT NULL, -- ok where the numbers stand. Otherwise they are NULL, and this is a code for the cause.
    message VARCHAR, -- Why there is no number, or a caution about it.
    method VARCHAR -- Where the p-value comes from: exact, simulated or asymptotic.
);

-- What each run found that someone should be told of.
CREATE TABLE _store.alerts (
    run_id INTEGER NOT NULL, -- The run that found it.
    raised_at TIMESTAMP NOT NULL, -- When, in UTC.
    event VARCHAR NOT NULL, -- failure, stale, verdict or breach.
    analysis VARCHAR, -- The analysis. NULL where it concerns all.
    series VARCHAR, -- The series. NULL for a whole source or run.
    message VARCHAR NOT NULL -- What happened, in plain words.
);
