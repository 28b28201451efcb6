"""What a design file means, and what a wrong one is told."""

import numpy as np
import pandas as pd
import pytest

from support.designs import GARCH, GJR, write_design
from volspec.tasks.problems import UserError
from volspec.tasks.simulate.catalogue import find_design
from volspec.tasks.simulate.plan import Overrides, make_plan

SLOW = '[[covariates]]\nname = "x"\ncoefficient = 0.9\nperiod = 22\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "replicatons = 10" + GARCH,
            "line 1: unknown key 'replicatons': did you mean 'replications'",
        ),
        ("replications = 10", "'processes' is missing"),
        ("replications = 0" + GARCH, "line 1: replications: must be greater"),
        ("n_obs = [500, 10]" + GARCH, "line 1: n_obs.*50"),
        ("n_obs = 2000000" + GARCH, "line 1: n_obs.*1000000"),
        ('tests = ["hong_le"]' + GARCH, "line 1: unknown test 'hong_le': did you mean 'hong_lee'"),
        ('tests = [{name = "li_mak", lag = 3}]' + GARCH, "line 1: .*did you mean 'lags'"),
        ('tests = [{name = "li_mak", each = {lags = [1, 0]}}]' + GARCH, "line 1: .*lags of li_mak"),
        ('tests = ["fwz_egarch_lm"]' + GARCH, "line 1: fwz_egarch_lm cannot run.*null_model"),
        ('tests = ["rv_regression"]' + GARCH, "rv_regression cannot run.*'period' above 1"),
        ('tests = [{name = "li_mak", covariate = "x"}]\n' + SLOW + GARCH, "takes no covariate"),
        (
            'tests = [{name = "conrad_schienle", covariate = "y"}]' + GARCH,
            "no covariate is named 'y'",
        ),
        ('null_model = "garh"' + GARCH, "line 1: .*did you mean 'garch'"),
        ('null_model = "kernel"' + GARCH, "line 1: kernel cannot be the null model"),
        ('innovations = "t(2)"' + GARCH, "line 1: unknown innovations"),
        ('innovations = "residuals"' + GARCH, "line 1: .*stored fit"),
        ('mean = "market"' + GARCH, "line 1: .*zero, constant, ar"),
        (GARCH.replace("alpha1", "alfa1"), "line 4: .*did you mean 'alpha1'"),
        (GARCH.replace("0.85", "5.0"), "line 4: .*explodes"),
        (GARCH.replace("0.05", "-0.05"), "line 4: .*not positive"),
        (GARCH.replace("0.85", '"0.85"'), "line 4: .*must be a number"),
        (GARCH + GARCH, "'garch' is taken"),
        (GARCH + "seed = 3", "line 5: .*belongs at the top"),
        (GARCH + 'scale = "sin"', "line 5: .*did you mean 'sine'"),
        (GARCH + GJR + 'null = "garh"', "line 9: .*did you mean 'garch'"),
        ('tests = "li_mak"' + GARCH + 'scale = "sine"' + GJR + 'null = "garch"', "not true of"),
        (SLOW + GARCH + 'long_term = { covariate = "x" }', "either weights"),
        ('[[covariates]]\nname = "x"' + GARCH, "either a source"),
        ('[[processes]]\nstored = { series = "a", model = "gjr" }', "no database"),
        ("replications = 1000000\nn_obs = [50, 60, 70, 80, 90, 99, 98, 97, 96]" + GARCH, "limit"),
    ],
)
def test_a_mistake_gets_one_line_with_its_place(tmp_path, text, message):
    with pytest.raises(UserError, match=message) as caught:
        make_plan(write_design(tmp_path, text), database=tmp_path / "none.duckdb")
    assert "\n" not in str(caught.value)


def test_a_design_is_found_by_name_or_suggested():
    assert find_design("Hong_Lee_1").name == "hong-lee-1.toml"
    with pytest.raises(UserError, match="did you mean 'halunga-orme-1'"):
        find_design("halunga-orm-1")
    with pytest.raises(UserError, match="no such file"):
        find_design("missing.toml")


