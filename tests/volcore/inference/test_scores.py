"""The common form under a fitted law, with nothing estimated, and on every kind of model."""

import numpy as np
import pytest
from scipy.stats import binom

import volcore
from support import plain_tests as plain
from support.skewed import persistent_covariate, skewed_fit, skewed_returns
from volcore.inference.scores import daily_scores

GJR = {"mu": 0.05, "omega": 0.05, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.87}
GENERAL = [
    "conrad_schienle",
    "halunga_orme_asymmetry",
    "halunga_orme_nonlinearity",
    "lundbergh_terasvirta_constancy",
    "scale_drift",
]


@pytest.mark.parametrize("model", ["gjr(dist=t)", "gjr(dist=skewt)", "egarch(dist=t)", "ewma"])
def test_the_common_form_under_the_fitted_law(model):
    fit, x = skewed_fit(model), persistent_covariate()
    expected = plain.under_the_law(fit, plain.centred_lags(x, 2))
    result = volcore.lundbergh_terasvirta_covariate(fit, x, lags=2)
    assert result.statistic == pytest.approx(expected, rel=5e-3)
    expected = plain.under_the_law(fit, [plain.lag(np.minimum(fit.eps, 0), 1)])
    assert volcore.engle_ng(fit).statistic == pytest.approx(expected, rel=5e-3)
    assert pytest.approx(fit.scores, abs=1e-9) == daily_scores(fit).T


def test_a_t_fit_of_normal_returns_tests_as_a_gaussian_one_does():
    fits = (volcore.fit(volcore.simulate("gjr", GJR, 2000, seed=s), "gjr-t") for s in range(20))
    fit = next(fit for fit in fits if not fit.free[-1])
    gaussian = volcore.fit(fit.sample.y, "gjr")
    for test in (volcore.li_mak, volcore.halunga_orme_nonlinearity, volcore.nyblom):
        assert test(fit).df == test(gaussian).df
        assert test(fit).statistic == pytest.approx(test(gaussian).statistic, rel=0.05, abs=0.1)


def test_one_outlier_does_not_blind_the_bounded_score():
    returns = volcore.simulate("gjr", GJR, 3000, seed=1, innovations="t(6)")
    returns[2995] = 40
    assert volcore.halunga_orme_asymmetry(volcore.fit(returns, "garch-t")).p_value < 0.01
    assert volcore.halunga_orme_asymmetry(volcore.fit(returns, "garch")).p_value > 0.05


def test_the_sizes_on_a_t_fit_whose_law_is_wrong():
    noise = np.random.default_rng(0).standard_t(6, 20_000)
    noise = np.where(noise < 0, 1.2 * noise, noise)
    series = [volcore.simulate("gjr", GJR, 1000, seed=s, innovations=noise) for s in range(200)]
    fits = volcore.fit_many([volcore.prepare(returns) for returns in series], "gjr(dist=t)")
    tests = [*GENERAL, "engle_ng", "li_mak", "fwz_portmanteau", "nyblom"]
    p = np.array([[result.p for result in volcore.run_tests(fit, tests)] for fit in fits])
    assert ((p < 0.05).sum(axis=0) <= binom.ppf(0.99, 200, 0.07)).all()
    assert ((p < 0.25).sum(axis=0) >= binom.ppf(0.01, 200, 0.18)).all()


@pytest.mark.parametrize("model", ["ewma", "aparch", "cegarch", "mf2garch", "figarch"])
def test_every_model_sits_the_same_examination(model):
    results = volcore.run_tests(skewed_fit(model), GENERAL)
    assert [result.status for result in results] == ["ok"] * len(GENERAL)
    assert all(0 <= result.details["effect"] < 0.3 for result in results)


def test_garch_midas_is_tested_on_its_own_covariate_too():
    x = persistent_covariate()
    fit = volcore.fit(skewed_returns() * np.exp(0.1 * np.roll(x, 1)), "gjr_midas", covariate=x)
    assert {result.status for result in volcore.run_tests(fit, GENERAL, {"x": x})} == {"ok"}


def test_conrad_schienle_on_a_figarch_null():
    fit, x = skewed_fit("figarch", "zero"), persistent_covariate()
    (lagged,), (_, phi, d, beta) = plain.centred_lags(x, 1), fit.estimates
    delta, weights = [d], [phi - beta + d]
    for j in range(2, fit.n_obs):
        delta.append(delta[-1] * (j - 1 - d) / j)
        weights.append(beta * weights[-1] + delta[-1] - phi * delta[-2])
    r = lagged - np.convolve(fit.eps**2 * lagged, [0, *weights])[: fit.n_obs] / fit.h
    expected = plain.lemma_two(fit, [r])
    assert volcore.conrad_schienle(fit, x).statistic == pytest.approx(expected, rel=1e-4)


def test_the_general_forms_on_an_egarch():
    fit = skewed_fit("egarch")
    z, time = fit.z, np.arange(1, fit.n_obs + 1) / fit.n_obs
    for test, terms in [
        (volcore.halunga_orme_asymmetry, [(z < 0) * z**2]),
        (volcore.halunga_orme_nonlinearity, [z**2, z**3]),
    ]:
        r = [plain.egarch_score(fit, plain.lag(term, 1)) for term in terms]
        assert test(fit).statistic == pytest.approx(plain.lemma_two(fit, r), rel=1e-4)
    expected = plain.lemma_two(fit, list(fit.d.T * time))
    assert volcore.lundbergh_terasvirta_constancy(fit).statistic == pytest.approx(expected)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_effect_is_how_far_the_fault_moves_the_volatility(dist):
    returns = volcore.simulate("gjr", GJR, 30_000, seed=2, innovations="t(8)")
    wrong, right = (volcore.fit(returns, model, dist=dist) for model in ("garch", "gjr"))
    moved = np.log(right.h / wrong.h).std() / 2
    effect = volcore.halunga_orme_asymmetry(wrong, form="square").details["effect"]
    assert effect == pytest.approx(moved, rel=0.15)
    assert 0.2 * moved < volcore.hong_lee(wrong).details["effect"] < moved
    assert volcore.halunga_orme_asymmetry(right).details["effect"] < 0.15 * moved
