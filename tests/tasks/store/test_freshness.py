"""A series is stale when it has shrunk, stops among others or is overdue, and only then."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pytest

from support.runs import DAYS, column, frames, query, refresh, sample, study
from volspec.tasks.store.freshness import Watch
from volspec.tasks.store.stored import Stored

SOURCES = {"sources": dict.fromkeys("ab", "panel.csv")}
SCHEDULED = {"schedule": "30 18 * * 1-5"}
APART = {"a": "a.csv", "b": "b.csv"}


def day(n):
    return DAYS[n - 1].item()


def on_dates(name, dates, frequency="daily"):
    return replace(sample(name, len(dates)), dates=dates, frequency=frequency)


def reasons(now, before=(), *, of=None, sources=None, today=400, was=None, then=None):
    """Why each series is stale, when ``before`` was stored on the day before ``today``."""
    of, sources = of or study(), sources or SOURCES["sources"]
    stored = {
        ("main", s.series): Stored(
            1, 1, len(s.dates), "", sources[s.series], (was or {}).get(s.series), s.frequency,
            s.dates[-1].item(), 1, True, 0, None,
        )
        for s in before
    }  # fmt: skip
    today = today if isinstance(today, dt.date) else day(today)
    settings = {1: json.dumps((then or of).model_dump(mode="json"))}
    watch = Watch(of, stored, sources, settings, today - dt.timedelta(1), today)
    return {name: found.reason for (_, name), found in watch.judge(now, False).items()}


@pytest.mark.parametrize(("missed", "expected"), [(2, {}), (3, {"b": "stopped"})])
def test_a_series_that_stops_is_stale_on_its_third_day(missed, expected):
    b = sample("b", 400 - missed)
    assert reasons([sample("a"), b], [sample("a", 399), b]) == expected


def test_a_market_may_close_for_as_long_as_it_has_before():
    dates = np.delete(DAYS[:394], range(100, 105))
    assert reasons([sample("a"), on_dates("b", dates)]) == {}
    assert reasons([sample("a", 401), on_dates("b", dates)]) == {"b": "ended"}


def test_a_stock_is_not_stale_for_a_neighbours_long_weekend():
    every_day = np.arange(DAYS[0], np.datetime64("2011-07-19"))
    assert str(DAYS[399]) == "2011-07-15"  # a Friday
    assert reasons([on_dates("a", every_day), sample("b")]) == {}


def test_files_of_different_spans_are_stale_only_once_the_other_moves():
    now = [sample("a"), sample("b", 300)]
    assert reasons(now, sources=APART) == reasons(now, now, sources=APART) == {}
    assert reasons(now, [sample("a", 399), now[1]], sources=APART) == {"b": "ended"}
    assert reasons(now, now, sources=APART, was={"b": "stopped"}) == {"b": "stopped"}


def test_only_a_scheduled_study_of_an_open_period_is_overdue():
    now = [sample("a")]
    assert reasons(now, now, today=500) == {}
    assert reasons(now, now, today=403, of=study(top=SCHEDULED)) == {}
    assert reasons(now, now, today=404, of=study(top=SCHEDULED)) == {"a": "overdue"}
    assert reasons(now, today=500, of=study(top=SCHEDULED)) == {"a": "ended"}
    assert reasons(now, today=420, of=study(top=SCHEDULED, max_delay=45)) == {}
    closed = study(top=SCHEDULED, end=day(400))
    assert reasons([*now, sample("b", 300)], today=500, of=closed) == {}


@pytest.mark.parametrize(
    ("today", "expected"), [("2020-03-25", {}), ("2020-04-02", {"a": "ended"})]
)
def test_a_monthly_series_is_overdue_once_two_more_months_are_over(today, expected):
    months = np.arange("2000-01", "2020-02", dtype="datetime64[M]").astype("datetime64[D]")
    now, today = [on_dates("a", months, "monthly")], dt.date.fromisoformat(today)
    assert reasons(now, today=today, of=study(top=SCHEDULED)) == expected


def test_a_withdrawn_day_a_moving_window_and_an_edited_span_are_no_loss():
    before = [sample("a")]
    assert reasons([sample("a", 399)], before) == {}
    assert reasons([on_dates("a", DAYS[3:401])], before) == {}
    assert reasons([sample("a", 300)], before, of=study(end=day(300)), then=study()) == {}
    assert reasons([sample("a", 300)], before) == {"a": "shortened"}
    assert reasons([on_dates("a", np.delete(DAYS[:400], range(50, 80)))], before) == {
        "a": "shortened"
    }


def test_six_blanked_weeks_keep_the_last_good_results_until_forced(empty):
    refresh(empty, [sample("a"), sample("b")], SOURCES)
    before = frames(empty, "latest_returns", "latest_fits")
    blanked = [sample("a"), sample("b", 370)]
    for alerts in (1, 0):
        summary = refresh(empty, blanked, SOURCES)
        assert (summary.failed, summary.computed, len(summary.alerts)) == (("b",), 0, alerts)
    assert all(
        map(lambda a, b: a.equals(b), before, frames(empty, "latest_returns", "latest_fits"))
    )
    assert column(empty, "SELECT series FROM verdicts WHERE stale") == ["b"]
    assert f"ends on {day(370)}" in column(empty, "SELECT message FROM latest_problems")[0]
    assert refresh(empty, [sample("a"), sample("b")], SOURCES).problems == ()
    refresh(empty, blanked, SOURCES, force=True)
    stale = query(empty, "SELECT n_obs, stale_reason FROM latest_series WHERE stale")
    assert stale == [(370, "stopped")]


def test_displaced_series_come_back_with_their_forecasts(empty):
    competing = study(forecasts={"start": 380})
    refresh(empty, [sample("a"), sample("b")], SOURCES, study=competing)
    other = {"plan": {"sources": {"a": "x.csv"}}, "study": study(top={"returns": ["x.csv"]})}
    stray = refresh(empty, [sample("a", 300, seed=5)], **other)
    assert "pushes 1 series out of the latest_ views: b." in stray.problems[0].message
    assert column(empty, "SELECT count(*) FROM latest_forecasts") == [0]
    back = refresh(empty, [sample("a"), sample("b", 401)], SOURCES, study=competing)
    assert (back.computed, back.forecasts_computed, back.problems) == (2, 2, ())
    assert column(empty, "SELECT count(*) FROM latest_forecasts") == [2 * 21 + 2 * 22]
    assert column(empty, "SELECT count(*) FROM _store.returns") == [801]


def test_a_series_that_vanishes_from_its_source_is_reported(empty):
    refresh(empty, [sample("a"), sample("b")], SOURCES)
    summary = refresh(empty, [sample("a")], {"sources": {"a": "panel.csv"}})
    assert (summary.problems[0].series, summary.problems[0].step) == ("b", "freshness")
    assert [(alert.event, alert.series) for alert in summary.alerts] == [("stale", "b")]
