import json
import pickle

import numpy as np
import pandas as pd
import pytest

import volcore
from support.forecasting import clustered_returns
from volcore.forecasting import Scheme, run_forecasts
from volcore.models import MODELS, get_model, windows
from volcore.series.sample import prepare

N = 420
DATES = pd.bdate_range("2001-01-01", periods=N)
RETURNS = pd.Series(clustered_returns(N, 3), DATES)
FACTORS = pd.DataFrame(
    np.random.default_rng(4).normal([0.05, 0, 0, 0.01], [1, 0.5, 0.5, 0.001], (N, 4)),
    DATES,
    ["mkt_rf", "smb", "hml", "rf"],
)
SCHEMES = [{}, {"window": 250}, {"refit": 7}, {"refit": "never"}]


def model_on(family, returns):
    """Any model of the registry. One that needs a covariate gets one made from the returns."""
    if "midas" in family:
        return get_model(family, covariate=np.log(0.5 + returns**2).rename("size"), lags=5)
    if family.endswith("_x") or family in ("realgarch", "har"):
        return get_model(family, covariate=(0.5 + returns**2).rename("realized"))
    return get_model(family)


def forecasts_of(family, returns, **settings):
    return volcore.forecast(returns, model_on(family, returns), **settings)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_the_data_after_an_origin_does_not_reach_its_forecast(family, scheme):
    settings = {"start": 400, "mean": "ar(1)" if scheme.get("window") else "constant", **scheme}
    whole = forecasts_of(family, RETURNS, **settings)
    assert whole.notna().mean() > 0.9
    rng = np.random.default_rng(0)
    for origin in rng.integers(401, N - 1, 2):
        changed = RETURNS.copy()
        changed.iloc[origin:] = 3 + 10 * rng.standard_t(3, N - origin)
        other, day = forecasts_of(family, changed, **settings), DATES[origin]
        np.testing.assert_allclose(other[:day], whole[:day], rtol=1e-9)
        assert not np.isclose(other[DATES[origin + 1]], whole[DATES[origin + 1]], rtol=1e-6)
        cut = forecasts_of(family, RETURNS.iloc[:origin], **settings)
        np.testing.assert_allclose([*cut, cut.tomorrow], whole[:day], rtol=1e-9)
        np.testing.assert_allclose(cut.proxy, whole.proxy[cut.index], rtol=1e-9)


def cold_forecasts(model, sample, starts, ends):
    forecasts = []
    for start, end in zip(starts, ends, strict=True):
        fit = model.fit(sample.window(start, end))
        members = [member.estimates for member in getattr(fit, "members", {}).values()]
        estimates = np.concatenate([fit.estimates, *members])
        kept = model.fit_windows(sample, [start], [end], np.array([False]), estimates)
        forecasts.append(kept.variance[0])
    return forecasts


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("window", [None, 1100])
def test_warm_refits_agree_with_cold_fits(family, window):
    """Windows of this length start from the last estimates; short ones start afresh."""
    ends = np.arange(1100, 1130 if "midas" in family else 1200)
    dates = pd.bdate_range("2001-01-01", periods=ends[-1] + 1)
    returns = pd.Series(clustered_returns(len(dates), 5), dates)
    warm = forecasts_of(family, returns, start=1100, window=window)
    starts = ends - (window or ends)
    cold = cold_forecasts(model_on(family, returns), prepare(returns), starts, ends)
    assert np.mean(np.abs(warm / cold - 1) <= 1e-3) >= 0.99


@pytest.mark.parametrize("family", ["garch", "loggarch", "rwsv", "k-garch", "k-gjr"])
def test_refits_agree_with_cold_fits_on_weekly_stocks(family, shared_data):
    """Short windows around 2008, whose likelihoods are flat or have several peaks."""
    path = shared_data / "clean" / "us_stocks_weekly_returns.csv"
    stocks = pd.read_csv(path, index_col=0, parse_dates=True).loc["2008":"2019"].iloc[:, ::8]
    model, ends, gaps = get_model(family), np.arange(125, 626, 12), []
    for _, simple in stocks.items():
        sample = prepare(100 * np.log1p(simple.to_numpy() / 100))
        warm = model.fit_windows(sample, 0 * ends, ends).variance
        gaps.append(warm / cold_forecasts(model, sample, 0 * ends, ends) - 1)
    assert np.mean(np.abs(gaps) <= 1e-3) >= 0.99


@pytest.mark.parametrize("family", MODELS)
def test_forecasts_are_in_the_units_of_the_returns(family):
    model = model_on(family, RETURNS)
    percent = volcore.forecast(RETURNS, model, start=410)
    np.testing.assert_allclose(
        volcore.forecast(RETURNS / 100, model, start=410), percent / 1e4, 1e-6
    )


