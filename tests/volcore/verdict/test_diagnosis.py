import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volcore
from volcore.forecasting import Scheme
from volcore.verdict.records import family_of
from volcore.verdict.tails import bic_under_t

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "verdicts.py"))


def test_the_true_model_is_named_and_seldom_called_inadequate():
    pools = [[], [np.random.default_rng(0).standard_t(4.5, 5000)]]
    cases = [(row, i) for row in BENCHMARK["PAPERS"] for i in range(3)]
    found = [(row, BENCHMARK["diagnose"](row, i, 4000, 3, pools[i % 2])) for row, i in cases]
    # At the promised rates of 10%, five misses in 18 have a chance of 3%.
    assert sum(not BENCHMARK["names"](row, verdict) for row, verdict in found) < 5
    assert sum(BENCHMARK["calls_inadequate"](row, verdict) for row, verdict in found) < 5


@pytest.fixture(scope="module")
def fat_tailed():
    params = {"omega": 0.03, "alpha1": 0.02, "gamma1": 0.14, "beta1": 0.89, "nu": 5}
    returns = np.asarray(volcore.simulate("gjr(dist=t)", params, 4000, seed=1))
    return pd.Series(returns, pd.bdate_range("2000-01-03", periods=4000))


def test_two_answers_come_from_eight_fits(fat_tailed):
    verdict = volcore.diagnose(fat_tailed)
    assert (verdict.recommended_model, verdict.forecast_model) == ("gjr(dist=t)", "combined")
    assert len(verdict.fits) == 8
    assert {"garch", "gjr", "egarch", "loggarch", "gjr(dist=t)"} <= set(verdict.fits)
    alone = volcore.fit(fat_tailed, "combined")
    assert verdict.forecast_fit.h == pytest.approx(alone.h)
    ratio = np.sqrt(alone.forecast().variance.iloc[0] / np.median(alone.h))
    gap = np.std(np.log(verdict.fits["garch"].h / verdict.fits["gjr(dist=t)"].h)) / 2
    now, _, _, plain = verdict.headline.splitlines()
    assert f"{abs(ratio - 1):.0%}" in now
    assert f"{int(100 * gap)}% off" in plain
    assert "falls and rises" in plain


def test_a_bad_print_is_named_and_does_not_decide(fat_tailed):
    spoilt = fat_tailed.copy()
    spoilt["2010-06-01"] = 60.0
    verdict = volcore.diagnose(spoilt)
    assert "asymmetry" not in verdict.failed.get(verdict.recommended_model, ())
    assert family_of(verdict.recommended_model) not in ("garch", "kernel")
    assert "2010-06-01" in verdict.headline.splitlines()[-1]


def test_listed_models_get_no_new_ones(fat_tailed):
    verdict = volcore.diagnose(fat_tailed, models=["garch", "gjr"])
    assert list(verdict.fits) == ["garch", "gjr"]
    assert verdict.forecast_model == verdict.recommended_model == "gjr"


def test_a_competition_has_both_answers(fat_tailed):
    verdict = volcore.diagnose(fat_tailed, forecasts=Scheme(0.9, refit="never"))
    rivals = {standing.model for standing in verdict.comparison.standings}
    assert rivals == {"garch", "gjr", "egarch", "loggarch", "gjr(dist=t)", "combined"}


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch", "loggarch"])
def test_the_bic_under_t_is_close_to_that_of_the_fit(fat_tailed, model):
    gaussian, exact = (volcore.fit(fat_tailed, model, dist=law) for law in ("normal", "t"))
    assert gaussian.bic - exact.bic > 200
    assert bic_under_t(gaussian) == pytest.approx(exact.bic, abs=15)


def test_units_change_no_verdict():
    first = BENCHMARK["diagnose"]("GARCH-MIDAS", 0, 2000, seed=3)
    fit = first.fits["garch_midas(x)"]
    second = volcore.diagnose(fit.sample.y / 100, {"x": fit.model.covariate})
    assert (second.explanation, second.headline) == (first.explanation, first.headline)
    assert "long_term_component:x" in first.findings


def test_the_vix_is_found_to_drive_the_sp500_and_joins_the_forecasts(shared_data):
    path = shared_data / "clean" / "sp500_mfgarch.csv"
    frame = pd.read_csv(path, index_col=0, parse_dates=True)["2005":"2012"]
    verdict = volcore.diagnose(
        frame["return"], frame[["vix"]], models=["garch", "gjr"], forecasts=Scheme(0.8)
    )
    assert verdict.recommended_model == "gjr_midas(vix)"
    assert {"asymmetry", "long_term_component:vix"} <= set(verdict.findings)
    assert "long-term volatility rises as vix rises" in verdict.explanation
    assert "gjr_midas(vix)" in verdict.comparison.confidence_set()


def test_names_stay_text_in_a_notebook():
    fit = BENCHMARK["diagnose"]("GARCH-MIDAS", 0, 2000, seed=3).fits["garch_midas(x)"]
    verdict = volcore.diagnose(fit.sample.y, {"<script>": fit.model.covariate}, models="garch")
    assert verdict.recommended_model == "garch_midas(<script>)"
    assert "<script>" in repr(verdict)
    assert "<script>" not in verdict._repr_html_()


def test_a_constant_covariate_does_not_stop_the_verdict():
    returns = volcore.simulate("garch", {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}, 2000, seed=1)
    verdict = volcore.diagnose(returns, {"flat": np.ones(2000)}, models=["garch", "rwsv"])
    assert verdict.recommended_model == "garch"
    assert "constant_covariate" in {result.status for result in verdict.tests["garch"]}
