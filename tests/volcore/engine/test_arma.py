"""Means with AR terms, MA terms and regressors. The joint fits share one shape, to compile once."""

import numpy as np
import pytest
from scipy import optimize, signal

import volcore
from support import plain_models as plain
from volcore.forecasting import Scheme, run_forecasts
from volcore.models import get_model
from volcore.processes import Process
from volcore.series import moving_average
from volcore.series.sample import get_mean, prepare

MEAN = "arma(1,2)"
TRUE = {"mu": 0.05, "ar1": 0.5, "x1": 0.2, "ma1": 0.3, "ma2": -0.2}
GARCH = {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}


def draw(n, seed, innovations="t(8)"):
    eps = volcore.simulate("garch", GARCH, n, seed=seed, innovations=innovations)
    x = np.random.default_rng([seed, 1]).normal(1, 2, n)
    shocks = 0.05 + 0.2 * x + signal.lfilter([1, 0.3, -0.2], [1], eps)
    return signal.lfilter([1], [1, -0.5], shocks), x


def fitted(y, x, model="garch"):
    return volcore.fit(y, model, MEAN, regressors=x)


def plain_errors(y, x, mu, ar1, slope, ma1, ma2):
    eps = [0.0, 0.0]
    for t in range(1, len(y)):
        eps.append(y[t] - mu - ar1 * y[t - 1] - slope * x[t] - ma1 * eps[-1] - ma2 * eps[-2])
    return np.array(eps[2:])


Y, X = draw(700, 3)


def terms(at):
    eps = plain_errors(Y, X, *at[:5])
    h = plain.variances(get_model("garch"), dict(zip(GARCH, at[5:], strict=True)), eps)[:-1]
    return np.array([-0.5 * (np.log(2 * np.pi * h) + eps**2 / h), np.log(h), eps])


@pytest.fixture(scope="module")
def fit():
    return fitted(Y, X)


