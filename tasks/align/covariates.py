"""A dated series as a covariate: its periods, its transform and the days it became public."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from volcore.calendar import SHORT_HOLE, Covariate
from volcore.common.errors import InputError
from volcore.series.periods import (
    PERIOD_DAYS,
    PERIODS_PER_YEAR,
    SATURDAY,
    group_periods,
    is_slower,
    repeated_frequency,
    trades_on_weekends,
    usual_weekday,
)
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.quality import long_gaps, trends
from volspec.tasks.series import DatedSeries
from volspec.tasks.study import CovariateSource


def to_covariate(series: DatedSeries, spec: CovariateSource) -> Covariate:
    """The covariate that ``spec`` makes of a series.

    ``log`` and ``daily_variance`` come before any averaging to ``spec.frequency``, and the
    changes after it. A change is missing where the period before it is.
    """
    where = f"{series.origin or spec.address}: {series.name}"
    if series.error:
        raise UserError(series.error)
    if not series.dated:
        raise UserError(f"{where} has no dates, so it cannot be a covariate")
    if spec.transform in ("log", "change", "annualised_change") and np.any(series.values <= 0):
        first = int((series.values <= 0).argmax())
        raise UserError(
            f"{where} is {series.values[first]:g} on {series.dates[first]}, but the transform "
            f"{spec.transform} needs positive values; try difference or level"
        )
    values = series.values
    if spec.transform in ("log", "daily_variance"):
        values = np.log(values) if spec.transform == "log" else values**2 / 365
    try:
        covariate = Covariate.from_values(
            series.dates,
            values,
            spec.publication_lag,
            name=series.name,
            frequency=spec.frequency,
            dated_by=spec.dated_by,
            rolling=spec.rolling,
        )
    except InputError as error:
        raise UserError(f"{series.origin or spec.address}: {error}") from None
    if spec.transform in ("difference", "change", "annualised_change"):
        covariate = _changes(covariate, spec.transform)
    if len(covariate.values) < max(3, spec.rolling):
        raise UserError(
            f"{where} has too few {covariate.frequency} values: {len(covariate.values)}"
        )
    return covariate


def to_covariates(
    found: Iterable[DatedSeries], spec: CovariateSource
) -> tuple[list[Covariate], list[Problem]]:
    """The covariates of one entry of a study, with what is wrong or suspect in each."""
    covariates, problems = [], []
    for series in found:
        try:
            covariate = to_covariate(series, spec)
        except UserError as error:
            problems.append(Problem(None, "covariate", "error", str(error)))
            continue
        covariates.append(covariate)
        problems += [
            Problem(None, "covariate", "warning", f"{series.name}: {line}")
            for line in _doubts(series, covariate, spec)
        ]
        problems += [Problem(None, "read", "note", f"{series.name}: {n}") for n in series.notes]
    return covariates, problems


def _changes(covariate: Covariate, transform: str) -> Covariate:
    now, before = covariate.values[1:], covariate.values[:-1]
    if transform == "difference":
        values = now - before
    else:
        per_year = PERIODS_PER_YEAR[covariate.frequency] if transform == "annualised_change" else 1
        if per_year == PERIODS_PER_YEAR["daily"] and trades_on_weekends(covariate.period_end):
            per_year = 365
        with np.errstate(over="ignore"):
            values = 100 * ((now / before) ** per_year - 1)
    apart = (covariate.period_start[1:] - covariate.period_end[:-1]).view(np.int64)
    neighbours = apart <= (SHORT_HOLE if covariate.frequency == "daily" else 4)
    later = replace(covariate.select(slice(1, None)), values=values)
    return later.select(neighbours & np.isfinite(values))


def _odd_dates(series: DatedSeries, covariate: Covariate) -> str | None:
    """Where a value that is otherwise repeated through its period is another."""
    if not is_slower(covariate.frequency, series.frequency):
        return None
    slower = repeated_frequency(series.dates, series.values, series.frequency)
    if slower is None:
        return None
    periods = group_periods(series.dates, slower, series.frequency)
    usual = np.repeat(periods.medians(series.values), periods.counts)
    odd = np.flatnonzero(~np.isclose(series.values, usual, rtol=1e-8, atol=0))
    if not len(odd):
        return None
    more = f", and {len(odd) - 1:,} more dates differ from theirs" if len(odd) > 1 else ""
    return (
        f"it is {series.values[odd[0]]:g} on {series.dates[odd[0]]} but {usual[odd[0]]:g} in the "
        f"rest of that period{more}; each period's usual value is used"
    )


def _doubts(series: DatedSeries, covariate: Covariate, spec: CovariateSource) -> list[str]:
    doubts = []
    frequency = covariate.frequency
    if spec.frequency is None and is_slower(frequency, series.frequency):
        doubts.append(
            f"each {frequency} value is repeated on every date of its period, so it is taken as "
            f'{frequency} and known only once the period ends; set frequency = "{frequency}" to '
            f'agree, or "{series.frequency}" if it was known all along'
        )
    if odd := _odd_dates(series, covariate):
        doubts.append(odd)
    weekend = series.frequency == "weekly" and usual_weekday(series.dates) >= SATURDAY
    if weekend and spec.dated_by is None:
        doubts.append(
            "a weekend date may be its week's first day or its last; the first is assumed, which "
            'cannot look ahead; set dated_by = "start" or "end"'
        )
    limit = SHORT_HOLE + 1 if frequency == "daily" else PERIOD_DAYS[frequency] + 4
    if gaps := long_gaps(covariate.period_end, frequency, limit):
        carry = "seven days" if frequency == "daily" else "one period"
        doubts.append(f"{gaps}; a value is carried for {carry} at most")
    if spec.transform in ("level", "log") and trends(covariate.values):
        doubts.append(
            "it trends, and the tests assume a stationary covariate; "
            'consider transform = "change" or "difference"'
        )
    return doubts
