"""The periods of a slower covariate laid over the returns, each with what was public before it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from volcore.common.errors import InputError
from volcore.inference.covariates import Driver
from volcore.inference.result import Untestable
from volcore.models.base import Fit
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.calendar import Covariate, as_covariate, is_dated, lagged
from volcore.series.periods import (
    FRIDAY,
    PERIOD_DAYS,
    Frequency,
    as_days,
    detect_frequency,
    first_days,
    group_periods,
    is_slower,
    usual_weekday,
)


class Layout(NamedTuple):
    """Period i is ``counts[i]`` returns from row ``first[i]`` on.

    Attributes
    ----------
    finished : False where the sample begins or ends inside the period.
    follows : whether the period comes straight after the one before it in this layout.
    x : one row for each covariate and lag, NaN where no value was public.
    """

    first: Ints
    counts: Ints
    finished: Bools
    follows: Bools
    x: Floats

    def sums(self, values: Floats) -> Floats:
        """Each period's sum."""
        return np.add.reduceat(values, self.first)

    @property
    def known(self) -> Bools:
        """The finished periods for which every covariate has all its lags."""
        return self.finished & np.isfinite(self.x).all(axis=0)


def lay_out(
    fit: Fit, drivers: Sequence[Driver], lags: int, frequency: Frequency | None, period: int | None
) -> Layout:
    """The layout for these covariates, kept across bootstrap draws unless a draw changes it."""
    key = ("periods", tuple(driver.name for driver in drivers), lags, frequency, period)
    cache = {} if any(callable(driver.source) for driver in drivers) else drivers[0].cache
    if key not in cache:
        if period and frequency:
            raise InputError("give period or frequency, not both")
        cache[key] = (
            _by_count(fit, drivers, lags, period)
            if period
            else _by_date(fit, drivers, lags, frequency)
        )
    return cache[key]


def _by_count(fit: Fit, drivers: Sequence[Driver], lags: int, period: int) -> Layout:
    """Periods of a fixed number of returns, counted from the first, with one x for each."""
    skipped = len(fit.sample.presample)
    total = len(fit.sample) + skipped
    edges = np.clip(np.arange(skipped // period, -(-total // period) + 1) * period, skipped, total)
    rows = []
    for driver in drivers:
        values = driver.value(fit)
        if isinstance(values, Covariate):
            raise Untestable("not_applicable", f"'{driver.name}' is dated, so leave period out")
        if len(values) not in (total // period, -(-total // period)):
            raise InputError(
                f"the covariate '{driver.name}' has {len(values)} values for "
                f"{total // period} periods of {period} returns: give one for each period"
            )
        padded = np.append(np.asarray(values, dtype=float), np.nan)
        rows.append(lagged(padded, None, lags)[skipped // period :][: len(edges) - 1].T)
    counts = np.diff(edges)
    follows = np.arange(len(counts)) > 0
    return Layout(edges[:-1] - skipped, counts, counts == period, follows, np.concatenate(rows))


def _by_date(fit: Fit, drivers: Sequence[Driver], lags: int, frequency: Frequency | None) -> Layout:
    index = fit.sample.index
    if not is_dated(index):
        raise Untestable(
            "not_applicable", "the returns have no dates: give them dates, or set period"
        )
    days = as_days(index)
    own = detect_frequency(days)
    covariates = [_dated(driver, driver.value(fit), index) for driver in drivers]
    slowest = max(covariates, key=lambda covariate: PERIOD_DAYS[covariate.frequency])
    frequency = frequency or slowest.frequency
    if not is_slower(frequency, own):
        raise Untestable(
            "not_applicable",
            f"'{slowest.name}' is not slower than the {own} returns: use conrad_schienle, or "
            "set frequency",
        )
    if is_slower(slowest.frequency, frequency):
        raise Untestable(
            "not_applicable", f"'{slowest.name}' is {slowest.frequency}, so not {frequency}"
        )
    weekly = slowest.frequency == "weekly" and len(slowest.values)
    week_ends = usual_weekday(slowest.period_end) if weekly else FRIDAY
    # A week belongs to the period in which it starts, so no return begins before its period does.
    periods = group_periods(first_days(days, own), frequency, own, week_ends)
    trading_days = days if own == "daily" else None
    x = [
        covariate.averaged(frequency, trading_days, week_ends).public_before(periods.start, lags).T
        for covariate in covariates
    ]
    follows = np.concatenate([[False], periods.start[1:] == periods.end[:-1] + 1])
    return Layout(periods.first, periods.counts, periods.finished, follows, np.concatenate(x))


def _dated(driver: Driver, source: Any, index: Any) -> Covariate:
    """The covariate with its dates; one that is aligned with the returns takes theirs."""
    if not isinstance(source, Covariate) and np.isnan(np.asarray(source, dtype=float)).all():
        raise Untestable("covariate_gaps", f"'{driver.name}' has no values")
    if (covariate := as_covariate(source, index, driver.name)) is not None:
        return covariate
    if len(source) not in (len(index), len(index) + len(driver.sample.presample)):
        raise Untestable(
            "not_applicable",
            f"'{driver.name}' has no dates: give it dates, or set period to the number of "
            "returns that each of its values covers",
        )
    if np.any(np.diff(as_days(index)) == np.timedelta64(0, "D")):
        raise Untestable("not_applicable", f"'{driver.name}' has several values a day")
    return Covariate.from_values(index, np.asarray(source)[-len(index) :], name=driver.name)
