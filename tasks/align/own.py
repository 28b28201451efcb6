"""A series' own measures of variance: from its highs and lows, and realized."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Floats
from volcore.series.periods import Days
from volcore.series.ranges import check_bars, in_percent_squared, parkinson
from volspec.tasks.problems import Problem
from volspec.tasks.series import Bars, DatedSeries, Realized

_VOLATILITY = re.compile(r"vol|st(d|dev)\b|\bsd\b|sigma(?!.?2)", re.I)


class Variances(NamedTuple):
    """In percent squared, or NaN. They have their own dates, as stored returns may come before."""

    dates: Days
    values: Floats


def own_variances(
    series: DatedSeries, dates: Days, returns: Floats
) -> tuple[dict[str, Variances], list[Problem]]:
    """``range`` and ``realized`` for each return, where the series has them, and what to know."""
    found: dict[str, Floats] = {}
    notes: list[str] = []
    problems = []
    if series.bars is not None:
        found["range"] = _ranges(series.bars, dates, notes)
    if (realized := series.realized) is not None:
        try:
            found["realized"] = _realized(realized, dates, returns, series.frequency, notes)
        except InputError as error:
            message = f"{series.origin}: '{realized.column}' is no realized variance: {error}"
            problems.append(Problem(series.name, "quality", "error", message))
    problems += [Problem(series.name, "quality", "note", note) for note in notes]
    return {name: Variances(dates, values) for name, values in found.items()}, problems


def _ranges(bars: Bars, dates: Days, notes: list[str]) -> Floats:
    faults = check_bars(bars.high, bars.low, bars.close).faults
    used = (bars.dates >= dates[0]) & (bars.dates <= dates[-1])
    cases = [
        f"{len(days):,} where {fault} (first on {days[0]})"
        for fault, rows in faults.items()
        if len(days := bars.dates[rows & used])
    ]
    if cases:
        notes.append(f"some days have no range: {'; '.join(cases)}")
    return _on(dates, bars.dates, parkinson(bars.high, bars.low, bars.close))


def _realized(
    realized: Realized, dates: Days, returns: Floats, frequency: str, notes: list[str]
) -> Floats:
    values = _on(dates, realized.dates, realized.values)
    if realized.column is None:
        return values
    volatility = bool(_VOLATILITY.search(realized.column.replace("_", " ")))
    values, what = in_percent_squared(values, returns, frequency, volatility)
    notes.append(f"by their size, the realized measures were taken as {what}")
    return values


def _on(dates: Days, own: Days, values: Floats) -> Floats:
    rows = np.minimum(np.searchsorted(own, dates), len(own) - 1)
    return np.where(own[rows] == dates, values[rows], np.nan)
