"""Covariates, and the one rule for which of their values were public before a day."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from volcore.common.errors import InputError
from volcore.series.arrays import index_of
from volcore.series.order import check_order, is_dated
from volcore.series.periods import (
    FRIDAY,
    PERIOD_DAYS,
    SATURDAY,
    DatedBy,
    Days,
    Frequency,
    as_days,
    checked_frequency,
    covered_days,
    detect_frequency,
    first_days,
    group_periods,
    is_slower,
    period_bounds,
    repeated_frequency,
    trades_on_weekends,
    usual_weekday,
    week_end_of,
    weekday,
)

Floats = NDArray[np.float64]

SHORT_HOLE = 7  # calendar days over which a daily value is carried; a slower one, one period
FROM_RETURNS = {"squared": np.square, "absolute": np.abs}


@dataclass(frozen=True, eq=False, repr=False)
class Covariate:
    """An explanatory variable whose every value knows its period and the day it became public.

    A value serves on a day only if ``available_on`` is before that day. Periods ascend, and
    missing values are left out.

    Attributes
    ----------
    rolling : int
        ``lags`` gives means over this many values: the returns' trading days for a daily
        covariate, else its own periods. ``values`` are as they were before that mean.
    made_from : str or None
        ``squared`` or ``absolute`` for a covariate made from the returns, which a bootstrap
        rebuilds.
    """

    name: str
    frequency: Frequency
    period_start: Days
    period_end: Days
    available_on: Days
    values: Floats
    rolling: int = 1
    made_from: str | None = None

    def __repr__(self) -> str:
        span = f", {self.period_start[0]} to {self.period_end[-1]}" if len(self.values) else ""
        return f"Covariate({self.name!r}, {len(self.values)} {self.frequency} values{span})"

    @classmethod
    def from_series(cls, series: Any, publication_lag: int = 0, **options: Any) -> Covariate:
        """A covariate from a dated pandas Series; ``options`` are those of ``from_values``."""
        if not is_dated(getattr(series, "index", None)):
            raise InputError("the covariate needs dates: give a Series with a DatetimeIndex")
        if hasattr(series.index, "end_time"):
            options.setdefault("dated_by", "end")
        dates = getattr(series.index, "end_time", series.index)
        options.setdefault("name", "x" if series.name is None else str(series.name))
        return cls.from_values(dates, _numbers(series), publication_lag, **options)

    @classmethod
    def from_values(
        cls,
        dates: Any,
        values: Any,
        publication_lag: int = 0,
        *,
        name: str = "x",
        frequency: Frequency | None = None,
        dated_by: DatedBy | None = None,
        rolling: int = 1,
    ) -> Covariate:
        """A covariate from dates and values in any order.

        Parameters
        ----------
        publication_lag : int
            Days from the end of a period to the day on which its value is public.
        frequency : str, optional
            By default that of the dates, or a slower one whose values are repeated on every
            date of their period. Values that are faster than this are averaged.
        dated_by : {"start", "end"}, optional
            Which day of its week a weekly value is dated by.
        """
        if publication_lag < 0 or rolling < 1:
            raise InputError(f"{name}: publication_lag must be 0 or more, and rolling 1 or more")
        days, numbers = _in_order(name, as_days(dates), _numbers(values))
        own = checked_frequency(name, days, frequency)
        slower = repeated_frequency(days, numbers, own)
        if slower and not (frequency and is_slower(slower, frequency)):
            periods = group_periods(days, slower, own)
            own, start, end, numbers = slower, periods.start, periods.end, periods.medians(numbers)
        else:
            start, end = covered_days(days, own, dated_by)
        if len(twice := np.flatnonzero(start[1:] == start[:-1])):
            raise InputError(f"{name}: two {own} values for the period ending {end[twice[0]]}")
        made = cls(name, own, start, end, end + int(publication_lag), numbers)
        return replace(made.averaged(frequency or own), rolling=int(rolling))

    @classmethod
    def from_returns(
        cls,
        dates: Any,
        returns: Any,
        made_from: str = "squared",
        *,
        name: str | None = None,
        frequency: Frequency | None = None,
        rolling: int = 1,
    ) -> Covariate:
        """The ``squared`` or ``absolute`` returns, averaged where ``frequency`` is slower."""
        if made_from not in FROM_RETURNS:
            raise InputError(f"made_from is {' or '.join(FROM_RETURNS)}, not {made_from!r}")
        days = as_days(dates)
        own = detect_frequency(days)
        start = first_days(days, own)
        end = np.maximum(days, np.minimum(covered_days(days, own)[1], _day_before_next(start)))
        values = FROM_RETURNS[made_from](_numbers(returns))
        made = cls(name or f"{made_from}_returns", own, start, end, end, values, 1, made_from)
        return replace(made.averaged(frequency or own), rolling=rolling)

    def rebuilt(self, dates: Any, returns: Any) -> Covariate:
        """This covariate beside other returns on these dates: itself, unless made from them."""
        if self.made_from is None:
            return self
        new = Covariate.from_returns(dates, returns, self.made_from, frequency=self.frequency)
        if not len(new.values):
            return self
        earlier = self.period_end < new.period_start[0]
        joined: dict[str, Any] = {
            field: np.concatenate([getattr(self, field)[earlier], getattr(new, field)])
            for field in ("period_start", "period_end", "available_on", "values")
        }
        return replace(self, **joined)

    def select(self, rows: Any) -> Covariate:
        """The same covariate with only these rows."""
        return replace(
            self,
            period_start=self.period_start[rows],
            period_end=self.period_end[rows],
            available_on=self.available_on[rows],
            values=self.values[rows],
        )

    def averaged(
        self, frequency: Frequency, trading_days: Days | None = None, week_ends: int = FRIDAY
    ) -> Covariate:
        """Means over the finished periods of a slower frequency; itself for any other.

        A mean is public once its period has ended and its last value is public. With
        ``trading_days``, a daily covariate is first read on those days.
        """
        if not is_slower(frequency, self.frequency):
            return self
        if trading_days is not None and self.frequency == "daily":
            fine = self._on_days(trading_days)
        else:
            fine = self._on_grid()
        fine = replace(fine, values=_rolling_mean(fine.values, self.rolling), rolling=1)
        if self.frequency != "daily" and len(self.values):  # the grid runs past the last value
            fine = fine.select(fine.period_end <= self.period_end[-1])
        fine = fine.select(np.isfinite(fine.values))
        if not len(fine.values):
            return replace(fine, frequency=frequency)
        periods = group_periods(fine.period_end, frequency, self.frequency, week_ends)
        public = np.maximum(periods.end, fine.available_on[periods.stop - 1])
        means = periods.sums(fine.values) / periods.counts
        slow = Covariate(
            self.name, frequency, periods.start, periods.end, public, means, 1, self.made_from
        )
        return slow.select(periods.finished)

    def lags(self, dates: Any, k: int = 1, frequency: Frequency | None = None) -> Floats:
        """For each return, the k latest values that were public before its period began.

        A daily covariate is read on the returns' own trading days and then lagged, so Monday gets
        Friday's value even where there is one for Sunday. A covariate that is faster than the
        returns is averaged over their periods. A value is carried over a hole of at most seven
        days, or of one period if it is not daily.

        Parameters
        ----------
        dates : array of dates
            The returns' dates, ascending, of the ``frequency`` given or detected.

        Returns
        -------
        ndarray, (len(dates), k)
            The latest value first; NaN where there is none.
        """
        days = as_days(dates)
        if not len(days):
            return np.empty((0, k))
        frequency = frequency or detect_frequency(days)
        if frequency == "daily" and self.frequency == "daily":
            read = self._on_days(days)
            return read._latest(np.searchsorted(read.available_on, days), k)
        slow = self.averaged(frequency, week_ends=week_end_of(days))
        return slow.public_before(first_days(days, frequency), k)

    def public_before(self, days: Days, k: int = 1) -> Floats:
        """The k latest periods' values that were public before each day, the latest first."""
        grid = self._on_grid()
        return grid._latest(np.searchsorted(grid.available_on, days), k)

    def _latest(self, counts: NDArray[np.intp], k: int) -> Floats:
        """For each count, the last k of that many leading values."""
        padded = np.concatenate([np.full(k, np.nan), _rolling_mean(self.values, self.rolling)])
        return sliding_window_view(padded, k)[:, ::-1][counts]

    def _on_days(self, days: Days) -> Covariate:
        """One row for each trading day, and for its own dates that lead up to the first."""
        before = self.period_end[: np.searchsorted(self.period_end, days[0])]
        if not trades_on_weekends(days[:14]):
            before = before[weekday(before) < SATURDAY]
        if len(before) and before[-1] + SHORT_HOLE < days[0]:
            before = before[:0]
        days = np.concatenate([before, days])
        return self._read_on(days, days, SHORT_HOLE)

    def _on_grid(self) -> Covariate:
        """One row for every period from the first to the second after the last."""
        if self.frequency == "daily" or not len(self.values):
            return self
        size = PERIOD_DAYS[self.frequency]
        first, last = self.period_end[0], self.period_end[-1]
        if self.frequency == "weekly":
            week_ends = usual_weekday(self.period_end)
            start, end = period_bounds(np.arange(first - 3, last + 15, 7), "weekly", week_ends)
            row = np.minimum(np.searchsorted(self.period_end, end - 3), len(self.values) - 1)
            end = np.where(abs(self.period_end[row] - end) <= 3, self.period_end[row], end)
        else:
            start, end = period_bounds(np.arange(first, last + 2 * size, 28), self.frequency)
            end, rows = np.unique(end, return_index=True)
            start = start[rows]
        return self._read_on(start, end, size + 3)

    def _read_on(self, start: Days, end: Days, carry: int) -> Covariate:
        """The value in force at the end of each of these periods, if at most ``carry`` days old."""
        if not len(self.values):
            return self
        row = np.maximum(np.searchsorted(self.period_end, end, side="right") - 1, 0)
        age = (end - self.period_end[row]).view(np.int64)
        values = np.where((age >= 0) & (age <= carry), self.values[row], np.nan)
        public = np.maximum.accumulate(self.available_on[row] + age)
        return replace(self, period_start=start, period_end=end, available_on=public, values=values)


