"""Awkward data gets the right answer, or a status with its cause."""

import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from scipy import stats

import volcore
from support import plain_models as plain
from volcore.engine import newton

MODELS = ["garch", "gjr", "egarch", "loggarch"]


def assert_honest(fit):
    """A fit either stands, with finite figures, or says why it does not."""
    if fit.converged:
        assert np.isfinite([*fit.estimates, fit.loglik, *fit.z]).all()
        constant = -fit.n_obs / 2 * (np.log(2 * np.pi * np.mean(fit.eps**2)) + 1)
        assert fit.loglik > constant - 1e-6
        explained = {"on_bound", "singular_hessian", "no_arch"} & set(fit.flags)
        assert explained or np.isfinite(list(fit.std_errors.values())).all()
    else:
        assert "not_converged" in fit.flags
        assert fit.message
        assert "NOT CONVERGED" in str(fit)
        assert volcore.li_mak(fit).status == "not_converged"


@pytest.mark.parametrize("model", [*plain.EXAMPLES, *plain.FURTHER])
@pytest.mark.parametrize("factor", [1e-6, 0.01, 100])
def test_units_change_nothing(model, factor):
    returns = plain.example(model, 1500)
    fit, scaled = volcore.fit(returns, model), volcore.fit(factor * returns, model)
    np.testing.assert_allclose(scaled.z, fit.z, rtol=1e-8, atol=1e-10)
    assert scaled.loglik == pytest.approx(fit.loglik - fit.n_obs * np.log(factor))
    assert scaled.std_errors[fit.names[-1]] == pytest.approx(fit.std_errors[fit.names[-1]])
    assert scaled.flags == fit.flags
    assert dict(scaled.details) == pytest.approx(dict(fit.details))
    np.testing.assert_allclose(scaled.h, np.exp(plain.terms(scaled, scaled.estimates)[1]))


def test_a_change_of_sign_mirrors_the_asymmetry():
    returns = plain.example("gjr")
    fit, mirrored = volcore.fit(returns, "gjr"), volcore.fit(-returns, "gjr")
    assert mirrored.params["gamma1"] == pytest.approx(-fit.params["gamma1"], abs=1e-6)
    np.testing.assert_allclose(mirrored.h, fit.h, rtol=1e-5)


@pytest.mark.parametrize("model", plain.EXAMPLES)
def test_simulated_parameters_are_recovered(model):
    returns = volcore.simulate(model, plain.EXAMPLES[model], 30_000, seed=1, innovations="t(9)")
    fit = volcore.fit(returns, model, "zero")
    truth = volcore.fit(returns, model, "zero", params=plain.EXAMPLES[model])
    quasi_likelihood_ratio = 4 * (fit.loglik - truth.loglik) / (fit.details["kurtosis"] - 1)
    assert 0 < quasi_likelihood_ratio < stats.chi2.ppf(0.999, len(fit.params))
    assert max(fit.std_errors.values()) < 0.12


@pytest.mark.parametrize("model", MODELS)
def test_short_samples_noise_and_stale_prices(model):
    rng = np.random.default_rng(5)
    for seed in range(15):
        stale = plain.example("garch", 600, seed)
        stale[rng.integers(200, 500) :][: rng.integers(50, 400)] = 0
        for returns in (plain.example(model, 60, seed), rng.standard_normal(400), stale):
            assert_honest(volcore.fit(returns, model, "zero" if seed % 2 else "constant"))


@pytest.mark.parametrize("model", MODELS)
def test_many_zeros(model):
    returns = plain.example("garch", 3000)
    returns[np.random.default_rng(0).random(3000) < 0.4] = 0
    fit = volcore.fit(returns, model, "zero")
    assert fit.converged
    assert "many_zeros" in fit.flags
    assert 0.8 < fit.persistence < 1
    np.testing.assert_allclose(fit.h, np.exp(plain.terms(fit, fit.estimates)[1]))
    if model == "loggarch":
        assert fit.details["zeros"] == np.sum(returns == 0)


