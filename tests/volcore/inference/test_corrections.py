"""Where a published p-value rejects too often, the default one does not."""

import numpy as np
import pytest
from scipy.stats import chi2

import volcore
from support.skewed import persistent_covariate, skewed_fit

LOG_GARCH = {"mu": 0.05, "omega": 0.01, "omega_minus1": 0.02, "beta1": 0.95}
LOG_GARCH |= {"alpha_plus1": 0.04, "alpha_minus1": 0.05}


def rejections(test, model, params, n, count):
    """How many of the published p-values are under 5%, and how many of the default ones."""
    series = [volcore.prepare(volcore.simulate(model, params, n, seed=s)) for s in range(count)]
    results = [test(fit) for fit in volcore.fit_many(series, model)]
    p = np.array([(r.details.get("p_published", r.p_value), r.p_value) for r in results])
    return (p < 0.05).sum(axis=0)


def test_the_error_in_a_log_garchs_mean():
    published, default = rejections(volcore.fwz_loggarch_lm, "loggarch", LOG_GARCH, 3000, 150)
    assert published >= 18
    assert 2 <= default <= 12


def test_a_mean_that_was_subtracted_beforehand_counts_too():
    returns = volcore.simulate("loggarch", LOG_GARCH, 6000, seed=1)
    fitted = volcore.fwz_loggarch_lm(volcore.fit(returns, "loggarch"))
    demeaned = volcore.fwz_loggarch_lm(volcore.fit(returns - returns.mean(), "loggarch", "zero"))
    assert demeaned.p_value == pytest.approx(fitted.p_value, rel=1e-4)
    assert fitted.p_value != fitted.details["p_published"]


def test_a_persistent_variance_is_no_drift():
    params = {"omega": 0.01, "alpha1": 0.09, "beta1": 0.9}
    published, default = rejections(volcore.scale_drift, "garch", params, 1000, 200)
    assert published >= 35
    assert 3 <= default <= 18


def test_the_statistic_stays_and_the_published_p_value_can_be_had():
    fit = skewed_fit("loggarch")
    (default,) = volcore.run_tests(fit, ["fwz_loggarch_lm"])
    (published,) = volcore.run_tests(fit, ["fwz_loggarch_lm"], published=True)
    assert default.statistic == published.statistic
    assert default.details["p_published"] == published.p_value != default.p_value == default.p
    assert published.p_value == pytest.approx(chi2.sf(published.statistic, 2))


def test_the_default_bootstrap_runs_where_it_could_matter_and_stops_early():
    fit = skewed_fit()
    settings = {"period": 5, "own_lag": False}
    covariates = [persistent_covariate(180, seed) for seed in range(12)]
    results = [volcore.rv_regression(fit, x, **settings) for x in covariates]
    assert {0} < {result.draws for result in results}
    for result in results:
        assert bool(result.draws) == (result.details.get("p_published", result.p_value) < 0.1)
    x, result = next((x, r) for x, r in zip(covariates, results, strict=True) if 0 < r.draws < 199)
    assert result.p_value == result.p == 10 / result.draws
    for draws, reached in [(result.draws, 10), (result.draws - 1, 9)]:
        whole = volcore.bootstrap(volcore.rv_regression, fit, x, draws=draws, **settings)
        assert whole.p_bootstrap == (1 + reached) / (1 + draws)
    tests = [{"name": "rv_regression", **settings}]
    assert volcore.battery(fit, x, tests=tests)["p_value"].item() == result.p_value
    assert not volcore.run_tests(fit, tests, x, published=True)[0].draws


def test_only_a_negative_autocorrelation_makes_the_kernel_test_draw():
    rng = np.random.default_rng(3)
    results = (volcore.kernel_arch_lm(rng.normal(size=500)) for _ in range(200))
    drawn = next(result for result in results if result.draws)
    assert drawn.details["autocorrelation"] < 0
    clustered = volcore.simulate("arch", {"omega": 1, "alpha1": 0.2}, 1000, seed=4)
    result = volcore.kernel_arch_lm(clustered)
    assert 1e-7 < result.p_value < 0.1
    assert not result.draws