def as_covariate(x: Any, dates: Any, name: str | None = None) -> Covariate | None:
    """``x`` as a Covariate, or None where it is simply aligned with the returns, row by row.

    ``dates`` is the returns' index, or None where they have none.
    """
    dated = isinstance(x, Covariate) or is_dated(getattr(x, "index", None))
    if not dated:
        return None
    if not is_dated(dates):
        if isinstance(x, Covariate):
            raise InputError(f"{x.name} is dated, so the returns must be a dated Series too")
        return None
    if isinstance(x, Covariate):
        return x
    days = as_days(dates)
    aligned = np.array_equal(as_days(x.index), days)
    if aligned and np.any(days[1:] == days[:-1]):  # intraday, where the rows say more than days
        return None
    covariate = Covariate.from_series(x, name=name) if name else Covariate.from_series(x)
    if covariate.frequency == "daily" or not aligned:
        return covariate
    return covariate if is_slower(covariate.frequency, detect_frequency(days)) else None


def lagged(x: Any, dates: Any, k: int = 1, n: int | None = None) -> Floats:
    """Lags 1 to k of any covariate, a row for each return, NaN where no value was public.

    Parameters
    ----------
    x : array, dated Series or Covariate
        An array is aligned with the returns: ``x[t]`` is observed at t.
    dates : index or None
        The returns' dates.
    n : int, optional
        The number of returns, where they have no dates.
    """
    if (covariate := as_covariate(x, dates)) is not None:
        return covariate.lags(dates, k)
    check_order(index_of(x), "covariate")
    values = _numbers(x)
    n = len(dates) if n is None and dates is not None else n
    if n is not None and len(values) != n:
        raise InputError(f"the covariate has {len(values)} values for {n} returns")
    values = np.where(np.isfinite(values), values, np.nan)
    return sliding_window_view(np.concatenate([np.full(k, np.nan), values[:-1]]), k)[:, ::-1].copy()


def _numbers(values: Any) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the covariate holds values that are not numbers") from None
    if numbers.ndim != 1:
        raise InputError(f"a covariate is one series, but this has the shape {numbers.shape}")
    return numbers


def _in_order(name: str, days: Days, values: Floats) -> tuple[Days, Floats]:
    if len(days) != len(values):
        raise InputError(f"{name}: {len(values)} values for {len(days)} dates")
    known = np.isfinite(values) & ~np.isnat(days)
    if not known.any():
        raise InputError(f"{name}: the covariate has no values")
    order = np.argsort(days[known], kind="stable")
    return days[known][order], values[known][order]


def _day_before_next(start: Days) -> Days:
    return np.append(start[1:] - 1, start[-1] + 366)


def _rolling_mean(values: Floats, window: int) -> Floats:
    if window == 1:
        return values
    means = np.full(len(values), np.nan)
    if len(values) >= window:
        means[window - 1 :] = sliding_window_view(values, window).mean(axis=1)
    return means
