"""Where a test has no number to give, it says why; and bad input gets one line."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import volcore
from support.skewed import persistent_covariate, skewed_fit, skewed_returns
from volcore import InputError
from volcore.calendar import Covariate
from volcore.inference.result import STATUSES

DAYS = pd.bdate_range("2001-01-01", periods=900)


@pytest.fixture(scope="module")
def dated_fit():
    return volcore.fit(pd.Series(skewed_returns(), DAYS))


def check_status(result, status, cause):
    assert (result.status, result.df) == (status, None)
    assert status in STATUSES
    assert math.isnan(result.statistic)
    assert math.isnan(result.p_value)
    assert cause in result.message
    assert cause in str(result)


@pytest.mark.parametrize(
    ("test", "model", "settings", "cause"),
    [
        ("halunga_orme_asymmetry", "gjr", {"form": "square"}, "term of gjr"),
        ("fwz_egarch_lm", "egarch(dist=t)", {"variance": "printed"}, "Gaussian fit"),
        ("fwz_loggarch_lm", "egarch", {}, "loggarch, loggarch_common"),
        ("fwz_egarch_lm", "garch", {}, "defined for egarch"),
        ("li_mak", "garch", {"form": "arch"}, "arch(q)"),
        ("hong_lee", "kernel", {}, "not one-step innovations"),
        ("li_mak", "k-garch", {}, "not one-step innovations"),
    ],
)
def test_a_test_that_does_not_apply_gives_the_reason(test, model, settings, cause):
    check_status(getattr(volcore, test)(skewed_fit(model), **settings), "not_applicable", cause)


def test_no_test_passes_on_a_fit_that_is_not_an_optimum():
    failed = dataclasses.replace(skewed_fit(), converged=False, message="it stalled", cache={})
    given = volcore.fit(skewed_returns(), params=skewed_fit().params)
    for fit, cause in [(failed, "it stalled"), (given, "not estimated")]:
        results = volcore.run_tests(fit, draws=19)
        assert len(results) == len(volcore.run_tests(skewed_fit()))
        for result in results:
            check_status(result, "not_converged", cause)
            assert math.isnan(result.p_bootstrap)


def test_too_many_lags_for_the_sample():
    fit = skewed_fit(n=140)
    for result in [
        volcore.li_mak(fit, lags=29),
        volcore.ljung_box(fit, lags=200),
        volcore.engle_ng(fit, lags=250),
        volcore.hong_lee(fit, bandwidth=100),
        volcore.conrad_schienle(fit, lags=139),
        volcore.arch_lm([0.1, -0.2, 0.3]),
        volcore.kernel_ljung_box([]),
    ]:
        check_status(result, "too_short", "observations")


def test_variables_that_repeat_each_other_or_the_models_own():
    fit, x = skewed_fit(), persistent_covariate()
    check_status(volcore.conrad_schienle(fit, [x, 1 - 2 * x]), "singular", "repeat")
    check_status(volcore.halunga_orme_nonlinearity(fit, powers=[2]), "singular", "repeat")
    rng = np.random.default_rng(1)
    fits = (volcore.fit(rng.normal(size=300), "arch") for _ in range(50))
    flat = next(fit for fit in fits if fit.params["alpha1"] == 0)
    check_status(volcore.lundbergh_terasvirta_arch(flat), "singular", "repeat")
    rises = volcore.fit(abs(skewed_returns()), mean="zero")
    check_status(volcore.engle_ng(rises), "singular", "zero throughout")


@pytest.mark.parametrize("series", [np.zeros(200), np.full(200, 0.3), np.tile([0.1, -0.1], 100)])
def test_a_series_whose_square_is_constant(series):
    for test in (volcore.arch_lm, volcore.kernel_arch_lm):
        check_status(test(series), "singular", "does not vary")


def test_every_test_gives_a_number_or_a_cause_on_awkward_series():
    rng = np.random.default_rng(5)
    outlier, stale = skewed_returns().copy(), skewed_returns().copy()
    outlier[500], stale[200:500] = 1e4, 0
    awkward = [rng.normal(size=60), rng.standard_cauchy(500), np.round(rng.normal(size=400) / 2)]
    for returns in [*awkward, rng.choice([-1.0, 1.0], 300), outlier, stale]:
        for model in ("arch", "gjr", "egarch", "loggarch"):
            results = volcore.run_tests(volcore.fit(returns, model, mean="zero"))
            for result in results + volcore.run_series_tests(returns):
                if result.status == "ok":
                    assert 0 <= result.p_value <= 1
                else:
                    check_status(result, result.status, result.message[0])


def test_the_tests_run_where_beta_is_not_identified():
    rng = np.random.default_rng(2)
    fits = (volcore.fit(rng.normal(size=500)) for _ in range(50))
    fit = next(fit for fit in fits if "no_arch" in fit.flags)
    for test in (volcore.engle_ng, volcore.halunga_orme_asymmetry, volcore.hong_lee):
        assert test(fit).p_value > 0.01


def test_caveats():
    returns = skewed_returns().copy()
    returns[450] = -40
    assert "one return" in volcore.li_mak(volcore.fit(returns)).message
    assert volcore.li_mak(skewed_fit()).message == ""
    assert "one value" in volcore.conrad_schienle(skewed_fit(), np.arange(900) == 70).message
    assert "uncorrected" in volcore.ljung_box(skewed_fit()).message
    for bandwidth, warned in [(0.5, True), (0.6, False), (0.8, True), (10, True), (60, False)]:
        result = volcore.kernel_arch_lm(returns, bandwidth=bandwidth)
        assert ("outside" in result.message) == warned


@pytest.mark.parametrize("value", [0.0, 0.1, 1e12])
def test_a_constant_covariate(value, dated_fit):
    for x in (np.full(900, value), pd.Series(value, DAYS)):
        check_status(volcore.conrad_schienle(dated_fit, x), "constant_covariate", "constant")


def test_a_late_start_or_a_hole_is_counted_and_a_long_one_refused(dated_fit):
    x = pd.Series(persistent_covariate(), DAYS, name="vix")
    late = volcore.conrad_schienle(dated_fit, x[300:])
    assert "'vix' is known before 599 of the 900 returns" in late.message
    filled = np.where(np.arange(900) < 300, x[300:-1].mean(), x)
    assert late.statistic == pytest.approx(volcore.conrad_schienle(dated_fit, filled).statistic)
    assert volcore.conrad_schienle(dated_fit, x.drop(DAYS[[100, 101]])).message == ""
    assert "known before 804" in volcore.conrad_schienle(dated_fit, x.drop(DAYS[100:200])).message
    for sparse in (x[600:], x[:300], x * np.nan, x.shift(9000, freq="D"), np.full(900, np.nan)):
        check_status(volcore.conrad_schienle(dated_fit, sparse), "covariate_gaps", "of the 900")


def test_every_form_of_a_covariate_gives_the_same_test(dated_fit):
    x = persistent_covariate()
    series = pd.Series(x, DAYS)
    forms = [list(x), x[:, None], series, series[::-1], series.to_frame(), {"x": x}, lambda _: x]
    for form in [*forms, Covariate.from_series(series), pd.Series(x)]:
        result = volcore.conrad_schienle(dated_fit, form)
        assert result.statistic == pytest.approx(volcore.conrad_schienle(skewed_fit(), x).statistic)


def test_a_covariate_lines_up_after_an_ar_mean_or_a_dropped_first_return():
    returns, x = skewed_returns(), persistent_covariate()
    plain = volcore.conrad_schienle(volcore.fit(returns, mean="ar(2)"), x)
    dated = volcore.fit(pd.Series(returns, DAYS), mean="ar(2)")
    assert volcore.conrad_schienle(dated, pd.Series(x, DAYS)).statistic == pytest.approx(
        plain.statistic
    )
    frame = pd.DataFrame({"r": [np.nan, *returns], "x": [np.nan, *x]})
    undated = volcore.conrad_schienle(volcore.fit(frame["r"], mean="ar(2)"), frame["x"])
    assert undated.statistic == pytest.approx(plain.statistic)


def test_a_value_serves_only_once_it_is_public(dated_fit):
    x = persistent_covariate()
    revised = np.append(x[:-1], 1e3)
    assert volcore.conrad_schienle(dated_fit, revised).statistic == pytest.approx(
        volcore.conrad_schienle(dated_fit, x).statistic
    )
    months = pd.date_range("2000-01-01", "2004-12-01", freq="MS")
    monthly = pd.Series(x[: len(months)], months)
    last_month = monthly.shift().reindex(DAYS, method="ffill").to_numpy()
    expected = volcore.conrad_schienle(dated_fit, np.append(last_month[1:], 0))
    result = volcore.conrad_schienle(dated_fit, monthly)
    assert result.statistic == pytest.approx(expected.statistic, rel=0.02)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: volcore.li_mak(fit.z), "takes the result of volcore.fit"),
        (lambda fit: volcore.li_mak(fit, 5), "settings by name"),
        (lambda fit: volcore.li_mak(fit, lag=5), "did you mean 'lags'"),
        (lambda fit: volcore.li_mak(fit, lags=0), "from 1 to 250"),
        (lambda fit: volcore.li_mak(fit, lags=2.5), "whole number"),
        (lambda fit: volcore.hong_lee(fit, bandwidth=math.nan), "number above 1"),
        (lambda fit: volcore.hong_lee(fit, kernel="bartlet"), "did you mean 'bartlett'"),
        (lambda fit: volcore.engle_ng(fit, corrected="no"), "true or false"),
        (lambda fit: volcore.halunga_orme_nonlinearity(fit, powers=[]), "whole number"),
        (lambda fit: volcore.kernel_arch_lm(fit.eps, kernel="flatt"), "did you mean 'flat'"),
        (lambda fit: volcore.arch_lm([0.1, math.nan] * 50), "missing"),
        (lambda fit: volcore.conrad_schienle(fit, np.ones(10)), "10 values for 900 returns"),
        (lambda fit: volcore.conrad_schienle(fit, ["a"] * 900), "not numbers"),
        (lambda fit: volcore.conrad_schienle(fit, np.ones((2, 900))), "one in each column"),
        (lambda fit: volcore.conrad_schienle(fit, fit.z, form="asymmetry"), "no covariate"),
        (lambda fit: volcore.lundbergh_terasvirta_covariate(fit), "needs a covariate"),
        (lambda fit: volcore.battery(fit, tests=["hong_le"]), "did you mean 'hong_lee'"),
        (lambda fit: volcore.battery(fit, tests=[{"lags": 2}]), "has no name"),
        (lambda fit: volcore.battery(fit.eps, tests=["li_mak"]), "need the result of volcore.fit"),
        (lambda fit: volcore.battery(fit, draws=-1), "draws must be"),
        (lambda fit: volcore.bootstrap(volcore.li_mak, fit, draws=0), "draws must be"),
        (lambda fit: volcore.bootstrap(volcore.li_mak, fit, seed=-1), "seed must be"),
        (lambda fit: volcore.bootstrap(len, fit), "a test is a name"),
        (lambda _: volcore.validate_tests([{"name": "tse", "covariate": "x"}]), "no covariate"),
        (
            lambda _: volcore.validate_tests(
                [{"name": "conrad_schienle", "covariate": "vx"}], ["vix"]
            ),
            "did you mean 'vix'",
        ),
    ],
)
def test_bad_input_gets_its_cause(call, cause):
    with pytest.raises(InputError, match=cause) as error:
        call(skewed_fit())
    assert "\n" not in str(error.value)
