import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

import volcore
from support.forecasting import clustered_returns, plain_kalman, plain_rwsv

TRUE = {"sigma2_eta": 0.02, "sigma2_xi": np.pi**2 / 2}


@pytest.mark.parametrize("drift", [False, True])
def test_agrees_with_a_plain_kalman_filter_and_a_slow_search(drift):
    returns = volcore.simulate("rwsv", TRUE, 300, seed=1)
    returns[[7, 120]] = 0.0
    fit = volcore.fit(returns, "rwsv", mean="zero", drift=drift)
    loglik, variance = plain_kalman(returns, *fit.estimates)
    assert fit.converged
    assert (fit.details["zeros"], fit.flags, fit.bic) == (2, ("zeros",), None)
    assert fit.loglik == pytest.approx(loglik, rel=1e-12)
    np.testing.assert_allclose(fit.variance, variance[:-1], rtol=1e-10)
    np.testing.assert_allclose(fit.estimates, plain_rwsv(returns, drift), rtol=1e-3)
    tomorrow = volcore.forecast(returns, "rwsv", "zero", start=299, drift=drift).tomorrow
    assert tomorrow == pytest.approx(variance[-1], rel=1e-10)


def test_estimates_and_errors_agree_with_statsmodels():
    returns = volcore.simulate("rwsv", TRUE, 800, seed=2)
    fit = volcore.fit(returns, "rwsv", mean="zero")
    peer = UnobservedComponents(np.log(returns**2), "llevel", use_exact_diffuse=True)
    best = peer.fit(disp=False, cov_type="robust_approx")
    np.testing.assert_allclose(fit.estimates[::-1], best.params, rtol=2e-3)
    np.testing.assert_allclose(list(fit.std_errors.values())[::-1], best.bse, rtol=5e-3)
    hessian_errors = np.sqrt(np.diag(best.cov_params_approx))
    np.testing.assert_allclose(list(fit.hessian_errors.values())[::-1], hessian_errors, rtol=5e-3)


def test_the_highest_peak_is_found():
    """Short series of a nearly constant variance often have two peaks."""
    ratios = np.concatenate([[0.0], np.geomspace(1e-5, 1, 60)])
    for seed in range(40):
        returns = volcore.simulate("rwsv", TRUE | {"sigma2_eta": 0.003}, 80, seed=seed)
        y = np.diff(np.log(returns**2))
        band = 2 * np.eye(79) - np.eye(79, k=1) - np.eye(79, k=-1)
        roots, vectors = np.linalg.eigh(band)
        spectra = roots + ratios[:, None]
        noise = np.mean((y @ vectors) ** 2 / spectra, axis=1)
        profile = -0.5 * (79 * np.log(2 * np.pi * noise) + 79 + np.log(spectra).sum(axis=1))
        assert volcore.fit(returns, "rwsv", mean="zero").loglik >= profile.max() - 1e-8


def test_simulated_parameters_are_recovered_within_their_errors():
    fits = [
        volcore.fit(volcore.simulate("rwsv", TRUE, 3000, seed=seed), "rwsv", mean="zero")
        for seed in range(100)
    ]
    for name, value in TRUE.items():
        estimates = np.array([fit.params[name] for fit in fits])
        assert estimates.mean() == pytest.approx(value, rel=0.07)
        errors = np.mean([fit.std_errors[name] for fit in fits])
        assert errors == pytest.approx(estimates.std(), rel=0.25)


def test_a_constant_variance_is_flagged_and_has_no_error():
    fit = volcore.fit(np.tile([0.5, -2.0, 1.0, -0.1], 80), "rwsv", mean="zero")
    assert (fit.converged, fit.flags, fit.params["sigma2_eta"]) == (True, ("on_bound",), 0)
    assert np.isnan(fit.std_errors["sigma2_eta"])
    assert fit.std_errors["sigma2_xi"] > 0


def test_a_tiny_first_return_does_not_inflate_the_forecasts():
    returns = np.random.default_rng(5).standard_normal(500)
    returns[0] = 1e-5
    assert volcore.forecast(returns, "rwsv", mean="zero").mean() == pytest.approx(1, abs=0.3)


def test_a_zero_that_rounding_has_blurred_is_a_zero():
    """A price that is back at its start has returns whose mean is zero, but for rounding."""
    returns = clustered_returns(300, 2)
    returns[::50] = 0.0
    returns[1] -= returns.sum() - 1e-13
    fit, exact = volcore.fit(returns, "rwsv"), volcore.fit(returns, "rwsv", mean="zero")
    assert fit.params["mu"] != 0
    assert fit.details["zeros"] == 6
    np.testing.assert_allclose(fit.variance, exact.variance, rtol=1e-8)
    assert volcore.forecast(np.append(returns, 0.0), "rwsv", start=300).proxy.iloc[0] == 0


def test_prices_in_place_of_returns_do_not_converge():
    prices = 100 * np.exp(np.cumsum(0.01 + 0.001 * clustered_returns(300, 1)))
    with pytest.raises(volcore.InputError, match="look like prices"):
        volcore.fit(prices, "rwsv", mean="zero")
    prices[::2] *= -1  # which gets them past that check, and leaves their squares as they are
    fit = volcore.fit(prices, "rwsv", mean="zero")
    assert not fit.converged
    assert "noise" in fit.message
    forecasts = volcore.forecast(prices, "rwsv", mean="zero")
    assert forecasts.refit_failed.all()
    assert forecasts.isna().all()


def test_returns_of_one_size_are_refused():
    with pytest.raises(volcore.InputError, match="one size"):
        volcore.fit(np.tile([1.0, -1.0, 0.0], 40), "rwsv", mean="zero")