def test_a_garch_forecast_is_the_next_step_of_the_fit_before_that_day():
    forecasts = volcore.forecast(RETURNS, "garch", start="2002-06-01")
    assert forecasts.index[0] == pd.Timestamp("2002-06-03")
    assert forecasts.index[-1] == DATES[-1]
    for past, forecast in [
        (RETURNS[:"2002-06-02"], forecasts.iloc[0]),
        (RETURNS, forecasts.tomorrow),
    ]:
        fit = volcore.fit(past)
        _, omega, alpha, beta = fit.estimates
        assert forecast == pytest.approx(
            omega + alpha * fit.eps[-1] ** 2 + beta * fit.h[-1], rel=1e-4
        )


def test_a_fixed_fit_keeps_its_parameters():
    mu, omega, alpha, beta = volcore.fit(RETURNS.iloc[:300]).estimates
    forecasts = volcore.forecast(RETURNS, "garch", start=300, refit="never")
    squares = (RETURNS.iloc[300:].to_numpy() - mu) ** 2
    h = forecasts.to_numpy()
    np.testing.assert_allclose(h[1:], omega + alpha * squares[:-1] + beta * h[:-1], rtol=1e-4)
    np.testing.assert_allclose(
        forecasts.proxy, (RETURNS.iloc[300:] - RETURNS.iloc[:300].mean()) ** 2
    )


def test_refits_every_k_steps_fall_where_they_should():
    always = volcore.forecast(RETURNS, "rwsv", start=0.5)
    for start, refitted in [(213, range(213, N, 20)), (0.5, range(220, N, 20))]:
        sometimes = volcore.forecast(RETURNS, "rwsv", start=start, refit=20)
        same = np.isclose(sometimes, always[sometimes.index], rtol=1e-12, atol=0)
        assert list(sometimes.index[same]) == list(DATES[refitted])


@pytest.mark.parametrize("window", [None, 100])
@pytest.mark.parametrize("mean", ["zero", "constant", "ar(2)", "market", "fama_french"])
def test_the_proxy_and_the_residuals_use_the_origins_mean(mean, window):
    options = {"regressors": FACTORS} if mean in ("market", "fama_french") else {}
    forecasts = volcore.forecast(RETURNS, "kernel(10, flat)", mean, window=window, **options)
    sample = prepare(RETURNS, mean, **options)
    for day in forecasts.index[::37]:
        row = sample.index.get_loc(day)
        past = slice(row - (window or row), row)
        errors = sample.y - sample.x @ np.linalg.lstsq(sample.x[past], sample.y[past])[0]
        assert forecasts.proxy[day] == pytest.approx(errors[row] ** 2)
        assert forecasts[day] == pytest.approx(np.mean(errors[row - 11 : row] ** 2))
    other = volcore.forecast(RETURNS, "garch", mean, window=window, **options)
    assert other.proxy.equals(forecasts.proxy)


@pytest.mark.parametrize("family", ["garch", "rwsv", "k-garch", "k-rwsv"])
def test_failed_refits_are_counted_and_keep_the_last_good_parameters(family):
    returns = RETURNS.to_numpy().copy()
    returns[200:300] = 0.0
    sample, ends = prepare(returns, "zero"), np.arange(150, N)
    fits = get_model(family).fit_windows(sample, ends - 80, ends)
    failed = np.flatnonzero(~fits.converged)
    assert set(range(280, 301)) <= set(ends[failed])
    np.testing.assert_array_equal(fits.params[failed], fits.params[failed - 1])
    forecasts = volcore.forecast(returns, family, "zero", start=150, window=80)
    assert forecasts.refit_failed.loc[280:300].all()
    assert f"failed refits: {forecasts.refit_failed.sum()}" in repr(forecasts)
    assert forecasts.iloc[-1] > 0


def test_a_regressor_that_is_constant_in_a_window_fails_that_refit():
    dummy = (np.arange(N) < 200) * FACTORS["smb"]
    forecasts = volcore.forecast(RETURNS, "kernel", "regression", regressors=dummy, window=100)
    assert list(forecasts.index[forecasts.refit_failed]) == list(DATES[300:])
    assert forecasts.notna().all()


@pytest.mark.parametrize("family", ["rwsv", "k-garch"])
def test_the_size_of_a_chunk_does_not_matter(family, monkeypatch):
    whole = volcore.forecast(RETURNS, family, start=300, refit=7)
    monkeypatch.setattr(windows, "_CHUNK", 1000)
    np.testing.assert_allclose(volcore.forecast(RETURNS, family, start=300, refit=7), whole, 1e-4)