def test_a_series_that_stops_trading_is_not_passed_off_as_fitted():
    fit = volcore.fit(np.r_[plain.example("garch", 500), np.zeros(500)], "garch", "zero")
    assert not fit.converged
    assert "collapses" in fit.message


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [60, -1e4])
def test_one_huge_outlier_is_named(model, size):
    returns = pd.Series(plain.example("garch"), pd.bdate_range("2010-01-01", periods=2000))
    returns["2014-03-05"] = size
    fit = volcore.fit(returns, model)
    assert_honest(fit)
    assert "outlier" in fit.flags
    assert "2014-03-05" in fit.message


def test_integrated_variance_is_flagged_and_not_clipped():
    params = {"omega": 0.01, "alpha1": 0.22, "beta1": 0.8}
    fit = volcore.fit(volcore.simulate("garch", params, 3000, seed=2), "garch")
    assert fit.converged
    assert fit.persistence == pytest.approx(1.02, abs=0.03)
    assert "nonstationary" in fit.flags
    assert fit.half_life == np.inf
    assert np.isfinite(list(fit.std_errors.values())).all()


def test_a_parameter_on_its_bound_is_named_and_the_others_keep_their_errors():
    returns = 100 * np.log(sp500.load()["Adj Close"]).diff()  # rises do not raise its variance
    fit, mirrored = volcore.fit(returns, "gjr"), volcore.fit(-returns, "gjr")
    assert (fit.params["alpha1"], fit.message) == (0, "On a bound: alpha1.")
    assert [name for name, error in fit.std_errors.items() if np.isnan(error)] == ["alpha1"]
    assert mirrored.message == "On a bound: alpha1 + gamma1."
    assert mirrored.std_errors["alpha1"] == pytest.approx(fit.std_errors["gamma1"], rel=1e-4)


def test_the_best_of_several_optima_is_found(shared_data):
    """Searching from the usual start alone ends 15 points of log-likelihood lower."""
    from volcore.engine import estimation, search

    simple = pd.read_csv(shared_data / "clean" / "us_stocks_daily_returns.csv", usecols=["amzn"])
    fit = volcore.fit(100 * np.log1p(simple["amzn"] / 100), "gjr")
    solver, block = estimation.whole_sample(fit.model, fit.model.source(fit.sample))
    start = search.cold_start(solver, block)
    first, best = solver.solve(block, start, 1e-9), search.settle(solver, block, start, 1e-9)[0]
    assert first.value[0] - best.value[0] > 10


def test_figarch_finds_the_integrated_optimum(shared_data):
    """The usual start leads to d = 0.40, nine points of log-likelihood lower."""
    simple = pd.read_csv(shared_data / "clean" / "us_stocks_daily_returns.csv", usecols=["nem"])
    assert volcore.fit(100 * np.log1p(simple["nem"] / 100), "figarch").params["d"] > 0.99


def test_a_sample_that_cannot_be_fitted_does_not_spoil_its_neighbours():
    good = volcore.prepare(plain.example("garch", 500))
    bad = [volcore.prepare(np.ones(500)), volcore.prepare(good.y[:20])]
    fits = volcore.fit_many([bad[0], good, bad[1]], "garch")
    assert [fit.converged for fit in fits] == [False, True, False]
    np.testing.assert_array_equal(fits[1].estimates, volcore.fit_many([good], "garch")[0].estimates)


def test_starting_values_never_come_back_as_converged():
    @numba.njit
    def status(search, offset):
        lower, upper, curvature = np.full(1, -9.0), np.full(1, 9.0), np.full((1, 1), 2.0)
        newton.begin(search, np.ones(1), lower, upper)
        while True:
            theta = search[newton.TRIAL, :1]
            value, uphill = theta[0] ** 2 + offset, -2 * theta
            found = newton.advance(
                search, value, uphill, curvature, curvature, True, lower, upper, newton.TIGHT
            )
            if found:
                return found

    assert status(np.zeros(newton.search_shape(1)), 0.0) == newton.STALLED
    assert status(np.zeros(newton.search_shape(1)), np.nan) == newton.NOT_FINITE


