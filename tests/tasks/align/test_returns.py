"""Prices and returns to 100 x log returns, and what the quality checks report."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.dated import noise, series
from volspec.tasks.align import to_returns
from volspec.tasks.problems import every_cause

DATES = pd.bdate_range("2020-01-01", periods=300)
LOG = noise(299)
PRICES = 50 * np.exp(np.cumsum([0, *LOG]) / 100)


def said(prices, dates=DATES, **more):
    returns, problems = to_returns(series(dates, prices, "price", **more))
    return returns, [(problem.severity, problem.message) for problem in problems]


@pytest.mark.parametrize(
    ("dates", "values", "kind", "unit"),
    [
        (DATES, PRICES, "price", None),
        (DATES[1:], LOG, "log_return", "percent"),
        (DATES[1:], LOG / 100, "log_return", "decimal"),
        (DATES[1:], np.expm1(LOG / 100), "simple_return", "decimal"),
        (DATES[1:], 100 * np.expm1(LOG / 100), "simple_return", "percent"),
    ],
)
def test_every_kind_and_unit_gives_the_same_returns(dates, values, kind, unit):
    returns, problems = to_returns(series(dates, values, kind, unit))
    assert_allclose(returns.values, LOG, atol=1e-10)
    assert_array_equal(returns.dates, DATES[1:])
    assert problems == []


def test_returns_of_no_stated_kind_are_log_returns_with_a_note():
    returns, [note] = to_returns(series(DATES[1:], LOG, "return", "percent"))
    assert_array_equal(returns.values, LOG)
    assert note.severity == "note"
    assert "--kind simple_return" in note.message


def test_a_missing_price_is_not_filled_in():
    returns, problems = said(np.delete(PRICES, 100), DATES.delete(100))
    assert len(returns.values) == 298
    assert returns.values[99] == pytest.approx(LOG[99] + LOG[100])
    assert problems == []


def test_a_long_gap_is_reported_and_a_week_of_holidays_is_not():
    kept = np.r_[:50, 56:100, 140:300]
    returns, [(severity, message)] = said(PRICES[kept], DATES[kept])
    assert (severity, message) == ("warning", "no data from 2020-05-19 to 2020-07-15 (57 days)")
    assert len(returns.values) == len(kept) - 1


def test_stale_prices_are_reported_and_kept():
    prices = PRICES.copy()
    prices[10:13], prices[100:108] = prices[10], prices[100]
    returns, [(_, message)] = said(prices)
    assert f"7 zero returns in a row from {DATES[101].date()};" in message
    assert np.count_nonzero(returns.values == 0) == 9


@pytest.mark.parametrize(
    ("rows", "factor", "words"),
    [
        (slice(100, None), 1 / 2, "like a 2-for-1 split"),
        (slice(100, None), 2 / 3, "like a 3-for-2 split"),
        (slice(100, None), 10, "like 1-for-10"),
        (slice(100, 101), 100, "one price is out of line"),
    ],
)
def test_a_jump_is_reported_and_kept(rows, factor, words):
    prices = PRICES.copy()
    prices[rows] *= factor
    returns, [(severity, message)] = said(prices)
    assert severity == "warning"
    assert f"on {DATES[100].date()} ({words})" in message
    assert returns.values[99] == pytest.approx(LOG[99] + 100 * np.log(factor))


def test_large_moves_of_a_wild_series_are_no_jumps():
    assert to_returns(series(DATES[1:], 20 * LOG, "log_return", "percent"))[1] == []


@pytest.mark.parametrize("name", ["daily", "weekly"])
def test_danahers_vendor_error_is_found_and_few_stocks_are_suspected(shared_data, name):
    path = shared_data / "clean" / f"us_stocks_{name}_returns.csv"
    stocks = pd.read_csv(path, index_col=0, parse_dates=True)
    jumps = {
        ticker: problem.message
        for ticker, column in stocks.items()
        for problem in to_returns(series(column.index, column, "simple_return", "percent", name))[1]
        if "jump" in problem.message
    }
    assert {"daily": "+61% on 2016-07-05", "weekly": "+62% on 2016-07-08"}[name] in jumps["dhr"]
    assert len(jumps) <= 20


@pytest.mark.parametrize(
    ("values", "kind", "unit", "cause"),
    [
        (
            [20, 18, -37.63, 9],
            "price",
            None,
            "not positive has no log return: -37.63 on 2020-01-03",
        ),
        ([20, 0, 0, 9], "price", None, ": 0 on 2020-01-02 and 1 more"),
        ([0.1, -1, 0.2], "simple_return", "decimal", "loss of 100% or more"),
        ([5, 5, 5], "price", None, "constant"),
        ([5, 6], "price", None, "too few observations: 2"),
        ([1, np.inf, 2], "price", None, "not finite"),
        ([1, 2, 3], None, None, "--kind"),
        ([1, 2, 3], "level", None, "suit a covariate"),
        ([1, -2, 3], "log_return", None, "--unit"),
    ],
)
def test_an_unusable_series_gets_its_file_and_cause(values, kind, unit, cause):
    returns, [problem] = to_returns(series(DATES[: len(values)], values, kind, unit))
    assert returns is None
    assert (problem.series, problem.severity) == ("x", "error")
    assert problem.message.startswith("x.csv: ")
    assert cause in problem.message


def test_the_readers_error_and_notes_are_passed_on():
    returns, problems = said([], [], notes=("a note",), error="two values on one date")
    assert returns is None
    assert problems == [("note", "a note"), ("error", "two values on one date")]


def test_without_dates_a_fault_is_placed_by_its_number():
    prices = PRICES.copy()
    prices[100:] /= 2
    assert "on observation 101 " in said(prices, dated=False)[1][0][1]


@pytest.mark.parametrize(
    ("fall", "after"), [(-73, [-6, -8, 6]), (-43, [9, 5, -3]), (-55, [0, 1, 0])]
)
def test_a_crash_is_not_called_a_split(fall, after):
    returns = LOG.copy()
    returns[100:104] = fall, *after
    [problem] = to_returns(series(DATES[1:], returns, "log_return", "percent"))[1]
    assert str(DATES[101].date()) in problem.message
    assert "split" not in problem.message


def test_no_cause_hides_behind_the_count_of_another():
    messages = [f"a{i}: data/a{i}.csv: too few observations: {i}" for i in range(30)]
    line = every_cause([*messages, "oil.csv: a price that is not positive: -37.63 on 2020-04-20"])
    assert "observations: 0 (and 29 more like it)" in line
    assert "-37.63" in line
