"""A covariate's lags beside a sample: the values that were public before each day."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.series import calendar, periods
from volcore.series.arrays import Floats, Ints
from volcore.series.sample import Sample

MAX_LAGS = 260
# A month of days, a year of weeks, three years of months or quarters.
DEFAULT_LAGS = {"daily": 22, "weekly": 52, "monthly": 36, "quarterly": 12}
UNDATED_LAGS = 12  # as in Conrad and Schienle's simulations
# exp(θx) would overflow for a covariate that lies more standard deviations than this from zero.
MAX_LEVEL = 100


@dataclass(frozen=True, eq=False)
class LagTable:
    """The lags in force on each day. Days that share them, as in one month, share a row.

    Attributes
    ----------
    values : one row per period and one column per lag, the latest first; NaN where not public.
    rows : the row of each day, and lastly of the day after the sample.
    least_periods : in a window with fewer periods of it, the covariate is left out.
    relative : whether the spread is the mean's height over zero, or over a lower value if any.
    """

    values: Floats
    rows: Ints
    least_periods: int = 0
    relative: bool = False

    @classmethod
    def from_days(cls, lags: Floats) -> LagTable:
        """From one row of lags for each day."""
        same = (lags[1:] == lags[:-1]) | (np.isnan(lags[1:]) & np.isnan(lags[:-1]))
        new = np.concatenate([[True], ~same.all(axis=1)])
        return cls(np.ascontiguousarray(lags[new]), np.cumsum(new) - 1)

    @property
    def lags(self) -> int:
        return self.values.shape[1]

    def first(self, lags: int) -> LagTable:
        """The table of only the latest lags."""
        merged = LagTable.from_days(self.values[:, :lags])
        return LagTable(merged.values, merged.rows[self.rows])

    def scales(self, start: int, end: int) -> tuple[float, float]:
        """The mean and spread of the latest value on the days ``start:end``.

        The spread is infinite where no effect can be estimated there.
        """
        origin, sums, seen = self._sums
        days, total, square = (sums[end] - sums[start]).tolist()
        periods = seen[self.rows[end - 1] + 1] - seen[self.rows[start]]
        shift = total / max(days, 1)
        centre, spread = origin + shift, math.sqrt(max(square / max(days, 1) - shift**2, 0.0))
        usable = periods >= self.least_periods and MAX_LEVEL * spread > abs(centre)
        if self.relative:
            latest = self.values[self.rows[start] : self.rows[end - 1] + 1, 0]
            spread = centre - float(np.fmin.reduce(latest, initial=0.0))
        return centre if days else 0.0, spread if usable and spread > 0 else math.inf

    @cached_property
    def _sums(self) -> tuple[float, Floats, Ints]:
        """The first value, running sums over days of the powers of x less it, and of periods."""
        latest = self.values[self.rows, 0]
        known = ~np.isnan(latest)
        origin = float(latest[known.argmax()]) if known.any() else 0.0
        powers = np.c_[known, latest - origin, (latest - origin) ** 2]
        sums = np.vstack([np.zeros(3), np.nancumsum(powers, axis=0)])
        return origin, sums, np.append(0, np.cumsum(~np.isnan(self.values[:, 0])))

    def latest(self) -> Floats:
        """The latest public value on each day of the sample that has one."""
        values = self.values[self.rows[:-1], 0]
        return values[~np.isnan(values)]

    def periods(self, lags: int) -> int:
        """How many of the sample's rows have a value at the first lag and at this one."""
        seen = self.values[: self.rows[-2] + 1]
        return int(np.count_nonzero(~np.isnan(seen[:, 0] + seen[:, lags - 1])))

    def most_lags(self) -> int:
        """The most lags, up to the table's, that as many periods of the sample have."""
        return next((k for k in range(self.lags, 0, -1) if self.periods(k) >= k), 0)


def lag_table(x: Any, sample: Sample, lags: int | None, next_date: Any = None) -> LagTable:
    """The lags of an array, a dated Series or a Covariate beside a sample."""
    covariate = calendar.as_covariate(x, sample.index)
    if covariate is None:
        given = len(sample.presample) + len(sample)
        if np.shape(x) != (given,):
            raise InputError(f"the covariate has the shape {np.shape(x)} for {given} returns")
        return undated_table(x, len(sample), lags)
    days = periods.as_days(sample.index)
    frequency = periods.detect_frequency(days)
    following = periods.next_date(days, frequency) if next_date is None else next_date
    days = np.append(days, periods.as_days([following]))
    if days[-1] <= days[-2]:
        raise InputError(f"next_date must come after the last return, on {days[-2]}")
    return dated_table(covariate, days, lags, frequency)


def simulation_table(x: Any, n: int, lags: int | None) -> LagTable:
    """The lags on n days that end with the covariate: weekdays, if it is dated."""
    covariate = calendar.as_covariate(x, np.empty(0, dtype="datetime64[D]"))
    if covariate is None:
        return undated_table(x, n, lags)
    days = np.busday_offset(covariate.period_end[-1], np.arange(1 - n, 2), roll="backward")
    return dated_table(covariate, days, lags)


def dated_table(
    covariate: calendar.Covariate, days: Any, lags: int | None, frequency: Any = "daily"
) -> LagTable:
    """The values that were public before each of these days, of which the last is tomorrow."""
    slower = frequency if periods.is_slower(frequency, covariate.frequency) else None
    lags = lags or DEFAULT_LAGS[slower or covariate.frequency]
    return LagTable.from_days(covariate.lags(days, lags, frequency))


def undated_table(x: Any, n: int, lags: int | None) -> LagTable:
    """The lags on n days, the last of which is the day of the last value of x."""
    padded = np.concatenate([np.full(max(n - len(x), 0), np.nan), np.asarray(x), [np.nan]])
    return LagTable.from_days(calendar.lagged(padded, None, lags or UNDATED_LAGS)[-n - 1 :])


def unusable(table: LagTable) -> str | None:
    """Why no effect of the covariate can be estimated on this table, if so."""
    values = table.latest()
    if not len(values):
        return "has no value that was public before any of the returns"
    spread, level = values.std(), abs(values.mean())
    if spread <= 1e-10 * level:
        return "is constant over the sample"
    if level > MAX_LEVEL * spread:
        return f"barely moves around {values.mean():.6g}: subtract that level, or use its changes"
    return None
