"""Nyblom's test, and the test for a drifting scale beside ARCH."""

import numpy as np
import pytest
from scipy.integrate import quad

import volcore
from support import plain_tests as plain
from support.skewed import skewed_fit
from volcore.inference.tails import bridge_tail

GARCH = {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}


def nyblom(scores):
    sums, inverse = np.cumsum(scores, axis=0), np.linalg.inv(scores.T @ scores)
    return sum(s @ inverse @ s for s in sums) / len(scores)


@pytest.mark.parametrize("model", ["garch", "gjr(dist=t)", "egarch"])
def test_nyblom(model):
    fit = skewed_fit(model)
    result = volcore.nyblom(fit)
    assert result.statistic == pytest.approx(nyblom(fit.scores), rel=1e-3)
    assert result.df == len(fit.score_names)
    own = fit.scores[:, [fit.score_names.index("beta1")]]
    assert result.details["beta1"] == pytest.approx(nyblom(own), rel=1e-3)


def test_nyblom_leaves_out_what_was_not_freely_estimated():
    params = {"omega": 0.05, "alpha1": 0.0, "gamma1": 0.2, "beta1": 0.85}
    fits = (volcore.fit(volcore.simulate("gjr", params, 1000, seed=s), "gjr") for s in range(40))
    fit = next(fit for fit in fits if fit.params["alpha1"] == 0)
    result = volcore.nyblom(fit)
    assert result.df == 4
    assert result.statistic == pytest.approx(nyblom(np.delete(fit.scores, 2, axis=1)), rel=1e-3)
    assert volcore.nyblom(skewed_fit("ewma", "zero")).status == "not_applicable"


@pytest.mark.parametrize("df", [1, 2, 5, 12, 30])
def test_nybloms_p_value_is_imhofs(df):
    weights = 1 / (np.pi * np.arange(1, 2001)) ** 2
    for statistic in np.array([0.5, 1, 2.5]) * df / 6:
        shifted = statistic - df * (1 / 6 - weights.sum())

        def integrand(u, x=shifted):
            angle = df * np.arctan(weights * u).sum() / 2 - x * u / 2
            return np.sin(angle) / u * np.exp(-df * np.log1p((weights * u) ** 2).sum() / 4)

        expected = 0.5 + quad(integrand, 0, 4000 / df, limit=1000)[0] / np.pi
        assert bridge_tail(statistic, df) == pytest.approx(expected, abs=1e-6)
    assert 0 < bridge_tail(60, df) < bridge_tail(50, df) < 1e-50


def test_scale_drift():
    fit = skewed_fit("gjr")
    time = (np.arange(fit.n_obs) + 0.5) / fit.n_obs
    r = [plain.long_term_score(fit, np.cos(np.pi * j * time) - 1) for j in (1, 2)]
    result = volcore.scale_drift(fit, waves=2)
    assert (result.statistic, result.df) == (pytest.approx(plain.lemma_two(fit, r), rel=1e-5), 2)


@pytest.mark.parametrize("model", ["garch", "egarch(dist=t)"])
def test_they_find_a_drift_beside_arch(model):
    returns = volcore.simulate("garch", GARCH, 4000, seed=2, innovations="t(8)")
    steady = volcore.fit(returns, model)
    drifting = volcore.fit(returns * np.linspace(1, 2, 4000), model)
    for test in (volcore.scale_drift, volcore.nyblom):
        assert test(steady).p_value > 0.05
        assert test(drifting).p_value < 0.001
        assert test(drifting).details["effect"] > 0.03 > test(steady).details["effect"]
