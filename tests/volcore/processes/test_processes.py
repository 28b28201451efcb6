"""Each process against a plain loop written from its formula."""

import numpy as np
import pytest
from scipy.special import binom

import volcore
from volcore.common.errors import InputError
from volcore.models import get_model
from volcore.processes import (
    ArfimaScale,
    AutoregressiveCovariate,
    GivenCovariate,
    LongTerm,
    Process,
    SineScale,
    beta_weights,
)

GARCH = {"omega": 0.05, "alpha1": 0.05, "beta1": 0.9}
RNG = np.random.default_rng


def test_a_fitted_model_gives_the_same_series_as_simulate():
    params = {"mu": 1.0, "ar1": 0.5, **GARCH}
    draw = Process("garch", params, "t(7)").draw(300, 4)
    expected = volcore.simulate("garch", params, 300, seed=4, innovations="t(7)")
    np.testing.assert_allclose(draw.returns, expected, rtol=1e-12)


def test_tgarch_is_a_recursion_on_the_standard_deviation():
    params = {"omega": 0.07, "alpha_plus1": 0.081, "alpha_minus1": 0.193, "beta1": 0.831}
    draw = Process("tgarch", params).draw(200, 1)
    eps, sigma = draw.returns[:-1], np.sqrt(draw.h)
    expected = 0.07 + np.where(eps < 0, 0.193, 0.081) * np.abs(eps) + 0.831 * sigma[:-1]
    np.testing.assert_allclose(sigma[1:], expected)


def test_stgarch_moves_with_the_logistic_function():
    params = {"omega": 0.005, "alpha1": 0.136, "gamma1": -0.212, "speed": 10, "beta1": 0.7}
    draw = Process("stgarch", params).draw(200, 1)
    eps = draw.returns[:-1]
    transition = 1 / (1 + np.exp(-10 * eps)) - 0.5
    expected = 0.005 + (0.136 - 0.212 * transition) * eps**2 + 0.7 * draw.h[:-1]
    np.testing.assert_allclose(draw.h[1:], expected)


def test_figarch_has_the_weights_of_its_lag_polynomial():
    draw = Process("figarch", {"omega": 0.05, "phi1": 0.95, "d": 0.3, "beta1": 0.9}).draw(1100, 1)
    lags = np.arange(1001)
    fractional = binom(0.3, lags) * (-1.0) ** lags
    weights = -np.convolve(np.convolve(fractional, [1, -0.95]), 0.9**lags)[1:1001]
    for t in (1000, 1099):
        past = draw.returns[t - 1000 : t][::-1] ** 2
        assert draw.h[t] == pytest.approx(0.5 + weights @ past)


def test_figarch_without_memory_is_a_garch():
    figarch = Process("figarch", {"omega": 0.05, "phi1": 0.95, "d": 0, "beta1": 0.9})
    np.testing.assert_allclose(figarch.draw(100, 2).h, Process("garch", GARCH).draw(100, 2).h)


@pytest.mark.parametrize(("form", "link"), [("exponential", np.exp), ("linear", lambda s: 1 + s)])
@pytest.mark.parametrize("period", [1, 22])
def test_a_long_term_component_uses_only_finished_periods(form, link, period):
    x = RNG(0).uniform(size=400)
    paths = {"x": GivenCovariate(x, period).draw(100, RNG(0))}
    component = LongTerm("x", (0.2, 0.1), form)
    draw = Process("garch", GARCH, multipliers=(component,)).draw(100, 3, paths)
    first = len(x) - -(-100 // period)
    rows = first + np.arange(100) // period
    tau = link(0.2 * x[rows - 1] + 0.1 * x[rows - 2])
    np.testing.assert_allclose(draw.tau, tau)
    plain = Process("garch", GARCH).draw(100, 3)
    np.testing.assert_allclose(draw.returns, np.sqrt(tau) * plain.returns)
    assert draw.variance_ratio == pytest.approx(np.log(tau).var() / np.log(tau * plain.h).var())
    # What a test sees before each return is the component's own first lag.
    np.testing.assert_array_equal(paths["x"].known(100)[:-1], x[rows - 1][1:])


def test_beta_weights_fall_and_add_up():
    shape = (1 - np.arange(1, 13) / 13) ** 2
    np.testing.assert_allclose(beta_weights(12, 3, 0.3), 0.3 * shape / shape.sum())


def test_an_autoregressive_covariate_is_stationary_from_its_first_value():
    source = AutoregressiveCovariate(0.9, variance=0.19, mean=2.0)
    paths = np.array([source.draw(2, RNG(seed)).extended for seed in range(2000)])
    for column in (0, -2):
        assert paths[:, column].mean() == pytest.approx(2, abs=0.07)
        assert paths[:, column].var() == pytest.approx(1, abs=0.1)
        assert np.corrcoef(paths[:, column], paths[:, column + 1])[0, 1] == pytest.approx(
            0.9, abs=0.02
        )


def test_the_scales_follow_their_formulas():
    t = np.arange(1, 61)
    np.testing.assert_allclose(SineScale().draw(60, RNG(0), {}), (np.sin(np.pi * t / 30) + 2) ** 2)
    v = RNG(5).standard_normal(60)
    integrated = np.convolve(v, binom(-1.4, t - 1) * (-1.0) ** (t - 1))[:60]
    expected = (np.abs(integrated) / 60**0.9 + 1) ** 2
    np.testing.assert_allclose(ArfimaScale(1.4).draw(60, RNG(5), {}), expected)


@pytest.mark.parametrize(
    ("process", "model", "nested"),
    [
        (Process("garch", GARCH), "gjr", True),
        (Process("garch", GARCH), "garch(2,2)", True),
        (Process("garch", GARCH), "arch(5)", False),
        (Process("garch", GARCH), "egarch", False),
        (Process("gjr", GARCH | {"gamma1": 0.05}), "garch", False),
        (Process("gjr", GARCH | {"gamma1": 0.0}), "garch", True),
        (Process("iid", {}), "egarch", True),
        (Process("loggarch_common", GARCH | {"omega_minus1": 0.0}), "loggarch", True),
        (Process("garch", GARCH, multipliers=(SineScale(),)), "garch", False),
    ],
)
def test_which_nulls_are_true(process, model, nested):
    assert process.nested_in(get_model(model)) is nested


@pytest.mark.parametrize(
    ("model", "params", "message"),
    [
        ("figarh", {}, "did you mean 'figarch'"),
        ("garch", {"omega": 1, "alpha": 0.1, "beta1": 0.8}, "did you mean 'alpha1'"),
        ("garch", GARCH | {"alpha2": 0.01}, "give the orders"),
        ("garch", {"omega": 1}, "also needs alpha1, beta1"),
        ("garch", GARCH | {"ar1": 1.0}, "not stationary"),
        ("kernel", {}, "not a process"),
        ("garch_midas(x)", {}, "not a process"),
    ],
)
def test_a_wrong_process_is_refused_with_its_cause(model, params, message):
    with pytest.raises(InputError, match=message):
        Process(model, params)


def test_a_draw_says_when_it_is_unusable():
    assert Process("garch", GARCH).draw(100, 1).usable
    assert not Process("garch", GARCH | {"beta1": 3.0}).draw(100, 1).usable
    paths = {"x": GivenCovariate(np.linspace(-9, 9, 100)).draw(100, RNG(0))}
    negative = Process("iid", {}, multipliers=(LongTerm("x", (1.0,), "linear"),))
    assert not negative.draw(100, 1, paths).usable
