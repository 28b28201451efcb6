"""A run computes what has changed, and ends where a run from scratch would."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from support.runs import QUICK, column, driven, frames, panel, query, refresh, sample, study
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.store import open_run, results

LATEST = (
    "latest_returns",
    "latest_fits",
    "latest_parameters",
    "latest_tests",
    "latest_forecasts",
    "latest_forecast_summaries",
    "latest_comparisons",
    "latest_confidence_sets",
)
COMPETING = study(forecasts={"models": ["garch", "gjr", "kernel"], "start": 0.8})


def assert_same(path, scratch, views=LATEST, tolerance=1e-3):
    for ours, theirs in zip(frames(path, *views), frames(scratch, *views), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, rtol=tolerance, atol=tolerance / 10)


def revised(series, row=100):
    returns = series.returns.copy()
    returns[row] += 3
    return replace(series, returns=returns)


def test_an_unchanged_refresh_computes_nothing_and_keeps_history(filled):
    ran = []
    summary = refresh(filled, panel(), ran=ran)
    assert (ran, summary.computed, summary.reused, summary.changes) == ([], 0, 6, [])
    assert query(filled, "SELECT run_id, count(*) FROM fits GROUP BY 1 ORDER BY 1") == [
        (1, 6),
        (2, 6),
    ]
    assert column(filled, "SELECT count(*) FROM latest_fits") == [6]


@pytest.mark.parametrize(
    ("change", "computed"),
    [
        ({"models": ["garch", "gjr", "arch"]}, 3),
        ({"models": ["gjr"]}, 0),
        ({"top": {"level": 0.2}}, 0),
        ({"mean": "zero"}, 6),
        ({"tests": ["li_mak"]}, 6),
    ],
)
def test_a_changed_study_computes_only_what_it_touches(filled, other, change, computed):
    assert refresh(filled, panel(), study=study(**change)).computed == computed
    refresh(other, panel(), study=study(**change))
    assert_same(filled, other, (*LATEST[:4], "verdicts"), 0)


def test_a_new_method_version_recomputes_forecasts_too(empty, monkeypatch):
    first = refresh(empty, panel("a"), study=COMPETING)
    monkeypatch.setenv("VOLSPEC_METHOD_VERSION", "next")
    second = refresh(empty, panel("a"), study=COMPETING)
    assert (second.computed, second.forecasts_computed) == (2, first.forecasts_computed)
    assert column(empty, "SELECT count(*) FROM latest_forecasts") == [first.forecasts_computed]


@pytest.mark.parametrize("scheme", [{"start": 0.8}, {"start": 900, "window": 800, "refit": 4}])
def test_appended_days_agree_with_a_run_from_scratch(empty, other, scheme, monkeypatch):
    monkeypatch.setattr(results, "MOST_VALUES", 1)  # every series is written by itself
    competing = study(forecasts={"models": ["garch", "gjr", "kernel"], **scheme})
    refresh(empty, panel("ab", 1000), study=competing)
    for before, n in ((1000, 1001), (1001, 1002), (1002, 1010)):
        summary = refresh(empty, panel("ab", n), study=competing)
        assert (summary.computed, summary.forecasts_computed) == (4, 2 * 3 * (n - before))
    refresh(other, panel("ab", 1010), study=competing)
    assert_same(empty, other)
    assert column(empty, "SELECT count(DISTINCT fingerprint) FROM fits WHERE series = 'a'") == [4]


@pytest.mark.parametrize(
    "edit",
    [
        revised,
        lambda series: replace(series, dates=np.r_[series.dates[0] - 3, series.dates[1:]]),
        lambda series: sample("a", 390),
    ],
    ids=["value", "date", "shorter"],
)
def test_a_revised_past_recomputes_that_series(empty, other, edit):
    refresh(empty, panel("ab"), study=COMPETING)
    edited = [edit(sample("a")), sample("b")]
    summary = refresh(empty, edited, study=COMPETING)
    assert (summary.computed, summary.reused) == (2, 2)
    refresh(other, edited, study=COMPETING)
    assert_same(empty, other, tolerance=0)


def test_a_revised_covariate_restarts_only_the_forecasts_that_use_it(empty):
    forecasts = {"models": ["garch", "garch_midas(x)"], "start": 780, "refit": "never"}
    midas = study(models=["garch"], forecasts=forecasts, top={"covariates": ["x.csv"]})
    refresh(empty, [driven("a", 800)], study=midas)
    series = driven("a", 801)
    assert refresh(empty, [series], study=midas).forecasts_computed == 2
    x = series.covariates["x"]
    x = replace(x, values=x.values + (np.arange(801) == 700))
    summary = refresh(empty, [replace(series, covariates={"x": x})], study=midas)
    assert (summary.computed, summary.forecasts_computed) == (1, 22)
    assert column(empty, "SELECT value FROM latest_covariates ORDER BY period_end") == list(
        x.values
    )
    assert column(empty, "SELECT count(*) FROM latest_forecasts") == [44]


def test_a_full_run_drops_what_the_study_has_dropped(empty):
    both = [QUICK | {"forecasts": {"start": 0.9}}, QUICK | {"name": "extra"}]
    refresh(empty, [*panel("ab"), sample("a", analysis="extra")], study=study(both))
    fewer = study(models=["gjr"], forecasts={"start": 0.9})
    summary = refresh(empty, panel("a"), study=fewer)
    assert (summary.computed, summary.forecasts_computed) == (0, 0)
    for view in ("latest_fits", "latest_forecasts"):
        rows = query(empty, f"SELECT DISTINCT analysis, series, model FROM {view}")
        assert rows == [("main", "a", "gjr")]
    assert column(empty, "SELECT count(*) FROM _store.returns") == [800]  # b has forecasts
    assert column(empty, "SELECT count(*) FROM fits WHERE run_id = 1") == [6]
    dropped = [(c["analysis"], c["series"]) for c in summary.changes if c["new_value"] == "absent"]
    assert dropped == [("extra", "a"), ("main", "b")]


def test_a_rerun_of_one_series_leaves_the_others(filled):
    note = Problem("c", "quality", "warning", "a long gap")
    refresh(filled, panel(), {"problems": [note]})
    summary = refresh(filled, [revised(sample("a")), revised(sample("b"))], series=["A"])
    assert (summary.computed, summary.series, summary.problems) == (2, 3, ())
    assert column(filled, "SELECT computed_in FROM latest_series ORDER BY series") == [3, 1, 1]
    assert query(filled, "SELECT run_id, series FROM latest_problems") == [(2, "c")]
    refresh(filled, panel(), series=["c"])
    assert query(filled, "FROM latest_problems") == []


def test_a_rerun_of_some_models_leaves_the_others_and_their_forecasts(empty, other):
    for path in (empty, other):
        refresh(path, panel("a"), study=COMPETING)
    assert refresh(empty, panel("a"), study=COMPETING, models=["gjr"]).computed == 0
    forced = refresh(empty, panel("a"), study=COMPETING, models=["gjr"], force=True)
    assert (forced.computed, forced.reused, forced.forecasts_computed) == (1, 1, 81)
    assert_same(empty, other, (*LATEST, "verdicts"), 0)
    refresh(empty, panel("a"), study=COMPETING, models=["arch"])
    assert column(empty, "SELECT model FROM latest_fits ORDER BY 1") == ["arch", "garch", "gjr"]
    assert refresh(empty, panel("a"), study=COMPETING).computed == 0
    assert_same(empty, other, (*LATEST, "verdicts"), 0)


def test_a_new_scheme_restarts_the_forecasts_of_models_that_were_not_selected(empty, other):
    refresh(empty, panel("a"), study=study(forecasts={"start": 380}))
    rolling = study(forecasts={"start": 380, "window": 300})
    refresh(empty, panel("a"), study=rolling, models=["gjr"])
    refresh(other, panel("a"), study=rolling)
    assert_same(empty, other, tolerance=0)


def test_a_rerun_of_one_test_replaces_only_its_rows(filled):
    (before,) = frames(filled, "latest_tests")
    assert refresh(filled, panel(), tests=["li_mak"]).computed == 0
    asked = {"series": ["a"], "models": ["gjr"], "tests": ["li_mak"], "bootstrap": 19}
    assert refresh(filled, panel(), **asked).computed == 1
    (after,) = frames(filled, "latest_tests")
    pd.testing.assert_series_equal(after.statistic, before.statistic)
    drawn = after[after.p_bootstrap.notna()]
    assert drawn[["series", "model", "test"]].values.tolist() == [["a", "gjr", "li_mak"]]
    assert refresh(filled, panel(), **asked).computed == 0
    assert refresh(filled, panel()).computed == 1
    pd.testing.assert_frame_equal(frames(filled, "latest_tests")[0], before)


def test_a_narrow_rerun_on_new_data_never_mixes_old_results_with_new(filled, other):
    edited = [revised(sample("a")), *panel("bc")]
    refresh(filled, edited, series=["a"], models=["gjr"], tests=["li_mak"])
    refresh(other, edited)
    assert_same(filled, other, (*LATEST[:4], "verdicts"), 0)


def test_a_rerun_of_one_analysis_leaves_the_others(empty):
    two = study([QUICK, QUICK | {"name": "extra"}])
    samples = [sample("a"), sample("a", 300, analysis="extra")]
    refresh(empty, samples, study=two)
    assert refresh(empty, samples, study=two, analyses=["extra"], force=True).computed == 2
    rows = query(empty, "SELECT analysis, computed_in FROM latest_series ORDER BY 1")
    assert rows == [("extra", 2), ("main", 1)]


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"series": ["aa"]}, "unknown series 'aa'"),
        ({"analyses": ["mian"]}, "unknown analysis 'mian'.*main"),
        ({"models": ["grach"]}, "unknown model 'grach'.*garch"),
        ({"tests": ["li_mac"]}, "unknown test 'li_mac'.*li_mak"),
        ({"bootstrap": -1}, "bootstrap must be"),
    ],
)
def test_a_misspelt_selection_stores_nothing(filled, selection, message):
    before = filled.read_bytes()
    with pytest.raises(UserError, match=message):
        refresh(filled, panel(), **selection)
    assert filled.read_bytes() == before


def test_a_source_that_is_down_keeps_its_last_good_results(empty):
    sources = {"a": "web", "b": "file", "c": "file"}
    refresh(empty, panel(), {"sources": sources}, study=COMPETING)
    before = frames(empty, *LATEST)
    problems = [Problem(None, "read", "error", "web: 503"), Problem("b", "read", "error", "bad")]
    down = {"sources": sources, "failed_sources": ["web"], "problems": problems}
    for _ in range(2):
        summary = refresh(empty, panel("c"), down, study=COMPETING)
        assert (summary.status, summary.failed) == ("completed_with_errors", ("a", "b"))
    for old, new in zip(before, frames(empty, *LATEST), strict=True):
        pd.testing.assert_frame_equal(old, new)
    assert column(empty, "SELECT stale FROM verdicts ORDER BY series") == [True, True, False]
    assert refresh(empty, panel(), {"sources": sources}, study=COMPETING).computed == 0
    assert query(empty, "FROM verdicts WHERE stale") == query(empty, "FROM latest_problems") == []


def test_a_lost_batch_keeps_the_last_good_results(filled):
    with open_run(study(), filled) as run:
        run.plan([sample("a", 401), *panel("bc")])
        ((batch,),) = run.stages()
        run.lost(batch, "the worker died")
        assert run.finish().problems == (Problem("a", "fit", "error", "the worker died"),)
    assert query(filled, "SELECT n_obs, stale FROM latest_series WHERE series = 'a'") == [
        (400, True)
    ]


def test_a_stored_covariate_stands_in_only_for_the_same_entry(empty):
    entry = {"source": "fred:X", "name": "x"}
    series, original = driven("a", 400), study(top={"covariates": [entry]})
    refresh(empty, [series], study=original)
    with open_run(original, empty) as run:
        (kept,) = run.stored_covariates(original.covariates[0])
        run.plan([replace(series, covariates={"x": kept})])
        assert run.cost == 0
    edited = study(top={"covariates": [entry | {"transform": "log"}]})
    with open_run(edited, empty) as run:
        assert run.stored_covariates(edited.covariates[0]) == []


def test_changes_shows_what_flipped(empty):
    tested = study(tests=["halunga_orme_asymmetry"])
    assert refresh(empty, panel("ab", 2000), study=tested).changes == []
    changes = refresh(
        empty, [sample("a", 2000, gamma=0.3), sample("b", 2000)], study=tested
    ).changes
    assert {change["series"] for change in changes} == {"a"}
    flips = {(c["kind"], c["model"]): (c["old_value"], c["new_value"]) for c in changes}
    assert flips["recommended_model", None] == ("garch", "gjr")
    assert flips["test", "garch"] == ("not rejected", "rejected")
    assert flips["findings", None] == ("none", "asymmetry")
    assert [c["matters"] for c in changes] == sorted((c["matters"] for c in changes), reverse=True)
    assert all(c["matters"] for c in changes if c["kind"] != "test")


def test_a_rerun_leaves_the_nights_changes_and_a_full_run_replaces_them(empty):
    tested = study(tests=["halunga_orme_asymmetry"])
    refresh(empty, panel("ab", 2000), study=tested)
    tilted = [sample("a", 2000, gamma=0.3), sample("b", 2000)]
    refresh(empty, tilted, study=tested)
    night = query(empty, "FROM changes")
    for name in "ab":
        assert refresh(empty, tilted, study=tested, series=[name], force=True).changes == []
    assert query(empty, "FROM changes") == night != []
    refresh(empty, tilted, study=tested)
    assert query(empty, "FROM changes") == []
