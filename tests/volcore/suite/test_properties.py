"""What must hold for every test in the registry, whichever it is."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import volcore
from support.skewed import persistent_covariate, skewed_fit, skewed_returns
from volcore.models import get_model
from volcore.suite.registry import TESTS

BY_RETURN = [name for name, spec in TESTS.items() if spec.covariate != "period"]
VARIANTS = [
    {"name": "conrad_schienle", "covariate": []},
    {"name": "conrad_schienle", "form": "asymmetry"},
    {"name": "conrad_schienle", "form": "godfrey"},
    {"name": "halunga_orme_nonlinearity", "order": 2, "symmetric": True},
    {"name": "engle_ng", "form": "joint", "corrected": True},
    {"name": "fwz_egarch_lm", "lags": 2, "variance": "printed"},
    {"name": "fwz_loggarch_lm", "lags": 2, "variance": "printed"},
]


def statistics(returns, model, x):
    table = volcore.battery(volcore.fit(returns, model), {"x": x}, tests=BY_RETURN + VARIANTS)
    table = table[table["status"] != "not_applicable"]
    assert (table["status"] == "ok").all()
    return table.set_index("test")["statistic"]


@pytest.mark.parametrize("model", ["garch", "gjr(2,1)", "arch(2)", "egarch", "loggarch"])
def test_the_units_of_the_returns_and_the_covariate_change_no_statistic(model):
    returns, x = skewed_returns(), persistent_covariate()
    expected = statistics(returns, model, x).to_numpy()
    for factor in (0.01, 100, 1e-30):
        scaled = statistics(factor * returns, model, 5e3 - 7 * x)
        assert scaled.to_numpy() == pytest.approx(expected, rel=1e-6)


def test_turning_the_returns_over_changes_only_the_tests_of_falls():
    returns, x = skewed_returns(), persistent_covariate()
    ratio = statistics(-returns, "garch", x) / statistics(returns, "garch", x)
    changed = set(ratio.index[abs(ratio - 1) > 1e-6])
    assert changed == {"halunga_orme_asymmetry", "engle_ng", "conrad_schienle"}
    falls = volcore.engle_ng(volcore.fit(-returns), form="negative_size")
    rises = volcore.engle_ng(volcore.fit(returns), form="positive_size")
    assert falls.statistic == pytest.approx(rises.statistic)


NULLS = {
    "garch": {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8},
    "egarch": {"omega": -0.15, "alpha1": 0.2, "gamma1": -0.08, "beta1": 0.9},
    "loggarch": {
        "omega": 0.05,
        "omega_minus1": 0.05,
        "alpha_plus1": 0.05,
        "alpha_minus1": 0.07,
        "beta1": 0.85,
    },
}
SERIES = 300


def check_sizes(results):
    """Each count of rejections is one that a true size of 3% to 8% gives 99% of the time."""
    for column in zip(*results, strict=True):
        p = np.array([result.p_value for result in column if result.status == "ok"])
        assert len(p) > 0.98 * SERIES
        fewest = binom.ppf(0.01, len(p), 0.03) if TESTS[column[0].test].valid else 1
        assert fewest <= (p < 0.05).sum() <= binom.ppf(0.99, len(p), 0.08), column[0].test


@pytest.mark.parametrize("model", NULLS)
def test_the_size_of_each_test_on_a_fit(model):
    mean = "constant" if model == "garch" else "zero"
    series = [volcore.simulate(model, NULLS[model], 1000, seed=seed) for seed in range(SERIES)]
    fits = volcore.fit_many([volcore.prepare(returns, mean) for returns in series], model)
    tests = [name for name in BY_RETURN if not TESTS[name].applies(get_model(model))]
    check_sizes(
        volcore.run_tests(fit, tests, {"x": persistent_covariate(1000, seed=SERIES + i)})
        for i, fit in enumerate(fits)
    )


def test_a_covariate_with_gaps_keeps_the_size():
    series = [volcore.simulate("garch", NULLS["garch"], 1000, seed=seed) for seed in range(SERIES)]
    fits = volcore.fit_many([volcore.prepare(returns) for returns in series], "garch")
    gaps = np.where(np.arange(1000) % 600 < 200, np.nan, 0)
    covariates = [persistent_covariate(1000, seed=SERIES + i) + gaps for i in range(SERIES)]
    check_sizes([volcore.conrad_schienle(*pair)] for pair in zip(fits, covariates, strict=True))


def test_the_size_of_each_test_on_a_series():
    rng = np.random.default_rng(1)
    check_sizes(volcore.run_series_tests(rng.normal(size=1000)) for _ in range(SERIES))


def test_each_test_finds_the_fault_that_it_is_for():
    def rejected(returns, model, **covariates):
        table = volcore.battery(volcore.fit(returns, model), covariates)
        return set(table["test"][table["p_value"] < 0.01])

    gjr = {"omega": 0.05, "alpha1": 0.01, "gamma1": 0.25, "beta1": 0.8}
    asymmetric = volcore.simulate("gjr", gjr, 4000, seed=1)
    assert rejected(asymmetric, "garch") >= {
        "halunga_orme_asymmetry",
        "halunga_orme_nonlinearity",
        "engle_ng",
        "lundbergh_terasvirta_nonlinearity",
        "hong_lee",
        "hong_lee_iid",
    }
    assert not rejected(asymmetric, "gjr")
    garch, x = volcore.simulate("garch", NULLS["garch"], 4000, seed=2), persistent_covariate(4000)
    assert rejected(garch, "arch") >= {"li_mak", "fwz_portmanteau", "ljung_box"}
    driven = garch * np.exp(0.1 * np.roll(x - 10, 1))
    assert rejected(driven, "garch", x=x) >= {"conrad_schienle", "lundbergh_terasvirta_covariate"}
    assert "lundbergh_terasvirta_constancy" in rejected(garch * np.linspace(1, 2, 4000), "garch")
    series = {model: volcore.simulate(model, NULLS[model], 4000, seed=3) for model in NULLS}
    assert "fwz_loggarch_lm" in rejected(series["egarch"], "loggarch")
    assert "fwz_egarch_lm" in rejected(series["loggarch"], "egarch")


def test_the_kernel_test_tells_a_drifting_scale_from_arch():
    drifting = np.random.default_rng(4).normal(size=2000) * np.linspace(1, 4, 2000)
    assert volcore.arch_lm(drifting).p_value < 1e-6
    assert volcore.kernel_arch_lm(drifting).p_value > 0.05
    clustered = volcore.simulate("arch", {"omega": 1, "alpha1": 0.4}, 2000, seed=4)
    assert volcore.kernel_arch_lm(clustered).p_value < 1e-6


@pytest.mark.parametrize("name", TESTS)
def test_each_test_is_exported_and_described(name):
    spec = TESTS[name]
    assert getattr(volcore, name).spec is spec
    assert spec.name == name
    assert getattr(volcore, name).__doc__
    assert f"`{name}`" in (Path(__file__).parents[3] / "docs" / "tests.md").read_text("utf-8")
    assert spec.complete(spec.settings) == spec.settings


def test_results_can_be_sent_and_stored_but_not_changed():
    fit = skewed_fit("arch(2)", "zero")
    for result in volcore.run_tests(fit) + volcore.run_series_tests(fit.eps):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        stored = json.loads(json.dumps([dict(result.settings), dict(result.details)]))
        assert list(stored[0]) == list(TESTS[result.test].settings)
        assert type(result.statistic) is type(result.p_value) is float
        with pytest.raises(AttributeError):
            result.p_value = 1.0
        with pytest.raises(TypeError):
            result.settings["lags"] = 1


def test_a_list_of_tests_is_checked_without_numba_or_pandas():
    script = (
        "import sys, volcore; volcore.validate_tests([{'name': 'hong_lee', 'bandwidth': 5}]);"
        "sys.exit(bool({'numba', 'pandas', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
