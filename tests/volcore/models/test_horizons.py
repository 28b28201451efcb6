import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import ConstantMean, EWMAVariance

import volcore
from support.forecasting import clustered_returns
from volcore.models import MODELS, get_model

DATES = pd.bdate_range("2001-01-01", periods=1300)
RETURNS = pd.Series(clustered_returns(len(DATES), 5), DATES)
RETURNS.iloc[-1] = -5.0  # so that the variance has far to go
SIZE = np.log(0.5 + RETURNS**2).rename("size")


def fit_of(name):
    if name.endswith("_x") or name in ("realgarch", "har"):
        noise = np.random.default_rng(0).gamma(8, 1 / 8, len(RETURNS))
        realized = (0.5 * volcore.fit(RETURNS).variance + 0.3 * RETURNS**2) * noise
        return volcore.fit(RETURNS, name, covariate=realized.rename("realized"))
    return volcore.fit(RETURNS, name, **({"covariate": SIZE, "lags": 5} if "midas" in name else {}))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("garch", {}),
        ("gjr(dist=t)", {"o": 1, "dist": "t"}),
        ("garch(2,2)", {"p": 2, "q": 2}),
        ("figarch", {"vol": "FIGARCH"}),
        ("ewma", None),
    ],
)
def test_exact_variances_are_archs(name, settings):
    fit = fit_of(name)
    peer = ConstantMean(RETURNS, volatility=EWMAVariance())
    if settings is not None:
        peer = arch_model(RETURNS, **settings)
    theirs = peer.fix(fit.estimates).forecast(horizon=30).variance.iloc[-1]
    ours = fit.forecast(30)
    np.testing.assert_allclose(ours["variance"], theirs, rtol=1e-8)
    np.testing.assert_allclose(ours["cumulative_variance"], theirs.cumsum(), rtol=1e-8)
    assert list(ours.index) == list(range(1, 31))


@pytest.mark.parametrize("name", ["egarch", "aparch"])
def test_simulated_variances_are_archs(name):
    fit = fit_of(name)
    params = fit.estimates.copy()
    if name == "egarch":  # arch centres |z|
        params[1] += params[2] * np.sqrt(2 / np.pi)
    peer = arch_model(RETURNS, vol=name, o=1).fix(params)
    draws = {"simulations": 50_000, "random_state": np.random.RandomState(0)}
    theirs = peer.forecast(horizon=10, method="bootstrap", **draws).variance.iloc[-1]
    np.testing.assert_allclose(fit.forecast(10)["variance"], theirs, rtol=0.015)


@pytest.mark.parametrize(
    "name",
    ["arch(2)", "gjr(dist=skewt)", "cgarch", "figarch", "mf2garch(m=5)", "gjr_midas", "k-gjr"],
)
def test_a_formula_is_the_mean_of_a_long_simulation(name):
    fit, rng, paths = fit_of(name), np.random.default_rng(1), 100_000
    stepper, means, errors = fit.origin.paths(), [], []
    both_signs = np.r_[fit.z, -fit.z] / np.sqrt(np.mean(fit.z**2))
    for _ in range(12):
        means.append(np.mean(stepper.variance))
        errors.append(np.std(stepper.variance) / np.sqrt(paths))
        z = fit.model.law.draw(rng, paths, fit.params)
        z = rng.choice(both_signs, paths) if "mf2" in name else z
        stepper.advance(np.sqrt(stepper.variance) * z)
    gaps = np.abs(fit.forecast(12)["variance"] - means)
    assert (gaps <= 4 * np.array(errors) + 1e-9).all()


def test_a_random_walk_forecast_is_the_mean_of_its_paths():
    fit, rng = fit_of("rwsv(drift=true)"), np.random.default_rng(2)
    ends = [fit.model.simulate(fit.params, rng.standard_normal(99))[1][-1] for _ in range(4000)]
    variances = fit.forecast(100)["variance"]
    assert variances[100] / variances[1] == pytest.approx(np.mean(ends), abs=4 * np.std(ends) / 63)


def test_conrad_and_engles_forecasts(shared_data):
    returns = pd.read_csv(shared_data / "clean" / "sp500_mf2.csv", index_col=0).iloc[:, 0]
    variances = volcore.fit(returns.to_numpy(), "mf2garch(burn=504)").forecast(252)["variance"]
    published = [11.4935, 12.4475, 14.5593, 15.4574, 15.6806]
    np.testing.assert_allclose(np.sqrt(252 * variances[[1, 5, 21, 126, 252]]), published, atol=2e-4)


@pytest.mark.parametrize("family", MODELS)
def test_every_model_looks_ahead_from_its_next_variance(family):
    fit = fit_of(family)
    forecast = fit.forecast(5)
    tomorrow = volcore.forecast(RETURNS, fit.model, start=len(RETURNS)).tomorrow
    assert forecast["variance"][1] == pytest.approx(tomorrow, rel=1e-3)
    np.testing.assert_allclose(fit.origin.h, fit.h)
    np.testing.assert_allclose(fit.origin.paths().variance, forecast["variance"][1])
    assert fit.forecast(9)[:5].equals(forecast)
    risk = fit.risk(horizon=5)
    assert 1.5 < risk.var / np.sqrt(forecast["cumulative_variance"][5]) < 3.5
    assert risk.es > risk.var


def test_along_a_path_the_variance_is_what_those_returns_would_give():
    model, sample = get_model("rwsv"), volcore.prepare(RETURNS, "zero")
    estimates = model.fit(sample).estimates
    stepper = model.origin(sample.window(0, 1290), estimates).paths()
    start = stepper.variance
    for eps in sample.y[1290:]:
        stepper.advance(eps)
    whole = model.origin(sample, estimates)
    assert stepper.variance / start == pytest.approx(whole.variance / whole.h[1290])


@pytest.mark.parametrize("horizon", [0, -1, 2.5, "10", True, 10**6, [1, 2]])
def test_a_bad_horizon_is_named(horizon):
    with pytest.raises(volcore.InputError, match="horizon must be a whole number from 1"):
        fit_of("ewma").forecast(horizon)
