import pickle

import numpy as np
import pytest
import statsmodels.api as sm

import volcore
from support.forecasting import clustered_returns, plain_kernel_variance
from volcore.models import get_model
from volcore.series.smoothing import KERNELS

MODELS = ["kernel", "rwsv", "rwsv(drift=true)", "k-garch", "k-gjr", "k-rwsv"]
RETURNS = clustered_returns(500, 1)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("setting", "bandwidth"), [(0.55, 500**0.55), (26, 26)])
def test_the_kernel_model_is_the_formula(kernel, setting, bandwidth):
    fit = volcore.fit(RETURNS, "kernel", bandwidth=setting, kernel=kernel)
    expected = plain_kernel_variance(RETURNS - RETURNS.mean(), bandwidth, kernel)
    np.testing.assert_allclose(fit.variance, expected)
    assert fit.params["bandwidth"] == pytest.approx(bandwidth)
    assert (fit.aic, fit.bic) == (None, None)
    tomorrow = volcore.forecast(RETURNS, fit.model, start=499).tomorrow
    assert tomorrow == pytest.approx(expected[-1])


@pytest.mark.parametrize("inner", ["garch", "gjr", "rwsv"])
@pytest.mark.parametrize("kernel", ["epanechnikov", "gaussian"])
def test_a_hybrid_is_the_scale_times_a_fit_to_the_rescaled_series(inner, kernel):
    eps = RETURNS - RETURNS.mean()
    scale = plain_kernel_variance(eps, 500**0.7, kernel)
    rescaled = eps / np.sqrt(scale)
    plain = volcore.fit(rescaled, inner, mean="zero")
    fit = volcore.fit(RETURNS, f"k-{inner}(0.7, kernel={kernel})")
    np.testing.assert_allclose(fit.estimates[1:], plain.estimates, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(fit.variance, scale * plain.variance, rtol=1e-6)
    assert fit.details["bandwidth"] == pytest.approx(500**0.7)
    assert (fit.persistence, fit.bic) == (pytest.approx(plain.persistence), None)
    expected = scale[-1] * volcore.forecast(rescaled, inner, "zero", start=499).tomorrow
    tomorrow = volcore.forecast(RETURNS, fit.model, start=499).tomorrow
    assert tomorrow == pytest.approx(expected, rel=1e-4)


def test_a_hybrids_likelihood_is_that_of_its_variance():
    fit = volcore.fit(RETURNS, "k-garch")
    assert fit.loglik == pytest.approx(-0.5 * np.sum(np.log(2 * np.pi * fit.h) + fit.z**2))


@pytest.mark.parametrize("model", ["kernel", "rwsv", "k-garch"])
def test_the_mean_is_least_squares_with_whites_errors(model):
    fit = volcore.fit(RETURNS, model, mean="ar(1)")
    peer = sm.OLS(RETURNS[1:], sm.add_constant(RETURNS[:-1])).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.estimates[:2], peer.params)
    np.testing.assert_allclose([fit.std_errors["mu"], fit.std_errors["ar1"]], peer.bse)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("factor", [0.01, 100])
def test_units_do_not_matter(model, factor):
    fit, scaled = volcore.fit(RETURNS, model), volcore.fit(factor * RETURNS, model)
    np.testing.assert_allclose(scaled.z, fit.z, rtol=1e-7)
    np.testing.assert_allclose(scaled.estimates[1:], fit.estimates[1:], rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("model", MODELS)
def test_zeros_and_an_outlier_give_finite_variances(model):
    returns = RETURNS.copy()
    returns[200:330], returns[400] = 0.0, 1e4
    fit = volcore.fit(returns, model, mean="zero")
    assert np.all((fit.h > 0) & np.isfinite(fit.h))
    assert {"zeros", "zero_scale"} & set(fit.flags)
    assert np.all(volcore.forecast(returns, model, "zero") > 0)


@pytest.mark.parametrize("model", ["kernel", "k-garch", "k-gjr"])
def test_a_fits_own_innovations_give_its_returns_back(model):
    fit = pickle.loads(pickle.dumps(volcore.fit(RETURNS, model)))
    np.testing.assert_allclose(fit.resimulate(fit.z).y, RETURNS, atol=1e-8)


@pytest.mark.parametrize(
    ("given", "canonical"),
    [
        ("kernel(0.60)", "kernel"),
        ("Kernel(bandwidth=.55, kernel=flat)", "kernel(0.55, kernel=flat)"),
        ("kernel(52)", "kernel(52)"),
        ("k-gjr(0.5, p=2)", "k-gjr(0.5, p=2, q=1)"),
        ("k-rwsv(drift=true)", "k-rwsv(drift=true)"),
        ("rwsv(drift=false)", "rwsv"),
    ],
)
def test_names_are_canonical(given, canonical):
    assert get_model(given).name == get_model(canonical).name == canonical


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("kernel(1)", "bandwidth"),
        ("k-garch(1,1)", "bandwidth"),
        ("kernel(wide)", "bandwidth"),
        ("k-gjr(kernel=flatt)", "did you mean 'flat'"),
        ("rwsv(drift=0.1)", "true or false"),
    ],
)
def test_bad_settings_are_named(name, cause):
    with pytest.raises(volcore.InputError, match=cause):
        get_model(name)