@pytest.mark.parametrize("family", ["gjr", "loggarch", "rwsv", "kernel", "k-garch", "garch_midas"])
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@pytest.mark.parametrize("start", [0.95, "2002-07-01"])
def test_appended_days_agree_with_a_run_from_scratch(family, scheme, start):
    model, scheme, run = model_on(family, RETURNS), Scheme(start, **scheme), None
    for n in [408, 409, 410, 411, 411, 412, 420]:
        run = run_forecasts(prepare(RETURNS.iloc[:n]), model, scheme, run)
    scratch = run_forecasts(prepare(RETURNS), model, scheme)
    np.testing.assert_array_equal(run.position, scratch.position)
    np.testing.assert_allclose(run.forecast, scratch.forecast, rtol=1e-4)
    np.testing.assert_allclose(run.proxy, scratch.proxy, rtol=1e-12)
    np.testing.assert_array_equal(run.refit_failed, scratch.refit_failed)


def test_one_more_day_is_one_more_refit(monkeypatch):
    model, refits = get_model("k-garch", bandwidth=0.6), []
    state = run_forecasts(prepare(RETURNS.iloc[:400]), model, Scheme()).state
    original = model.fit_windows

    def counted(sample, starts, ends, refit, warm):
        refits.append(int(refit.sum()))
        return original(sample, starts, ends, refit, warm)

    monkeypatch.setattr(model, "fit_windows", counted)
    for n in range(401, 412):
        stored = json.loads(json.dumps(state, allow_nan=False))
        run = run_forecasts(prepare(RETURNS.iloc[:n]), model, Scheme(), stored)
        assert (run.resumed, list(run.position), run.first) == (True, [n - 1, n], n // 5)
        assert list(np.isnan(run.proxy)) == [False, True]
        state = run.state
    assert refits == [1] * 11


@pytest.mark.parametrize("change", ["revised", "shorter", "model", "scheme", "mean"])
def test_a_state_that_saw_something_else_is_not_used(change):
    old = run_forecasts(prepare(RETURNS.iloc[:400]), "kernel", Scheme())
    returns = RETURNS.iloc[: 390 if change == "shorter" else N].copy()
    returns.iloc[10] += change == "revised"
    job = (
        prepare(returns, "zero" if change == "mean" else "constant"),
        "kernel(0.5)" if change == "model" else "kernel",
        Scheme(refit=2 if change == "scheme" else 1),
    )
    run = run_forecasts(*job, old)
    assert not run.resumed
    np.testing.assert_array_equal(run.forecast, run_forecasts(*job).forecast)


def test_the_result_is_a_read_only_series():
    forecasts = volcore.forecast(RETURNS, "kernel")
    assert list(forecasts.index) == list(DATES[84:])
    assert type(np.sqrt(forecasts)) is type(forecasts.iloc[:3]) is pd.Series
    assert pickle.loads(pickle.dumps(forecasts)).tomorrow == forecasts.tomorrow
    with pytest.raises(ValueError, match="read-only"):
        forecasts.iloc[0] = 1.0
    undated = volcore.forecast(RETURNS.to_numpy(), "kernel", "ar(3)")
    assert list(undated.index) == list(range(84, N))


@pytest.mark.parametrize(
    "index", [DATES.tz_localize("Asia/Tokyo"), DATES.to_period("D"), pd.Index(DATES.date)]
)
def test_a_start_date_suits_any_kind_of_dates(index):
    forecasts = volcore.forecast(RETURNS.set_axis(index), "kernel", start=DATES[200])
    assert forecasts.index[0] == index[200]


def test_a_share_is_raised_to_what_the_window_and_the_model_need():
    returns = RETURNS.to_numpy()
    assert volcore.forecast(returns[:100], "kernel").index[0] == 50
    assert volcore.forecast(returns, "kernel", window=200).index[0] == 200
    assert volcore.forecast(returns[:200], "kernel", "ar(12)").index[0] == 12 + 5 * 14


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"start": 1.5}, "start must be a share"),
        ({"start": True}, "start must be a share"),
        ({"start": "19/01/2012"}, "a date such as"),
        ({"start": 20}, "only 20 returns precede"),
        ({"start": 500}, "of only 420"),
        ({"start": "1990-01-01"}, "only 0 returns precede"),
        ({"start": "2030-01-01"}, "after the last return"),
        ({"start": 100, "window": 200}, "the first window takes 200"),
        ({"window": 10}, "window must be"),
        ({"window": 1000}, "too few observations"),
        ({"refit": 0}, "refit, unless it is 'never'"),
        ({"refit": "fixed"}, "refit, unless it is 'never'"),
        ({"mean": "ar(12)", "window": 60}, "needs 70"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(volcore.InputError, match=cause):
        volcore.forecast(RETURNS, "kernel", **settings)


def test_a_date_needs_dates_and_a_huge_job_is_refused():
    with pytest.raises(volcore.InputError, match="have no dates"):
        volcore.forecast(RETURNS.to_numpy(), start="2002-01-01")
    with pytest.raises(volcore.InputError, match="rolling window"):
        volcore.forecast(np.random.default_rng(0).standard_normal(200_000))