def test_the_default_tests_are_those_that_apply(tmp_path):
    plan = make_plan(
        write_design(
            tmp_path, 'null_model = ["garch", "egarch"]\nsize_adjust = false\n' + SLOW + GARCH
        )
    )
    (cell,) = plan.cells.values()
    found = {(trial.model, trial.test, trial.covariates) for trial in cell.trials}
    assert {
        ("garch", "conrad_schienle", ("x",)),
        ("garch", "adjusted_rv_regression", ("x",)),
        ("egarch", "fwz_egarch_lm", ()),
        (None, "arch_lm", ()),
    } <= found
    assert ("garch", "fwz_egarch_lm", ()) not in found


@pytest.mark.parametrize(
    ("params", "keys", "mean"),
    [
        ("", "", ("zero", False)),
        ("mu = 0.1,", "", ("constant", True)),
        ("ar1 = 0.2,", "", ("ar(1)", False)),
        ("mu = 1, ar1 = 0.2, ar2 = 0.1,", "", ("ar(2)", True)),
        ("", 'mean = "ar(1)"', ("ar(1)", True)),
    ],
)
def test_the_fitted_mean_is_the_process_s_own_unless_stated(tmp_path, params, keys, mean):
    text = 'tests = "li_mak"\n' + keys + GARCH.replace("{", "{" + params)
    (cell,) = make_plan(write_design(tmp_path, text)).cells.values()
    assert (cell.mean, cell.intercept) == mean


def test_a_named_null_gains_the_sample_sizes_and_tests_that_it_lacks(tmp_path):
    text = 'tests = "li_mak"' + GARCH + GJR + 'null = "garch"\nn_obs = 300\ntests = "engle_ng"'
    plan = make_plan(write_design(tmp_path, text))
    (null,) = plan.nulls.values()
    assert null == ("garch", "normal", 300)
    assert [trial.test for trial in plan.cells[null].trials] == ["engle_ng"]


def test_without_a_named_null_the_nearest_is_simulated(tmp_path):
    plan = make_plan(write_design(tmp_path, 'tests = ["engle_ng", "arch_lm"]' + GJR))
    nulls = {trial.test: plan.cells[null].process for (_, trial), null in plan.nulls.items()}
    assert nulls["arch_lm"].model == "iid"
    assert nulls["engle_ng"].model == "garch"
    assert nulls["engle_ng"].params["alpha1"] == pytest.approx(0.15, abs=0.04)


def test_real_data_replaces_a_stand_in(tmp_path):
    days = pd.bdate_range("2009-01-01", "2015-12-31")
    vix = pd.Series(np.random.default_rng(0).uniform(10, 40, len(days)), days, name="vix").round(2)
    vix.to_csv(tmp_path / "vix.csv", index_label="date")
    design = find_design("conrad-schienle-2")
    assert set(make_plan(design).stand_ins) == {"vix", "vix22", "vix65"}
    plan = make_plan(design, Overrides(covariate=str(tmp_path / "vix.csv")))
    assert not plan.stand_ins
    paths = next(iter(plan.cells.values())).draw(0, ["vix22"])[1]
    expected = (vix**2 / 365).rolling(22).mean()[:"2014-10-01"][-1000:]
    np.testing.assert_allclose(paths["vix22"].values, expected)
    with pytest.raises(UserError, match="5,000 returns need 5,000"):
        make_plan(design, Overrides(n_obs=(5000,), covariate=str(tmp_path / "vix.csv")))


@pytest.mark.parametrize(("mean", "kind"), [("ar(1)", "size"), ("constant", "power")])
def test_a_test_on_levels_is_about_the_mean_and_not_arch(tmp_path, mean, kind):
    text = f'tests = "kernel_ljung_box"\nmean = "{mean}"' + GARCH.replace("{", "{ ar1 = 0.2,")
    (cell,) = make_plan(write_design(tmp_path, text)).cells.values()
    assert cell.kind(cell.trials[0]) == kind