def test_a_fit_is_immutable_and_survives_pickling():
    fit = volcore.fit(plain.example("gjr"), "gjr")
    with pytest.raises(ValueError, match="read-only"):
        fit.variance[0] = 1
    with pytest.raises(TypeError):
        fit.params["omega"] = 1
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


RETURNS = np.random.default_rng(0).standard_normal(300)
DATED = pd.Series(RETURNS, pd.bdate_range("2020-01-01", periods=300))


@pytest.mark.parametrize(
    ("returns", "options", "cause"),
    [
        (RETURNS[:30], {}, "too few observations: 30 returns"),
        (np.full(300, 0.1), {}, "the series is constant"),
        (np.r_[RETURNS, np.nan, 1], {}, "the first at position 300"),
        (DATED[::-1], {}, "must ascend"),
        (np.ones((300, 2)), {}, "must be one series"),
        (["a"] * 300, {}, "not all numbers"),
        (RETURNS, {"model": "grach"}, "did you mean 'garch'"),
        (RETURNS, {"model": "garch(1,0)"}, r"q in garch\(p,q\) must be"),
        (RETURNS, {"model": "egarch(2,1, invertible=true)"}, r"order \(1,1\) only"),
        (RETURNS, {"o": 1}, "garch takes p, q"),
        (RETURNS, {"dist": "cauchy"}, "choose from normal, t, skewt, ged"),
        (RETURNS, {"model": "k-garch", "dist": "t"}, "takes no dist"),
        (RETURNS, {"model": "beta_t_egarch", "dist": "ged"}, "has a law of its own"),
        (RETURNS, {"mean": "constnat"}, "did you mean 'constant'"),
        (RETURNS, {"mean": "market", "regressors": {"smb": RETURNS}}, "needs the column 'mkt_rf'"),
        (RETURNS, {"mean": "regression", "regressors": np.ones(300)}, "'x1' is constant"),
        (RETURNS, {"mean": "regression", "regressors": RETURNS}, "explains the returns exactly"),
        (DATED, {"mean": "regression", "regressors": DATED[5:]}, "no value for the return at 2020"),
        (RETURNS, {"params": {"omega": 1}}, "must be mu, omega, alpha1, beta1"),
        (RETURNS, {"params": {"mu": 0, "omega": -1, "alpha1": 0, "beta1": 0}}, "turns negative"),
    ],
)
def test_bad_input_names_its_cause(returns, options, cause):
    with pytest.raises(volcore.InputError, match=cause):
        volcore.fit(returns, **options)


def test_factor_means_regress_the_excess_return():
    rng = np.random.default_rng(1)
    dates = pd.bdate_range("2010-01-01", periods=2100)
    factors = pd.DataFrame(rng.standard_normal((2100, 3)), dates, ["Mkt-RF", "SMB", "HML"])
    factors["RF"] = rng.uniform(1, 3, 2100)
    returns = (factors @ [1.2, 0.3, -0.5, 1])[100:] + plain.example("garch") - 0.05
    fit = volcore.fit(returns, "garch", "fama_french", regressors=factors, intercept=False)
    assert fit.sample.names == ("mkt_rf", "smb", "hml")
    np.testing.assert_allclose(fit.estimates[:3], [1.2, 0.3, -0.5], atol=0.06)
    assert volcore.fit(returns, "gjr", "market", regressors=factors).names[:2] == ("mu", "mkt_rf")


@pytest.mark.parametrize("innovations", ["normal", "t(6)", RETURNS**3 + 5])
def test_innovations_have_mean_zero_and_variance_one(innovations):
    params = {"mu": 1.0, "ar1": 0.5, "omega": 3.0, "alpha1": 0.0}
    returns = volcore.simulate("arch", params, 200_000, seed=1, innovations=innovations)
    assert (returns.mean(), returns.var()) == pytest.approx((2, 4), rel=0.03)


def test_a_simulation_that_explodes_says_so():
    with pytest.raises(volcore.InputError, match="explodes"):
        volcore.simulate("egarch", {**plain.EXAMPLES["egarch"], "beta1": 1.1}, 1000, seed=1)
