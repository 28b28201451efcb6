import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import volcore
from support.forecasting import clustered_returns
from volcore.risk.outlook import outlook

RETURNS = clustered_returns(1999, 7)
FACTOR = np.random.default_rng(8).standard_normal(len(RETURNS))


@pytest.mark.parametrize("confidence", [0.99, 0.975, 0.9])
def test_one_period_takes_the_worse_of_all_and_of_the_recent_residuals(confidence):
    fit = volcore.fit(RETURNS, "gjr")
    returns = fit.params["mu"] + np.sqrt(fit.forecast()["variance"][1]) * fit.z
    samples = returns, returns[-1000:]
    quantiles = [np.quantile(own, 1 - confidence, method="weibull") for own in samples]
    means = [own[own <= q + 1e-12].mean() for own, q in zip(samples, quantiles, strict=True)]
    risk = fit.risk(confidence)
    assert (risk.var, risk.es) == pytest.approx((-min(quantiles), -min(means)))


def test_one_period_under_the_law():
    fit = volcore.fit(RETURNS, "gjr(dist=t)")
    nu, h = fit.params["nu"], fit.forecast()["variance"][1]
    law, risk = stats.t(nu, fit.params["mu"], np.sqrt(h * (nu - 2) / nu)), fit.risk(method="law")
    assert risk.var == pytest.approx(-law.ppf(0.01))
    assert risk.es == pytest.approx(-law.expect(ub=-risk.var, conditional=True))


@pytest.mark.parametrize(
    ("mean", "method", "horizon"),
    [
        ("constant", "fhs", 10),
        ("constant", "law", 21),
        ("ar(1)", "fhs", 2),
        ("regression", "fhs", 5),
    ],
)
def test_a_longer_horizon_is_the_tail_of_plain_paths(mean, method, horizon):
    returns, options = RETURNS, {}
    if mean == "ar(1)":
        returns = np.convolve(RETURNS, 0.5 ** np.arange(30))[: len(RETURNS)]
    if mean == "regression":
        returns, options = RETURNS + 2 * FACTOR, {"regressors": FACTOR}
    fit, rng = volcore.fit(returns, "gjr", mean, **options), np.random.default_rng(0)
    p, h, last, total = fit.params, fit.forecast()["variance"][1], returns[-1], 0.0
    for _ in range(horizon):
        days = rng.integers(fit.n_obs, size=200_000)
        eps = np.sqrt(h) * (fit.z[days] if method == "fhs" else rng.standard_normal(len(days)))
        last = p["mu"] + p.get("ar1", 0) * last + p.get("x1", 0) * FACTOR[days] + eps
        h = p["omega"] + (p["alpha1"] + p["gamma1"] * (eps < 0)) * eps**2 + p["beta1"] * h
        total += last
    q = np.quantile(total, 0.01)
    expected = -q, -total[total <= q].mean()
    risk = fit.risk(0.99, horizon, method, paths=40_000)
    assert (risk.var, risk.es) == pytest.approx(expected, rel=0.02)
    risk = fit.risk(0.99, horizon, method)
    assert (risk.var, risk.es) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("model", ["gjr", "combined"])
def test_the_outlook_is_what_the_fit_gives_one_by_one_and_in_any_units(model):
    fit = volcore.fit(RETURNS, model)
    rows, totals = outlook(fit), fit.forecast(21)["cumulative_variance"]
    assert [row[:2] for row in rows] == [(h, c) for h in (1, 10, 21) for c in (0.99, 0.975)]
    for row, small in zip(rows, outlook(volcore.fit(RETURNS / 100, model)), strict=True):
        risk = fit.risk(row.confidence, row.horizon)
        assert row[2:] == pytest.approx((totals[row.horizon], risk.var, risk.es), rel=1e-12)
        assert small[2:] == pytest.approx(np.divide(row[2:], [1e4, 100, 100]), rel=1e-4)
        assert row.volatility(252) ** 2 == pytest.approx(252 * row.variance / row.horizon)
    assert fit.risk(horizon=10, seed=1) != fit.risk(horizon=10)


def test_the_outlook_needs_neither_scipys_functions_nor_pandas():
    code = (
        "import sys, numpy, volcore; from volcore.risk.outlook import outlook;"
        "outlook(volcore.fit(numpy.random.default_rng(0).standard_t(5, 600), 'combined'));"
        "assert not {'scipy.special', 'scipy.stats', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_tail_beyond_the_residuals_is_doubted():
    fit = volcore.fit(RETURNS, "ewma")
    assert fit.risk(0.9995).message == fit.risk(0.9999, method="law").message == ""
    assert "1,999 residuals do not reach" in repr(fit.risk(0.9999))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"confidence": 99}, "such as 0.99"),
        ({"confidence": 0.01}, "such as 0.99"),
        ({"confidence": float("nan")}, "such as 0.99"),
        ({"method": "sqrt"}, "unknown method"),
        ({"horizon": 1000, "paths": 10**6}, "paths must be"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(volcore.InputError, match=cause):
        volcore.fit(RETURNS, "ewma").risk(**settings)


def test_a_fit_that_failed_has_no_outlook():
    with pytest.raises(volcore.InputError, match="did not converge"):
        outlook(replace(volcore.fit(RETURNS, "ewma"), converged=False))
