"""Daily variances from a day's range or from its intraday prices, all in percent squared.

A day whose prices cannot be right is NaN. Whether it is depends on that day and earlier ones alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Bools, Floats, dated, index_of
from volcore.series.calendar import Covariate
from volcore.series.order import check_order
from volcore.series.periods import (
    FRIDAY,
    PERIODS_PER_YEAR,
    Days,
    Frequency,
    group_periods,
    is_slower,
)

_ROUNDING = 2e-4  # by which a close may pass the high, in logs
_RECENT = 20  # days from which a vendor's habit is judged
_WILD = np.log(2)  # a range this wide, and five times the day's move, has a mistyped end
_GRID, _FEWEST_MOVES = 300, 4  # seconds between the prices of a realized variance; moves in a day
_MATCHED_DAYS = 500


@dataclass(frozen=True, eq=False)
class CheckedBars:
    """100 x the logs of each day's prices, NaN where unusable, and the days with each fault."""

    open: Floats
    high: Floats
    low: Floats
    close: Floats
    faults: dict[str, Bools]


def check_bars(high: Any, low: Any, close: Any = None, open: Any = None) -> CheckedBars:
    """Keep the highs, lows, opens and closes that can be right.

    A day is dropped where its high is not above its low, where its close lies outside them, or
    where its range is wild. But where over a quarter of the recent closes lie outside, they are
    adjusted and the highs and lows are not: a range is a ratio, so it is kept and the close is not.
    An open is dropped outside the range, and where most recent opens repeat the close before.
    """
    check_order(index_of(high), "highs")
    top, bottom, last, first = (_logs(prices, high) for prices in (high, low, close, open))
    width = top - bottom
    outside = (last > top + _ROUNDING) | (last < bottom - _ROUNDING)
    other_basis = _recent_share(outside) > 0.25
    before = np.append(np.nan, last[:-1])
    faults = {
        "the high is below the low": width < 0,
        "the high equals the low": width == 0,
        "the close is outside the high and low": outside & ~other_basis & (width > 0),
        "the high or the low is far out of line": (width > _WILD)
        & (width > 5 * abs(last - before)),
    }
    bad = np.any(list(faults.values()), axis=0) | np.isnan(width)
    stale = _recent_share(first == before) > 0.5
    no_open = stale | (first > top + _ROUNDING) | (first < bottom - _ROUNDING)
    kept = ((first, no_open), (top, False), (bottom, False), (last, other_basis))
    first, top, bottom, last = (np.where(bad | lost, np.nan, 100 * logs) for logs, lost in kept)
    return CheckedBars(first, top, bottom, last, faults)


def parkinson(high: Any, low: Any, close: Any = None) -> Any:
    """(log high − log low)² / (4 log 2), after Parkinson (1980). ``close`` only checks the two."""
    bars = check_bars(high, low, close)
    return dated((bars.high - bars.low) ** 2 / (4 * np.log(2)), index_of(high), "range")


def garman_klass(open: Any, high: Any, low: Any, close: Any) -> Any:
    """Garman and Klass's (1980) variance from open to close; NaN where the open is stale."""
    bars = check_bars(high, low, close, open)
    values = (bars.high - bars.low) ** 2 / 2 - (2 * np.log(2) - 1) * (bars.close - bars.open) ** 2
    return dated(values, index_of(high), "garman_klass")


def rogers_satchell(open: Any, high: Any, low: Any, close: Any) -> Any:
    """Rogers and Satchell's (1991) variance, which allows a drift; NaN where the open is stale."""
    bars = check_bars(high, low, close, open)
    up, down, move = (prices - bars.open for prices in (bars.high, bars.low, bars.close))
    return dated(up * (up - move) + down * (down - move), index_of(high), "rogers_satchell")


