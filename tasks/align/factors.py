"""The regressors of the mean, and the risk-free rate, beside each return."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from volcore.common.errors import did_you_mean
from volcore.series.arrays import Floats
from volcore.series.periods import (
    PERIODS_PER_YEAR,
    Days,
    first_days,
    group_periods,
    is_slower,
    period_bounds,
    week_end_of,
)
from volcore.series.sample import FACTORS
from volspec.tasks.problems import UserError
from volspec.tasks.series import PERCENT_IN, DatedSeries
from volspec.tasks.study import Analysis

_IMPLAUSIBLE_RATE = 50.0  # percent a year


def chosen_factors(
    analysis: Analysis, factors: Sequence[DatedSeries]
) -> tuple[dict[str, DatedSeries], DatedSeries | None]:
    """The regressors that an analysis's mean needs, by parameter name, and its risk-free rate."""
    known = {_plain(series.name): series for series in factors}
    if not (analysis.takes_any_regressors or analysis.mean in FACTORS or analysis.risk_free):
        return {}, None

    def find(name: str) -> DatedSeries:
        if _plain(name) not in known:
            advice = did_you_mean(name, known) if known else "no factors could be read"
            raise UserError(f"the mean needs the factor '{name}': {advice}")
        series = known[_plain(name)]
        if series.error or not series.dated:
            raise UserError(series.error or f"the factor '{name}' has no dates")
        return series

    rate = find(analysis.risk_free) if analysis.risk_free else None
    if analysis.mean in FACTORS:
        rate = rate or known.get("rf")
        chosen = {name: find(name) for name in FACTORS[analysis.mean]}
        if levels := [series.name for series in chosen.values() if series.values.min() > 0]:
            raise UserError(f"the factor '{levels[0]}' is never negative, so it is not a return")
    elif analysis.takes_any_regressors:
        others = [name for name, series in known.items() if series is not rate and name != "rf"]
        chosen = {_plain(name): find(name) for name in analysis.regressors or others}
    else:
        chosen = {}
    if rate is not None:
        _check_rate(rate)
    return chosen, rate


def on_dates(factor: DatedSeries, dates: Days, frequency: str) -> Floats:
    """A factor's value in percent for each return's period, summed where it is faster, or NaN."""
    if is_slower(factor.frequency, frequency):
        raise UserError(
            f"the factor '{factor.name}' is {factor.frequency}, but the returns are {frequency}"
        )
    values, week_ends = _in_percent(factor), week_end_of(dates)
    same_weeks = frequency == "weekly" and week_ends == week_end_of(factor.dates)
    if factor.frequency == "weekly" and not same_weeks:
        raise UserError(
            f"the weeks of the factor '{factor.name}' do not add up to the returns' periods; "
            "give daily factors"
        )
    if factor.frequency == frequency:
        keys = _period_keys(factor.dates, frequency)
    else:
        periods = group_periods(factor.dates, frequency, factor.frequency, week_ends)
        keys, values = periods.end, np.where(periods.finished, periods.sums(values), np.nan)
    wanted = _period_keys(dates, frequency)
    row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[row] == wanted, values[row], np.nan)


def _period_keys(dates: Days, frequency: str) -> Days:
    if frequency != "weekly":
        return period_bounds(dates, frequency)[1]
    middle_days = first_days(dates, frequency) + 3
    return period_bounds(middle_days, frequency, week_end_of(dates))[1]


def _in_percent(factor: DatedSeries) -> Floats:
    return PERCENT_IN[factor.unit or "percent"] * factor.values


def _check_rate(rate: DatedSeries) -> None:
    if rate.unit is None:
        raise UserError(
            f"cannot tell whether the risk-free rate '{rate.name}' is in percent or decimals; "
            "set unit in [[factors]]"
        )
    yearly = float(np.median(_in_percent(rate))) * PERIODS_PER_YEAR[rate.frequency]
    if yearly > _IMPLAUSIBLE_RATE:
        raise UserError(
            f"the risk-free rate '{rate.name}' comes to {yearly:.0f}% a year: it must be the "
            f"return of one {rate.frequency} period, not a yearly yield"
        )


def _plain(name: str) -> str:
    """``Mkt-RF`` as ``mkt_rf``."""
    return re.sub(r"\W+", "_", name.lower()).strip("_") or name