def test_a_joint_fit_against_plain_loops(fit):
    assert (fit.names, fit.flags) == ((*TRUE, *GARCH), ())
    loglik, log_h, eps = terms(fit.estimates)
    assert fit.loglik == pytest.approx(loglik.sum(), abs=1e-8)
    np.testing.assert_allclose([np.log(fit.h), fit.eps], [log_h, eps], atol=1e-11)
    every = list(range(8))
    scores, d, by_eps = plain.derivative(terms, fit.estimates, every, 1e-6)
    np.testing.assert_allclose(fit.d, d, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(fit.f, -by_eps / np.sqrt(fit.h)[:, None], atol=1e-7)
    assert np.abs(scores.sum(axis=0) / np.sqrt((scores**2).sum(axis=0))).max() < 1e-5

    def gradient(at):
        return plain.derivative(lambda own: terms(own)[0].sum(), at, every, 1e-5)

    inverse = np.linalg.inv(plain.derivative(gradient, fit.estimates, every, 1e-4))
    sandwich = inverse @ scores.T @ scores @ inverse
    np.testing.assert_allclose(fit.covariance, sandwich, rtol=2e-3, atol=1e-7)


def test_a_mean_taken_first_is_non_linear_least_squares():
    found = optimize.least_squares(lambda at: plain_errors(Y, X, *at), [*TRUE.values()], ftol=1e-14)
    bread, scores = np.linalg.inv(found.jac.T @ found.jac), found.jac * found.fun[:, None]
    for model in ("egarch", "kernel"):
        fit = fitted(Y, X, model)
        np.testing.assert_allclose(fit.estimates[:5], found.x, atol=1e-5)
        white = bread @ scores.T @ scores @ bread
        np.testing.assert_allclose(fit.covariance[:5, :5], white, rtol=1e-3)
        np.testing.assert_allclose(fit.h, volcore.fit(fit.eps, model, "zero").h, rtol=1e-6)


def test_ar_terms_beside_regressors_are_least_squares():
    fit = volcore.fit(Y, "egarch", "ar(2)", regressors={"factor": X})
    design = np.column_stack([np.ones(698), Y[1:-1], Y[:-2], X[2:]])
    assert fit.sample.names == ("mu", "ar1", "ar2", "factor")
    np.testing.assert_allclose(fit.estimates[:4], np.linalg.lstsq(design, Y[2:])[0])
    np.testing.assert_array_equal(fit.sample.window(5, 50).presample, Y[5:7])


def test_a_fits_own_innovations_rebuild_its_sample(fit):
    again = fit.resimulate(fit.z)
    np.testing.assert_allclose(
        np.c_[again.y, again.x], np.c_[fit.sample.y, fit.sample.x], atol=1e-9
    )


def test_units_do_not_matter(fit):
    small = fitted(Y / 100, X * 7)
    np.testing.assert_allclose(small.z, fit.z, atol=1e-5)


@pytest.mark.parametrize("model", ["garch", "egarch", "kernel"])
def test_forecasts_and_their_proxy_come_from_earlier_days_alone(model):
    sample = prepare(Y, MEAN, regressors=X)
    run = run_forecasts(sample, model, Scheme(690))
    end = int(run.position[3]) + 1
    alone = fitted(Y[:end], X[:end], model)
    if model == "kernel":
        expected = alone.h[-1]
    else:
        expected = plain.variances(alone.model, alone.params, alone.eps)[-1]
    assert run.forecast[3] == pytest.approx(expected, rel=1e-3)
    error = plain_errors(Y, X, *alone.sample.least_squares()[0])[end - 1]
    assert run.proxy[3] == pytest.approx(error**2)


def test_risk_follows_the_mean_along_its_paths():
    given = {"mu": 0.05, "ar1": 0.5, "ma1": 0.3, "ma2": -0.2, "omega": 0.01}
    fit = volcore.fit(Y, "egarch", MEAN, params=given | {"alpha1": 0, "gamma1": 0, "beta1": 0})
    first = 0.05 + 0.5 * Y[-1] + 0.3 * fit.eps[-1] - 0.2 * fit.eps[-2]
    second = 0.05 + 0.5 * first - 0.2 * fit.eps[-1]
    reach = 1.6448536 * np.exp(0.01 / 2)
    assert fit.risk(0.95, 1, "law").var == pytest.approx(reach - first)
    two_days = reach * np.hypot(1, 1 + 0.5 + 0.3) - first - second
    assert fit.risk(0.95, 2, "law", paths=10**5).var == pytest.approx(two_days, rel=0.01)


def test_estimates_errors_and_tests_hold_over_many_samples():
    fits = [fitted(*draw(1000, seed, "normal")) for seed in range(150)]
    assert all(fit.converged for fit in fits)
    errors = np.array([fit.estimates - [*TRUE.values(), *GARCH.values()] for fit in fits])
    ratios = errors / [[*fit.std_errors.values()] for fit in fits]
    assert np.abs(ratios[:, :5].mean(axis=0)).max() < 0.25
    assert (np.abs(ratios) < 1.96).mean(axis=0) == pytest.approx(0.95, abs=0.05)
    for test in (volcore.halunga_orme_asymmetry, volcore.halunga_orme_nonlinearity):
        assert 0.015 <= np.mean([test(fit).p_value < 0.05 for fit in fits]) <= 0.1


def test_terms_that_cancel_or_cannot_be_inverted_are_flagged():
    noise = volcore.simulate("garch", GARCH, 1000, seed=2)
    assert "arma_cancels" in volcore.fit(noise, "egarch", "arma(1,1)").flags
    differences = np.diff(noise, prepend=0.0)
    assert "ma_unit_root" in volcore.fit(differences, "egarch", "ma(1)", intercept=False).flags


def test_partial_coefficients_inside_the_box_are_the_invertible_ones():
    for partials in np.random.default_rng(0).uniform(-1.3, 1.3, (50, 4)):
        ma = moving_average.from_partials(partials)
        np.testing.assert_allclose(moving_average.to_partials(ma), partials)
        assert (np.abs(np.roots([1, *ma])).max() < 1) == (np.abs(partials).max() < 1)


def test_simulated_returns_follow_the_mean():
    mean = {"mu": 0.05, "ar1": 0.5, "ma1": 0.3, "ma2": -0.2}
    eps = volcore.simulate("garch", GARCH, 300, seed=1)
    simulated = volcore.simulate("garch", mean | GARCH, 300, seed=1)
    for y in (simulated, Process("garch", mean | GARCH).draw(300, 1).returns):
        found = plain_errors(y, 0 * y, 0.05, 0.5, 0.0, 0.3, -0.2)
        np.testing.assert_allclose(found[100:], eps[101:], atol=1e-10)


def test_names():
    names = {"ARMA": "arma(1,1)", "ma(2)": "arma(0,2)", "arma(2, 0)": "ar(2)"}
    assert {name: get_mean(name).name for name in names} == names
    for name, cause in (("arma(1)", "two orders"), ("arma(1,7)", "q in arma"), ("ma(1,1)", "sett")):
        with pytest.raises(volcore.InputError, match=cause):
            get_mean(name)