def realized_variance(
    days: Days, seconds: Floats, prices: Floats, opens: Floats | None = None
) -> tuple[Days, Floats]:
    """Each day's sum of squared returns between its prices, which are in order of time.

    Prices are taken every five minutes at most, since finer moves are mostly the bounce between
    bid and ask. The night is left out; ``opens`` adds the move inside the day's first bar. A day
    with fewer than four moves, or none but zeros, is NaN.
    """
    known = (prices > 0) & ~np.isnat(days)
    if not known.any():
        return days[:0], np.empty(0)
    days, slots, logs = days[known], np.ceil(seconds[known] / _GRID), 100 * np.log(prices[known])
    starts_day = np.append(True, days[1:] != days[:-1])
    ends_slot = np.append(starts_day[1:] | (slots[1:] != slots[:-1]), True)
    origins = logs[starts_day]
    if opens is not None:
        given = 100 * _logs(opens, prices)[known][starts_day]
        origins = np.where(np.isnan(given), origins, given)
    day_of, sampled = (np.cumsum(starts_day) - 1)[ends_slot], logs[ends_slot]
    follows = np.append(False, day_of[1:] == day_of[:-1])
    moves = sampled - np.where(follows, np.roll(sampled, 1), origins[day_of])
    sums, counts = np.bincount(day_of, moves**2), np.bincount(day_of, follows | (moves != 0))
    return days[starts_day], np.where((counts >= _FEWEST_MOVES) & (sums > 0), sums, np.nan)


def in_percent_squared(
    measures: Floats, returns: Floats, frequency: str = "daily", volatility: bool = False
) -> tuple[Floats, str]:
    """Realized measures of unknown unit as variances of these percent returns, and what they were.

    They may be variances or volatilities, of percent or decimal returns, by the period or by the
    year. The first 500 that have a return settle which, so that later ones change nothing.
    ``volatility`` says that they are volatilities. Values that are not positive become NaN.
    """
    measures = np.where(measures > 0, measures, np.nan)
    rows = np.flatnonzero(np.isfinite(measures) & np.isfinite(returns))[:_MATCHED_DAYS]
    if len(rows) < 20 or not returns[rows].any():
        raise InputError(f"only {len(rows)} positive values fall on the days of the returns")
    x, squares, year = measures[rows], returns[rows] ** 2, PERIODS_PER_YEAR[frequency]
    with np.errstate(all="ignore"):
        power = 2 if volatility or _misfit(x**2, squares) < _misfit(x, squares) - 10 else 1
        share = np.mean(x**power) / squares.mean()
    scales = {"percent": 1, "decimal": 1e4, "annualised percent": 1 / year}
    scales |= {"annualised decimal": 1e4 / year, "basis-point": 1e-4}
    # Without the night, a realized variance is usually half to all of the squared return.
    unit = min(scales, key=lambda unit: abs(np.log(share * scales[unit] / 0.7 + 1e-300)))
    if not 0.1 < share * scales[unit] < 5:
        raise InputError(
            f"they average {share:.3g} times the squared percent returns, which fits no usual unit"
        )
    what = f"{'volatilities' if power == 2 else 'variances'} of {unit} returns"
    return measures**power * scales[unit], what


def as_own_covariate(
    name: str, dates: Days, variances: Floats, own: Frequency, frequency: Frequency,
    week_ends: int = FRIDAY,
) -> Covariate:  # fmt: skip
    """A variance for each return, or NaN, as a covariate that is public when its period closes.

    For a slower ``frequency`` they are summed over whole periods. A missing day counts as the mean
    of its period's others, and a period that misses most of its days is left out.
    """
    known = np.isfinite(variances)
    if not is_slower(frequency, own):
        made = Covariate.from_returns(dates, variances, "absolute", name=name)
        return replace(made, made_from=None).select(known)
    periods = group_periods(dates, frequency, own, week_ends)
    counts = periods.sums(known.astype(float))
    sums = periods.sums(np.where(known, variances, 0)) * (periods.counts / np.maximum(counts, 1))
    made = Covariate(name, frequency, periods.start, periods.end, periods.end, sums)
    return made.select(periods.finished & (2 * counts >= periods.counts))


def _logs(prices: Any, like: Any) -> Floats:
    if prices is None:
        return np.full(len(like), np.nan)
    if index_of(prices) is not None and index_of(like) is not None:
        prices = prices if prices.index.equals(like.index) else prices.reindex(like.index)
    try:
        values = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the prices hold values that are not numbers") from None
    if values.shape != (len(like),):
        raise InputError(f"prices of the shape {values.shape} do not match {len(like)} highs")
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def _recent_share(flags: Bools) -> Floats:
    totals = np.cumsum(flags.astype(float))
    totals[_RECENT:] -= totals[:-_RECENT].copy()
    return totals / np.minimum(np.arange(1, len(flags) + 1), _RECENT)


def _misfit(variances: Floats, squares: Floats) -> float:
    """Twice the negative Gaussian log-likelihood, at the best multiple of these variances."""
    return float(np.log(variances * np.mean(squares / variances)).sum())
