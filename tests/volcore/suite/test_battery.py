"""The battery, and the adjustments for many tests."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import volcore
from support.skewed import persistent_covariate, skewed_fit, skewed_returns

ANY_MODEL = {
    "lundbergh_terasvirta_arch",
    "lundbergh_terasvirta_nonlinearity",
    "engle_ng",
    "fwz_portmanteau",
    "li_mak",
    "ljung_box",
    "hong_lee",
    "hong_lee_iid",
    "innovation_law",
    "nyblom",
    "scale_drift",
    "conrad_schienle",
    "halunga_orme_asymmetry",
    "halunga_orme_nonlinearity",
    "lundbergh_terasvirta_constancy",
}
SERIES = {"arch_lm", "kernel_arch_lm", "kernel_ljung_box", "rank_arch", "rank_arch_beyond_drift"}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("arch(2)", ANY_MODEL),
        ("gjr(2,2)", ANY_MODEL),
        ("egarch", ANY_MODEL | {"fwz_egarch_lm"}),
        ("loggarch_common", ANY_MODEL | {"fwz_loggarch_lm"}),
        ("kernel", SERIES),
    ],
)
def test_the_default_battery_runs_what_applies(model, expected):
    table = volcore.battery(skewed_fit(model))
    assert sorted(table["test"]) == sorted(expected)
    assert (table["status"] == "ok").all()
    assert table["p_holm"].to_numpy() == pytest.approx(
        multipletests(table["p_value"], method="holm")[1]
    )


def test_a_series_gets_the_tests_on_a_series():
    assert set(volcore.battery(skewed_returns())["test"]) == SERIES


def test_covariates_go_one_by_one_or_as_asked():
    fit, covariates = skewed_fit(), {"a": persistent_covariate(), "b": persistent_covariate(seed=1)}
    table = volcore.battery(fit, covariates=covariates).dropna(subset="covariate")
    assert table["covariate"].tolist() == ["a", "b", "a", "b"]
    assert table["statistic"].iloc[1] == volcore.conrad_schienle(fit, covariates["b"]).statistic
    tests = [
        {"name": "conrad_schienle", "covariate": "b", "lags": 2},
        {"name": "conrad_schienle", "covariate": ["a", "b"]},
        {"name": "conrad_schienle", "form": "asymmetry"},
    ]
    results = volcore.run_tests(fit, tests, pd.DataFrame(covariates))
    assert [(r.covariate, r.df) for r in results] == [("b", 2), ("a+b", 2), (None, 1)]


def test_a_named_test_always_gets_one_row():
    tests = ["fwz_egarch_lm", "lundbergh_terasvirta_covariate", "arch_lm", volcore.tse]
    table = volcore.battery(skewed_fit(), tests=[*tests, {"name": "tse", "lags": 5}])
    assert dict(zip(table["test"], table["status"], strict=True)) == {
        "fwz_egarch_lm": "not_applicable",
        "lundbergh_terasvirta_covariate": "not_applicable",
        "tse": "ok",
        "arch_lm": "ok",
    }
    assert len(table) == 4
    assert table["p_holm"].isna().tolist() == [True, True, False, False]
    assert volcore.battery(skewed_fit(), tests=[]).empty


def test_a_result_reads_as_a_summary():
    result = volcore.conrad_schienle(skewed_fit(), {"<vix>": persistent_covariate()})
    assert str(result).startswith(
        "conrad_schienle(lags=1, form=long_term, robust=False) on <vix>\nstatistic "
    )
    assert "needs 19 or more" in str(volcore.bootstrap("arch_lm", skewed_returns(), draws=9))
    assert "&lt;vix&gt;" in result._repr_html_()
    assert "Rejected at the 5% level. The variance is not" in str(volcore.arch_lm(skewed_returns()))


@pytest.mark.parametrize(
    ("adjust", "method"), [(volcore.holm, "holm"), (volcore.benjamini_hochberg, "fdr_bh")]
)
def test_the_adjustments_agree_with_statsmodels(adjust, method):
    p = np.round(np.random.default_rng(1).uniform(size=60) ** 4, 3)
    expected = multipletests(p, method=method)[1]
    assert adjust(p) == pytest.approx(expected)
    holed = adjust(pd.Series([np.nan, *p], index=range(5, 66)))
    assert np.isnan(holed[5])
    assert holed.loc[6:].to_numpy() == pytest.approx(expected)
    assert len(adjust([])) == 0
    with pytest.raises(volcore.InputError, match="from 0 to 1"):
        adjust([0.5, 5])
