"""The Hong–Lee tests against their formulas taken literally."""

import numpy as np
import pytest
from scipy.stats import norm

import volcore
from support.plain_tests import LAG_KERNELS, HongLee
from support.skewed import skewed_fit, skewed_returns
from volcore.inference import spectrum


@pytest.mark.parametrize("kernel", LAG_KERNELS)
def test_the_iid_form_and_the_plug_in_rule(kernel):
    fit = skewed_fit()
    literal = HongLee(fit.z)
    result = volcore.hong_lee_iid(fit, kernel=kernel, bandwidth=7.5, pilot=15)
    assert result.statistic == pytest.approx(literal.iid(kernel, 7.5), abs=1e-6)
    assert result.p_value == pytest.approx(norm.sf(result.statistic))
    assert result.df is None
    assert result.details["plug_in"] == pytest.approx(literal.plug_in(kernel, 15), rel=1e-3)


# Daniell's kernel spreads the most weight over far lags, which D takes in expectation.
@pytest.mark.parametrize(
    ("kernel", "bandwidth", "n", "accuracy"),
    [
        ("bartlett", 10, 900, 1e-5),
        ("bartlett", 24.3, 900, 1e-4),
        ("parzen", 12, 900, 1e-5),
        ("quadratic_spectral", 6, 140, 1e-4),
        ("daniell", 6, 140, 1e-3),
    ],
)
def test_the_robust_form(kernel, bandwidth, n, accuracy):
    fit = skewed_fit(n=n)
    result = volcore.hong_lee(fit, kernel=kernel, bandwidth=bandwidth)
    expected = HongLee(fit.z, nodes=28).robust(kernel, bandwidth)
    assert result.statistic == pytest.approx(expected, rel=accuracy)


def test_the_robust_form_is_exact_when_no_column_is_left_out(monkeypatch):
    monkeypatch.setattr(spectrum, "_LEFT_OUT", np.full(2, 1e-12))
    fit = volcore.fit(skewed_returns(60))
    expected = HongLee(fit.z, nodes=28).robust("daniell", 6)
    result = volcore.hong_lee(fit, kernel="daniell", bandwidth=6)
    assert result.statistic == pytest.approx(expected, rel=1e-7)


def test_the_grid_follows_a_far_outlier():
    returns = skewed_returns().copy()
    returns[450] = -40
    fit = volcore.fit(returns)
    literal = HongLee(fit.z, nodes=128)
    assert abs(fit.z).max() > 15
    iid, robust = volcore.hong_lee_iid(fit, bandwidth=6), volcore.hong_lee(fit, bandwidth=6)
    assert iid.statistic == pytest.approx(literal.iid("bartlett", 6), rel=1e-5)
    assert robust.statistic == pytest.approx(literal.robust("bartlett", 6), rel=1e-4)


def test_the_lag_shares_and_the_modulus():
    fit = skewed_fit()
    details = volcore.hong_lee(fit, bandwidth=10).details
    literal = HongLee(fit.z, nodes=2 * len(spectrum.Spectrum(fit.z).roots))
    terms = np.array(literal.terms(literal.weights("bartlett", 10)))
    assert details["lag_shares"] == pytest.approx(terms / terms.sum(), rel=1e-5)
    expected = [literal.modulus("bartlett", 10, omega) for omega in details["frequencies"]]
    assert details["modulus"] == pytest.approx(expected, rel=1e-6)


def test_the_lag_shares_point_to_the_fault():
    params = {"omega": 0.5, "alpha1": 0.1, "alpha2": 0.0, "alpha3": 0.0, "alpha4": 0.4}
    fit = volcore.fit(volcore.simulate("arch(4)", params, 3000, seed=1), "arch")
    result = volcore.hong_lee(fit)
    assert result.p_value < 1e-4
    assert np.argmax(result.details["lag_shares"]) + 1 == 4
    assert result.details["bandwidth"] == result.details["plug_in"] > 10


def test_what_is_cached_for_one_setting_does_not_leak_into_another():
    settings = [{"bandwidth": 5}, {"bandwidth": 30}, {"kernel": "daniell"}, {"pilot": 20}, {}]
    shared = volcore.fit(skewed_returns())
    for setting in settings:
        for test in (volcore.hong_lee, volcore.hong_lee_iid):
            alone = test(volcore.fit(skewed_returns()), **setting)
            assert test(shared, **setting).statistic == pytest.approx(alone.statistic, rel=1e-9)


@pytest.mark.parametrize(
    ("settings", "grid"),
    [
        ({"weight": "uniform", "cutoff": 2}, {"density": np.ones_like, "cutoff": 2}),
        ({"cutoff": 1.5}, {"cutoff": 1.5}),
        ({"weight": [0.5, 1, 2]}, {"points": [0.5, 1, 2]}),
    ],
)
def test_another_weight_and_pilot_kernel(settings, grid):
    fit = skewed_fit()
    literal = HongLee(fit.z, nodes=28, **grid)
    result = volcore.hong_lee(fit, bandwidth=6, pilot_kernel="parzen", **settings)
    assert result.statistic == pytest.approx(literal.robust("bartlett", 6), rel=1e-4)
    expected = literal.plug_in("bartlett", 10, "parzen")
    assert result.details["plug_in"] == pytest.approx(expected, rel=1e-3)


def test_z_is_rescaled_on_a_t_fit():
    fit = skewed_fit("gjr(dist=t)")
    expected = HongLee(fit.z / np.sqrt(np.mean(fit.z**2))).iid("bartlett", 10)
    assert volcore.hong_lee_iid(fit, bandwidth=10).statistic == pytest.approx(expected, abs=1e-6)
