import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volcore
from support.forecasting import clustered_returns
from volcore.forecasting import Scheme, run_forecasts
from volcore.models import base
from volcore.risk.backtests import backtest

N = 1230
DATES = pd.bdate_range("2001-01-01", periods=N)
RETURNS = pd.Series(clustered_returns(N, 5), DATES)
ASKED = {"horizons": [1, 3], "confidences": [0.99, 0.9]}


def run_of(returns, model, resume=None, refit=1, mean="constant", **asked):
    sample, scheme = volcore.prepare(returns, mean), Scheme(N - 12, refit=refit)
    return run_forecasts(sample, model, scheme, resume, **ASKED | asked)


def figures(run):
    risks = [run.risk(c, h) for h in ASKED["horizons"] for c in ASKED["confidences"]]
    return np.column_stack([np.c_[risk.var, risk.es, risk.variance] for risk in risks])


@pytest.mark.parametrize("model", ["gjr", "egarch", "combined", "k-garch", "rwsv", "garch_midas"])
@pytest.mark.parametrize("refit", [1, 5])
def test_the_data_after_an_origin_does_not_reach_its_risk(model, refit):
    def of(returns):
        options = {"covariate": np.log(0.5 + returns**2), "lags": 5} if "midas" in model else {}
        return figures(run_of(returns, volcore.models.get_model(model, **options), refit=refit))

    changed = RETURNS.copy()
    changed.iloc[-6:] = -8.0
    whole, other = of(RETURNS), of(changed)
    np.testing.assert_allclose(other[:7], whole[:7], rtol=1e-9)
    assert (other[7] > whole[7]).all()


@pytest.mark.parametrize(
    ("model", "mean", "method"),
    [("gjr", "ar(2)", "fhs"), ("gjr(dist=t)", "constant", "law"), ("combined", "constant", "fhs")],
)
def test_an_origin_has_the_risk_of_a_fit_to_the_days_before_it(model, mean, method):
    settings = {"confidence": 0.975, "horizon": 4, "method": method}
    frame = volcore.forecast_risk(RETURNS, model, mean, start=N - 2, **settings)
    assert (list(frame.columns), list(frame.index)) == (["var", "es"], list(DATES[-2:]))
    for days, found in [(N - 2, frame.iloc[0]), (N, frame.attrs["tomorrow"])]:
        risk = volcore.fit(RETURNS.iloc[:days], model, mean).risk(**settings)
        assert (found["var"], found["es"]) == pytest.approx((risk.var, risk.es), rel=2e-3)


def test_a_forecast_at_a_horizon_is_dated_by_its_first_day():
    long, short = (volcore.forecast(RETURNS, "gjr", horizon=h, start=N - 20) for h in (10, 1))
    fit = volcore.fit(RETURNS.iloc[:-20], "gjr")
    assert long[DATES[-20]] == pytest.approx(fit.forecast(10)["cumulative_variance"][10], rel=1e-3)
    np.testing.assert_allclose(long.proxy, short.proxy.rolling(10).sum().shift(-9))
    with pytest.raises(volcore.InputError, match="one horizon, not 10 and 1"):
        volcore.compare({"long": long, "short": short})
    with pytest.raises(volcore.InputError, match="not made for horizon 1, confidence"):
        short.run.risk(0.99)


@pytest.mark.parametrize("model", ["gjr", "combined", "kernel"])
@pytest.mark.parametrize("spaced", [False, True])
def test_appended_days_agree_with_a_run_from_scratch(model, spaced):
    run = None
    for n in (N - 9, N - 8, N - 8, N):
        run = run_of(RETURNS.iloc[:n], model, run, 4, spaced=spaced)
    scratch = run_of(RETURNS, model, None, 4, spaced=spaced)
    np.testing.assert_allclose(figures(run), figures(scratch), rtol=1e-3)
    np.testing.assert_allclose(run.risk(0.99).pit, scratch.risk(0.99).pit, atol=2e-3)
    sums = RETURNS.rolling(3).sum().shift(-2)
    np.testing.assert_allclose(run.risk(0.99, 3).returns, [*sums.iloc[-12:], np.nan])
    assert np.isfinite(run.risk(0.99, 3).var).sum() == (5 if spaced else 13)
    state = json.loads(json.dumps(run.state, allow_nan=False))
    assert run_of(RETURNS, model, state, 4, spaced=spaced).resumed
    assert not run_of(RETURNS, model, run, 4, spaced=spaced, method="law").resumed


def test_the_windows_held_at_a_time_do_not_matter(monkeypatch):
    whole = figures(run_of(RETURNS, "gjr", refit=5))
    monkeypatch.setattr(base, "_HELD", 1)
    np.testing.assert_allclose(figures(run_of(RETURNS, "gjr", refit=5)), whole, rtol=1e-3)


def test_a_true_model_is_breached_as_often_as_it_says():
    params = {"omega": 0.02, "alpha1": 0.08, "beta1": 0.9}
    z = np.random.default_rng(3).standard_t(5, 5003) * np.sqrt(0.6)
    returns = volcore.models.get_model("garch").simulate(params, z)[0]
    asked = {"horizons": [10], "confidences": [0.95], "spaced": True}
    run = run_forecasts(volcore.prepare(returns), "garch", Scheme(1503, 1500, 500), **asked)
    for horizon in (1, 10):
        risk = run.risk(0.95, horizon)
        check = backtest(risk.returns, var=risk.var, confidence=0.95, horizon=horizon)
        assert check.n_obs >= 3500 // horizon - 1
        assert stats.binomtest(check.breaches, check.n_obs, 0.05).pvalue > 0.05
    day = run.risk(0.95)
    assert stats.kstest(day.pit[:-1], "uniform").pvalue > 0.05
    assert np.mean((day.pit < 0.05) != (day.returns < -day.var)) < 0.002


def test_var_and_es_compete_by_their_own_losses():
    ours = volcore.forecast_risk(RETURNS, "gjr", confidence=0.95, start=500, refit=250)
    entries = {"ours": ours, "half": ours / 2, "flat": pd.Series(6.0, DATES)}
    result = volcore.compare_risk(entries, RETURNS)
    assert result.confidence_set() == result.confidence_set("fz0") == ("ours",)
    assert [row.status for row in result.standings if row.loss == "fz0"][-1] == "incomplete"
    r, q = RETURNS.iloc[500:], -ours["var"]
    assert result.standings[0].mean_loss == pytest.approx(((0.05 - (r < q)) * (r - q)).mean())
    assert "quantile" in repr(result)
    for bad, cause in [(-ours, "positive loss"), (ours.to_numpy(), "dated Series")]:
        with pytest.raises(volcore.InputError, match=cause):
            volcore.compare_risk({"ours": ours, "bad": bad}, RETURNS)
    with pytest.raises(volcore.InputError, match="one confidence"):
        volcore.compare_risk(entries, RETURNS, confidence=0.99)


def test_runs_compete_without_their_dates():
    runs = {model: run_of(RETURNS, model).risk(0.9) for model in ("gjr", "ewma")}
    frames = {
        model: volcore.forecast_risk(RETURNS, model, confidence=0.9, start=N - 12) for model in runs
    }
    assert volcore.compare_risk(runs) == volcore.compare_risk(frames, RETURNS)
    with pytest.raises(volcore.InputError, match="different returns"):
        volcore.compare_risk({**runs, "other": run_of(-RETURNS, "ewma").risk(0.9)})
