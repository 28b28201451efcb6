"""The test of the law."""

import numpy as np
import pytest
from scipy.special import eval_legendre

import volcore
from support.skewed import skewed_fit

GARCH = {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}


@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
def test_the_formula(dist):
    fit = skewed_fit(f"gjr(dist={dist})")
    law, params = fit.model.law, fit.params
    degrees = range(1, 5) if dist == "normal" else range(3, 7)

    def moments_and_scores(z):
        by_z, by_shape = law.scores(z, params)
        polynomials = [eval_legendre(j, 2 * law.cdf(z, params) - 1) for j in degrees]
        return np.column_stack(polynomials), np.column_stack([1 + z * by_z, by_z, by_shape])

    points, weights = np.polynomial.legendre.leggauss(400)
    m, w = moments_and_scores(law.quantile((points + 1) / 2, params))
    projection = np.linalg.solve(w.T * weights @ w, w.T * weights @ m)
    rest = m - w @ projection
    m, w = moments_and_scores(fit.z)
    s = (m - w @ projection).mean(axis=0)
    expected = fit.n_obs * s @ np.linalg.solve(rest.T * weights @ rest / 2, s)
    result = volcore.innovation_law(fit)
    assert (result.statistic, result.df) == (pytest.approx(expected, rel=0.01), 4)
    assert result.details["below"] == np.mean(law.cdf(fit.z, params) < 0.01)


def test_it_holds_its_size_under_t_and_rejects_the_normal_law():
    series = [
        volcore.simulate("garch", GARCH, 1000, seed=s, innovations="t(5)") for s in range(200)
    ]
    samples = [volcore.prepare(returns) for returns in series]
    right, wrong = (
        sum(volcore.innovation_law(fit).p_value < 0.05 for fit in volcore.fit_many(samples, model))
        for model in ("garch(dist=t)", "garch")
    )
    assert 3 <= right <= 18
    assert wrong >= 195


def test_it_finds_a_skew_that_the_law_lacks():
    params = {**GARCH, "gamma1": 0.05, "nu": 7, "lambda": -0.2}
    returns = volcore.simulate("gjr(dist=skewt)", params, 2000, seed=1)
    assert volcore.innovation_law(volcore.fit(returns, "gjr(dist=t)")).p_value < 1e-3
    assert volcore.innovation_law(volcore.fit(returns, "gjr(dist=skewt)")).p_value > 0.05
