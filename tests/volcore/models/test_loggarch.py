"""The log-GARCH without ω₋, which depends on the units of the returns."""

import numpy as np
import pytest

import volcore
from support import plain_models as plain

MODEL = "loggarch(omega_minus=false)"
TRUE = {"omega": -0.2, "alpha_plus1": 0.06, "alpha_minus1": 0.04, "beta1": 0.92}


def terms(eps, omega, rise, fall, beta):
    """Each day's log-likelihood, and log h with one more for the day after."""
    log_h = [np.log(np.mean(eps**2))]
    for shock in eps:
        log_h.append(omega + (fall if shock < 0 else rise) * np.log(shock**2) + beta * log_h[-1])
    return -0.5 * (np.log(2 * np.pi) + log_h[:-1] + eps**2 / np.exp(log_h[:-1])), np.array(log_h)


@pytest.fixture(scope="module")
def returns():
    return volcore.simulate(MODEL, TRUE, 3000, seed=1)


@pytest.mark.parametrize("unit", [1, 100])
def test_the_fit_is_the_optimum_in_the_units_given(returns, unit):
    fit = volcore.fit(unit * returns, MODEL, "zero")
    assert (fit.model.name, fit.names, fit.converged) == (MODEL, tuple(TRUE), True)
    loglik, log_h = terms(fit.eps, *fit.estimates)
    assert fit.loglik == pytest.approx(loglik.sum(), abs=1e-7)
    np.testing.assert_allclose(np.log(fit.h), log_h[:-1], atol=1e-10)
    scores = plain.derivative(lambda at: terms(fit.eps, *at)[0], fit.estimates, [0, 1, 2, 3], 1e-7)
    np.testing.assert_allclose(fit.scores, scores, rtol=1e-4, atol=1e-4)
    assert np.abs(scores.sum(axis=0) / np.linalg.norm(scores, axis=0)).max() < 1e-4
    stepper = fit.model.stepper(fit.sample, fit.estimates)
    stepper.advance(np.array([-0.01]))
    omega, _, fall, beta = fit.estimates
    assert np.log(stepper.variance) == pytest.approx(omega + fall * np.log(1e-4) + beta * log_h[-1])


def test_it_holds_in_its_own_units_and_in_no_others(returns):
    fit = volcore.fit(returns, MODEL, "zero")
    assert all(abs(fit.params[name] - TRUE[name]) < 3 * fit.std_errors[name] for name in TRUE)
    gains = [
        volcore.fit(y, "loggarch", "zero").loglik - volcore.fit(y, MODEL, "zero").loglik
        for y in (returns, 100 * returns)
    ]
    assert 0 < gains[0] < 3 < 10 < gains[1]
