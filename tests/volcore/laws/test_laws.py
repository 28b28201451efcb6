"""The laws against arch's, against quadrature, and against their own draws."""

import numpy as np
import pytest
from arch import univariate
from scipy import integrate, special, stats

from volcore import InputError
from volcore.laws import get_law
from volcore.laws.arithmetic import log_gamma, log_gamma_step
from volcore.laws.innovations import draw
from volcore.laws.skew_t import RatioSkewT

PEERS = {
    "normal": univariate.Normal(),
    "t": univariate.StudentsT(),
    "skewt": univariate.SkewStudent(),
    "ged": univariate.GeneralizedError(),
}
CASES = [
    ("normal", {}),
    ("t", {"nu": 4.5}),
    ("t", {"nu": 300.0}),
    ("skewt", {"nu": 6.0, "lambda": -0.3}),
    ("skewt", {"nu": 9.0, "lambda": 0.5}),
    ("ged", {"nu": 1.2}),
    ("ged", {"nu": 2.5}),
]
each_law = pytest.mark.parametrize(("name", "params"), CASES)
Z, P = np.linspace(-6, 6, 24), np.array([0.001, 0.025, 0.4, 0.7, 0.99])


@each_law
def test_density_distribution_and_quantile_agree_with_arch(name, params):
    law, peer, values = get_law(name), PEERS[name], np.array(list(params.values()))
    theirs = peer.loglikelihood(values, Z, np.ones_like(Z), individual=True)
    np.testing.assert_allclose(law.log_density(Z, params), theirs, rtol=1e-11)
    np.testing.assert_allclose(law.cdf(Z, params), peer.cdf(Z, values), rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(law.quantile(P, params), peer.ppf(P, values), rtol=1e-8)


@each_law
def test_moments_and_tail_means_are_the_integrals(name, params):
    law = get_law(name)

    def integral(function, end):
        def integrand(z):
            return function(z) * np.exp(law.log_density(z, params))

        return integrate.quad(integrand, -np.inf, end)[0]

    tails = [integral(lambda z: z, law.quantile(p, params)) / p for p in P]
    np.testing.assert_allclose(law.tail_mean(P, params), tails, rtol=1e-6)
    moments = [law.expect(lambda z, k=k: z**k, params) for k in range(3)]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-5)
    assert law.fall_share(params) == pytest.approx(integral(np.square, 0), abs=1e-5)
    if law.symmetric:
        assert law.mean_size(params) == pytest.approx(-2 * integral(lambda z: z, 0))


@each_law
def test_scores_are_the_log_densitys_derivatives(name, params):
    law, step = get_law(name), 1e-5
    by_z, by_shape = law.scores(Z, params)
    change = law.log_density(Z + step, params) - law.log_density(Z - step, params)
    np.testing.assert_allclose(by_z, change / (2 * step), rtol=1e-6)
    for column, (key, value) in zip(by_shape.T, params.items(), strict=True):
        up, down = (law.log_density(Z, params | {key: value + s}) for s in (step, -step))
        np.testing.assert_allclose(column, (up - down) / (2 * step), rtol=1e-5, atol=1e-8)


@each_law
def test_draws_follow_the_law(name, params):
    text = f"{name}({', '.join(map(str, params.values()))})"
    z = draw(text, 20_000, np.random.default_rng(0))
    assert stats.kstest(get_law(name).cdf(z, params), "uniform").pvalue > 0.01


def test_the_ratio_form_is_fernandez_and_steels_density():
    nu, xi = 7.0, 0.8
    mean = (xi - 1 / xi) * np.sqrt(nu) * special.beta((nu - 1) / 2, 0.5) / np.pi
    spread = np.sqrt(nu * (xi**2 - 1 + xi**-2) / (nu - 2) - mean**2)
    x = Z * spread + mean
    density = spread * 2 * stats.t.pdf(x / xi ** np.sign(x), nu) / (xi + 1 / xi)
    np.testing.assert_allclose(RatioSkewT().log_density(Z, {"nu": nu, "skew": xi}), np.log(density))


def test_log_gamma():
    x = np.geomspace(0.02, 300, 50)
    np.testing.assert_allclose(log_gamma(x), special.gammaln(x), rtol=1e-14, atol=2e-14)
    np.testing.assert_allclose(log_gamma_step(x), np.log(special.poch(x, 0.5)), atol=1e-12)


def test_names_and_domains():
    assert [get_law(n).name for n in ("Student's t", "sstd", "Gaussian")] == [
        "t",
        "skewt",
        "normal",
    ]
    with pytest.raises(InputError, match="did you mean 'skewt'"):
        get_law("skwet")
    with pytest.raises(InputError, match="nu of dist=t must be above 2, not 2"):
        get_law("t").check({"nu": 2})
