"""Bootstrap p-values: what a draw is, and that nothing but the data and the seed decides it."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import volcore
from support.skewed import persistent_covariate, skewed_fit, skewed_returns
from volcore.calendar import Covariate
from volcore.inference.resampling import with_bootstrap
from volcore.inference.result import Outcome, Untestable
from volcore.inference.settings import Draws, Seed
from volcore.inference.spec import specification_test
from volcore.models.base import Fit
from volcore.suite.running import tally

TESTS = [
    "conrad_schienle",
    "engle_ng",
    "fwz_egarch_lm",
    "hong_lee_iid",
    "arch_lm",
    "kernel_ljung_box",
]


def spy(**entry):
    """A test that keeps what it is shown: first the data, and then each draw."""
    seen = []

    @specification_test(title="Spy", meaning="", finding="", **entry)
    def watch(data, x=None):
        seen.append((data, x))
        return Outcome(float(len(seen) % 5), None, 0.5)

    return watch, seen


@pytest.mark.parametrize(("model", "mean"), [("gjr", "ar(1)"), ("egarch", "constant")])
def test_a_draw_is_the_fitted_model_on_resampled_innovations_refitted(model, mean):
    fit, (watch, seen) = skewed_fit(model, mean), spy()
    result = volcore.bootstrap(watch, fit, draws=9)
    assert (result.draws, result.p_bootstrap) == (9, (1 + 7) / (1 + 9))
    pool = (fit.z - fit.z.mean()) / fit.z.std()
    for refit, _ in seen[1:]:
        returns = np.concatenate([refit.sample.presample, refit.sample.y])
        assert refit.loglik == pytest.approx(volcore.fit(returns, model, mean).loglik, abs=1e-5)
        # Once the start-up has died out, the first fit's parameters give back the innovations.
        z = volcore.fit(returns, model, mean, params=fit.params).z[300:]
        assert abs(z[:, None] - pool).min(axis=1).max() < 1e-6


def test_the_tests_share_their_draws_and_any_split_of_them_adds_up():
    fit, covariates = skewed_fit(), {"x": persistent_covariate()}
    for data, run in [
        (fit, lambda tests, draws: volcore.run_tests(fit, tests, covariates, draws)),
        (fit.eps, lambda tests, draws: volcore.run_series_tests(fit.eps, tests, draws)),
    ]:
        whole = run(TESTS, 50)
        parts = [tally(data, TESTS, covariates, draws) for draws in (range(37, 50), range(37))]
        assert repr(with_bootstrap(run(TESTS, 0), sum(parts))) == repr(whole)
        assert repr(run(TESTS[::-1], 50)[::-1]) == repr(whole)
    alone = volcore.bootstrap(volcore.conrad_schienle, fit, covariates, draws=50)
    assert alone.p_bootstrap == volcore.battery(fit, covariates, draws=50)["p_bootstrap"][0]


def test_the_seed_changes_the_draws_and_the_units_do_not():
    def p_value(factor, seed):
        fit = volcore.fit(factor * skewed_returns(), "gjr", "ar(1)")
        return volcore.bootstrap("engle_ng", fit, draws=99, seed=seed, form="sign").p_bootstrap

    assert p_value(1, 1) == p_value(0.01, 1) == p_value(100, 1)
    assert len({p_value(1, seed) for seed in (1, 2, 3)}) > 1


def test_it_agrees_with_the_asymptotic_p_value_of_a_valid_test():
    returns = volcore.simulate("garch", {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}, 2000, seed=1)
    fit = volcore.fit(returns)
    results = volcore.run_tests(fit, ["halunga_orme_asymmetry", "li_mak"], draws=399)
    for result in results + volcore.run_series_tests(fit.z, ["arch_lm"], draws=399):
        assert result.p_bootstrap == pytest.approx(result.p_value, abs=0.08)


def test_its_size():
    params = {"omega": 0.1, "alpha1": 0.15, "beta1": 0.75}
    series = [volcore.simulate("garch", params, 300, seed=seed) for seed in range(200)]
    fits = volcore.fit_many([volcore.prepare(returns) for returns in series], "garch")
    p = [volcore.bootstrap(volcore.ljung_box, fit, draws=19, lags=2).p_bootstrap for fit in fits]
    assert 0.42 < np.nanmean(np.array(p) <= 0.5) < 0.58
    assert 0.02 <= np.nanmean(np.array(p) <= 0.05) <= 0.09


def test_tests_on_a_series_are_resampled_without_arch():
    returns = skewed_returns()
    for test in (volcore.arch_lm, volcore.kernel_arch_lm):
        result = volcore.bootstrap(test, returns, draws=99)
        assert result.p_bootstrap == 0.01
        assert result.p == result.p_value < 1e-4
    # Under a scale that drifts too fast for the window, the draws drift too.
    drifting = np.random.default_rng(1).normal(size=900) * np.exp(np.sin(np.arange(900) / 40))
    result = volcore.bootstrap(volcore.kernel_arch_lm, drifting, draws=99, bandwidth=60)
    assert result.p_bootstrap > 2 * result.p_value


DAYS = pd.bdate_range("2001-01-01", periods=900)


def own_covariates(fit):
    squares = pd.Series(fit.sample.y**2, DAYS)
    return {
        "squares": squares.to_numpy(),
        "rounded and in other units": (3 + squares / 365).round(7),
        "rolling": squares.rolling(22).mean(),
        "z": fit.z**2,
        "rolling z": pd.Series(fit.z**2, DAYS).rolling(65).mean(),
        "declared": Covariate.from_returns(DAYS, fit.sample.y, frequency="monthly"),
    }


def test_covariates_made_from_the_returns_are_rebuilt_and_no_others():
    fit = volcore.fit(pd.Series(skewed_returns(), DAYS))
    for name, x in {**own_covariates(fit), "outside": persistent_covariate(), "h": fit.h}.items():
        watch, seen = spy(covariate="daily")
        volcore.bootstrap(watch, fit, x, draws=1)
        refit, (driver,) = seen[1]
        (expected,) = watch.spec.call(refit, own_covariates(refit).get(name, x))[0].drivers
        assert driver.lags(refit, 2)[0] == pytest.approx(expected.lags(refit, 2)[0], abs=1e-4), name


def failing(share, **entry):
    @specification_test(title="Failing", meaning="", finding="", **entry)
    def sometimes(fit: Fit, *, draws: Draws = 19, seed: Seed = 0):
        calls.append(fit)
        if len(calls) > 1 and len(calls) % 10 < 10 * share:
            raise Untestable("singular", "")
        return Outcome(-2.0 if len(calls) == 1 else 1.0, None, math.nan if entry else 0.5)

    calls = []
    return sometimes


def test_failed_draws_are_counted_and_too_many_give_no_p_value():
    result = volcore.bootstrap(failing(0.2), skewed_fit(), draws=20)
    assert (result.draws, result.p_bootstrap) == (16, 1.0)
    assert "4 of 20 bootstrap draws" in result.message
    result = volcore.bootstrap(failing(0.8), skewed_fit(), draws=20)
    assert (result.status, result.draws, result.p) == ("ok", 0, 0.5)
    assert math.isnan(result.p_bootstrap)
    assert failing(0.8, simulated=True)(skewed_fit()).status == "not_converged"


def test_a_simulated_p_value_and_a_two_sided_one():
    result = failing(0, simulated=True)(skewed_fit())
    assert result.p_value == result.p_bootstrap == 1
    assert failing(0, simulated=True, two_sided=True)(skewed_fit(), draws=39).p_value == 1 / 40


def test_an_explosive_fit_is_resampled_without_an_error():
    fit = skewed_fit("garch", "zero")
    explosive = dataclasses.replace(fit, estimates=np.array([0.1, 5.0, 0.99]), cache={})
    result = volcore.bootstrap(volcore.ljung_box, explosive, draws=19)
    assert "19 of 19 bootstrap draws gave no statistic" in result.message


def test_the_test_of_the_law_is_bootstrapped_from_that_law():
    """Resampled residuals would have the very tails that it is to find."""
    params = {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
    fat, thin = (
        volcore.fit(volcore.simulate("garch", params, 1000, seed=1, innovations=law))
        for law in ("t(4)", "normal")
    )
    assert volcore.bootstrap(volcore.innovation_law, fat, draws=39).p_bootstrap == 1 / 40
    result = volcore.bootstrap(volcore.innovation_law, thin, draws=199)
    assert result.p_bootstrap == pytest.approx(result.p_value, abs=0.12)
