"""Prices, simple returns and log returns as 100 x log returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from volcore.series.arrays import Floats
from volcore.series.periods import Days
from volspec.tasks.align.own import Variances, own_variances
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.quality import check_returns
from volspec.tasks.series import PERCENT_IN, DatedSeries, Frequency

_NAME_THE_KIND = "--kind price, log_return or simple_return (study key: kind)"
_TAKEN_AS_LOG = (
    "the returns are taken as log returns; if they are simple, say --kind simple_return "
    "(study key: kind)"
)


@dataclass(frozen=True, eq=False)
class ReturnSeries:
    """One series as 100 x log returns, on its own calendar."""

    name: str
    dates: Days
    values: Floats
    frequency: Frequency
    origin: str = ""
    dated: bool = True
    own: Mapping[str, Variances] = field(default_factory=dict)


def to_returns(series: DatedSeries) -> tuple[ReturnSeries | None, list[Problem]]:
    """The series' returns, or None where it cannot be used, and what is suspect in it.

    A return runs from one known price to the next: a missing price is never filled in.
    """
    problems = [Problem(series.name, "read", "note", note) for note in series.notes]
    if series.error:
        return None, [*problems, Problem(series.name, "read", "error", series.error)]
    try:
        values = _log_returns(series)
    except UserError as error:
        message = f"{series.origin}: {error}" if series.origin else str(error)
        return None, [*problems, Problem(series.name, "quality", "error", message)]
    if series.kind == "return" and not any("log return" in note for note in series.notes):
        problems.append(Problem(series.name, "read", "note", _TAKEN_AS_LOG))
    suspect = check_returns(
        series.dates, values, series.frequency, dated=series.dated, adjusted=series.adjusted
    )
    problems += [Problem(series.name, "quality", "warning", line) for line in suspect]
    dates = series.dates[len(series.dates) - len(values) :]
    own, found = own_variances(series, dates, values)
    about = series.frequency, series.origin, series.dated
    return ReturnSeries(series.name, dates, values, *about, own), problems + found


def _log_returns(series: DatedSeries) -> Floats:
    values = series.values
    if len(values) < 3:
        raise UserError(f"too few observations: {len(values)}")
    _refuse(series, ~np.isfinite(values), "the value is not finite")
    if values.min() == values.max():
        raise UserError(f"the series is constant (always {values[0]:g}), so it has no volatility")
    if series.question and (series.kind in (None, "level") or series.unit is None):
        raise UserError(f"cannot tell how to read it: {series.question}")
    if series.kind in (None, "level"):
        doubt = "cannot tell whether these are prices or returns"
        if series.kind == "level":
            doubt = "these look like levels, which suit a covariate; if they are prices or returns"
        raise UserError(f"{doubt}: say {_NAME_THE_KIND}")
    if series.kind == "price":
        _refuse(series, values <= 0, "a price that is not positive has no log return")
        return 100 * np.diff(np.log(values))
    if series.unit is None:
        raise UserError(
            "cannot tell whether the returns are in percent or decimals; "
            "say --unit percent or decimal (study key: unit)"
        )
    percent = values * PERCENT_IN[series.unit]
    if series.kind != "simple_return":
        return percent
    _refuse(series, percent <= -100, "a loss of 100% or more has no log return")
    return 100 * np.log1p(percent / 100)


def _refuse(series: DatedSeries, bad: np.ndarray, cause: str) -> None:
    if not bad.any():
        return
    first, count = int(bad.argmax()), int(bad.sum())
    place = f"on {series.dates[first]}" if series.dated else f"at observation {first + 1}"
    more = f" and {count - 1} more" if count > 1 else ""
    raise UserError(
        f"{cause}: {series.values[first]:g} {place}{more}; correct it, or leave it out with "
        "start or end in [[returns]]"
    )
