"""One analysis's sample of one series, with its covariates and factors."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from volcore.calendar import Covariate
from volcore.common.errors import did_you_mean
from volcore.models.base import MIN_OBSERVATIONS
from volcore.series.arrays import Floats
from volcore.series.behaviour import unlike_returns
from volcore.series.periods import Days, group_periods, is_slower, next_date, week_end_of
from volcore.series.ranges import as_own_covariate
from volcore.series.sample import PLAIN_MEANS
from volspec.tasks.align.factors import chosen_factors, on_dates
from volspec.tasks.align.returns import ReturnSeries
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.series import DatedSeries, Frequency
from volspec.tasks.study import Analysis, CovariateSource, Study
from volspec.tasks.study.schema import named_covariates

if TYPE_CHECKING:
    from volcore.validation.settling import Settled

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")

# The series of a panel share one copy of a covariate's public part, so a batch sends it once.
_PUBLIC_PARTS: WeakKeyDictionary[Covariate, dict[int, Covariate]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class AlignedSample:
    """What one analysis fits of one series.

    Attributes
    ----------
    returns : 100 x log. A sum over a week, month or quarter is dated by the period's last day.
    covariates : none is faster than the returns, or holds a value that is public only after
        ``next_date``.
    regressors, risk_free : in percent, a value for each return; None unless the mean uses them.
    next_date : the expected date of the next return.
    own_models : forecasts that were made elsewhere, by name, with a row for each return.
    dated : False where the source has no dates, and ``dates`` only number its rows.
    own : the series' ``range`` (Parkinson's) and ``realized`` variances in percent squared, where
        it has them: of the returns' frequency, up to the last return, and public at its close.
    """

    analysis: str
    series: str
    frequency: Frequency
    dates: Days
    returns: Floats
    next_date: np.datetime64
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    regressors: Mapping[str, Floats] | None = None
    risk_free: Floats | None = None
    dated: bool = True
    own: Mapping[str, Covariate] = field(default_factory=dict)
    own_models: Mapping[str, Settled] = field(default_factory=dict)

    def covariate(self, name: str) -> Covariate | None:
        """The user's covariate of this name, or else the series' own."""
        return self.covariates.get(name) or self.own.get(name)


def align_study(
    study: Study,
    returns: Sequence[ReturnSeries],
    covariates: Mapping[str, Covariate],
    factors: Sequence[DatedSeries] = (),
    analyses: Iterable[Analysis] | None = None,
) -> tuple[list[AlignedSample], list[Problem]]:
    """Every sample of a study, or of some of its ``analyses``, and the problems, each once."""
    unique, problems = _one_of_each_name(returns)
    from_returns = [entry for entry in study.covariates if entry.made_from]
    samples = []
    for analysis in study.analyses if analyses is None else analyses:
        known = [*covariates, *(entry.names[0] for entry in from_returns)]
        problems += _unknown_names(analysis, list(unique), known)
        for series in unique.values():
            sample, found = align(series, analysis, covariates, factors, from_returns)
            samples += [sample] if sample else []
            problems += found
    return samples, list(dict.fromkeys(problems))


def align(
    returns: ReturnSeries,
    analysis: Analysis,
    covariates: Mapping[str, Covariate] | None = None,
    factors: Sequence[DatedSeries] | None = None,
    from_returns: Iterable[CovariateSource] = (),
) -> tuple[AlignedSample | None, list[Problem]]:
    """One series' sample for one analysis, or None where it has none, and the problems.

    ``from_returns`` are the study's covariates that each series makes from its own returns.
    """
    if analysis.series is not None and not _is_named(returns.name, analysis.series):
        return None, []
    prefix = "" if analysis.name == Analysis.model_fields["name"].default else f"{analysis.name}: "
    frequency = analysis.frequency or returns.frequency
    try:
        dates, values = _subsample(returns, analysis, frequency)
        dates, values, regressors, rate, dropped = _with_factors(
            dates, values, frequency, analysis, factors or ()
        )
        _check_enough(values, frequency, analysis)
    except UserError as error:
        message = f"{returns.origin}: {error}" if returns.origin else str(error)
        return None, [Problem(returns.name, "align", "error", prefix + message)]
    problems = [Problem(returns.name, "align", "warning", prefix + dropped)] if dropped else []
    tomorrow = next_date(dates, frequency)
    trading_days = returns.dates.tobytes() if returns.frequency == "daily" else b""
    chosen = {}
    for covariate in _covariates_of(returns, analysis, covariates or {}, from_returns):
        doubt: str | None = f"{covariate.name} is not used for returns that have no dates"
        if returns.dated or covariate.made_from:
            chosen[covariate.name], doubt = _beside(
                covariate, frequency, trading_days, dates.tobytes(), tomorrow
            )
        if doubt:
            problems.append(Problem(None, "align", "warning", prefix + doubt))
    sample = AlignedSample(
        analysis.name, returns.name, frequency, dates, values, tomorrow,
        chosen, regressors or None, rate, returns.dated, _own(returns, analysis, frequency, dates),
    )  # fmt: skip
    return sample, problems


def _subsample(returns: ReturnSeries, analysis: Analysis, frequency: str) -> tuple[Days, Floats]:
    """The returns between the analysis's dates, summed over whole periods of its frequency."""
    dates, own = returns.dates, returns.frequency
    if not returns.dated and (analysis.start or analysis.end or frequency != own):
        raise UserError("the series has no dates, so start, end and frequency cannot apply")
    if is_slower(own, frequency) or (own == "weekly" != frequency):
        raise UserError(f"{own} returns do not add up to {frequency} ones")
    first = int(np.searchsorted(dates, np.datetime64(analysis.start or dates[0])))
    stop = int(np.searchsorted(dates, np.datetime64(analysis.end or dates[-1]), side="right"))
    if first >= stop:
        raise UserError(f"no returns between start and end: they run {dates[0]} to {dates[-1]}")
    if frequency == own:
        if analysis.week_ends != "friday":
            raise UserError("week_ends needs daily returns, and these are weekly already")
        return dates[first:stop], returns.values[first:stop]
    periods = group_periods(dates, frequency, own, _WEEKDAYS.index(analysis.week_ends))
    whole = periods.finished & (periods.first >= first) & (periods.stop <= stop)
    return periods.end[whole], periods.sums(returns.values)[whole]


def _with_factors(
    dates: Days, values: Floats, frequency: str, analysis: Analysis, factors: Sequence[DatedSeries]
) -> tuple[Days, Floats, dict[str, Floats], Floats | None, str]:
    """The returns that have every factor, the regressors, the risk-free rate, and a warning."""
    chosen, rate = chosen_factors(analysis, factors)
    needed = [*chosen.values(), *([rate] if rate else [])]
    if not needed or not len(dates):
        return dates, values, {}, None, ""
    columns = np.array([on_dates(factor, dates, frequency) for factor in needed])
    keep = np.isfinite(columns).all(axis=0)
    if not keep.any():
        raise UserError(f"the factors have no value from {dates[0]} to {dates[-1]}")
    lost = dates[~keep]
    warning = ""
    if len(lost):
        warning = f"returns without factors are left out: {len(lost)}, from {lost[0]} to {lost[-1]}"
    kept = [column[keep] for column in columns]
    regressors = dict(zip(chosen, kept, strict=False))
    return dates[keep], values[keep], regressors, kept[-1] if rate else None, warning


def _check_enough(values: Floats, frequency: str, analysis: Analysis) -> None:
    within = " between start and end" if analysis.start or analysis.end else ""
    if len(values) < MIN_OBSERVATIONS:
        raise UserError(
            f"too few observations: {len(values)} {frequency} returns{within}, "
            f"where a fit needs at least {MIN_OBSERVATIONS}"
        )
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise UserError(f"the returns are constant{within}, so they have no volatility")
    if analysis.mean in PLAIN_MEANS and (doubt := unlike_returns(values)):
        raise UserError(
            f"the returns {doubt}; check --kind (study key: kind), or give a level that persists "
            "a mean such as ar(1)"
        )


def _own(
    returns: ReturnSeries, analysis: Analysis, frequency: Frequency, dates: Days
) -> dict[str, Covariate]:
    week_ends, own = _WEEKDAYS.index(analysis.week_ends), {}
    for name, (days, values) in returns.own.items():
        made = as_own_covariate(name, days, values, returns.frequency, frequency, week_ends)
        made = made.select(made.period_start <= dates[-1])
        if np.count_nonzero(made.period_end >= dates[0]) >= MIN_OBSERVATIONS:
            own[name] = made
    return own


def _covariates_of(
    returns: ReturnSeries,
    analysis: Analysis,
    outside: Mapping[str, Covariate],
    from_returns: Iterable[CovariateSource],
) -> Iterable[Covariate]:
    def wanted(name: str) -> bool:
        return analysis.covariates is None or name in analysis.covariates

    yield from (covariate for name, covariate in outside.items() if wanted(name))
    for entry in from_returns:
        if entry.made_from and wanted(entry.names[0]):
            yield Covariate.from_returns(
                returns.dates,
                returns.values,
                entry.made_from,
                name=entry.names[0],
                frequency=entry.frequency,
                rolling=entry.rolling,
            )


@functools.lru_cache(maxsize=256)
def _beside(
    covariate: Covariate,
    frequency: Frequency,
    trading_days: bytes,
    dates: bytes,
    tomorrow: np.datetime64,
) -> tuple[Covariate, str | None]:
    """A covariate as one sample sees it, and any doubt; worked out once for each calendar."""
    days = np.frombuffer(trading_days, "datetime64[D]") if trading_days else None
    own = np.frombuffer(dates, "datetime64[D]")
    public = _public_part(covariate.averaged(frequency, days, week_end_of(own)), tomorrow)
    if covariate.made_from:
        return public, None
    return public, _coverage(public, own, frequency)


def _public_part(covariate: Covariate, day: np.datetime64) -> Covariate:
    """Without the values that no return can see, so that their arrival changes no result."""
    count = int(np.searchsorted(covariate.available_on, day))
    if count == len(covariate.values):
        return covariate
    parts = _PUBLIC_PARTS.setdefault(covariate, {})
    if count not in parts:
        parts[count] = covariate.select(slice(count))
    return parts[count]


def _coverage(covariate: Covariate, dates: Days, frequency: Frequency) -> str | None:
    """Where a covariate starts late or ends early; the same words for every series."""
    known = np.isfinite(covariate.lags(dates, 1, frequency)[:, 0])
    if not known.any():
        return f"{covariate.name} has no value that was public during the returns' sample"
    late = f"starts only on {covariate.period_start[0]}" if not known[:2].any() else ""
    early = f"ends on {covariate.period_end[-1]}" if not known[-1] else ""
    if not late and not early:
        return None
    span = " and ".join(filter(None, (late, early)))
    return f"{covariate.name} {span}, so it is tested on only part of the returns"


def _is_named(name: str, names: Iterable[str]) -> bool:
    return name.casefold() in map(str.casefold, names)


def _one_of_each_name(
    returns: Iterable[ReturnSeries],
) -> tuple[dict[str, ReturnSeries], list[Problem]]:
    unique: dict[str, ReturnSeries] = {}
    problems = []
    for series in returns:
        if (first := unique.setdefault(series.name, series)) is not series:
            message = (
                f"{series.origin}: the series '{series.name}' is left out, since {first.origin} "
                "has one of that name; give each [[returns]] entry its own name"
            )
            problems.append(Problem(None, "align", "error", message))
    return unique, problems


def _unknown_names(analysis: Analysis, series: list[str], covariates: list[str]) -> list[Problem]:
    missing = [("series", n, series) for n in analysis.series or () if not _is_named(n, series)]
    missing += [
        ("covariate", name, covariates)
        for _, name in named_covariates(analysis)
        if name not in covariates
    ]
    problems = []
    for what, name, known in missing:
        advice = did_you_mean(name, known)
        message = f"{analysis.name}: no {what} '{name}' could be read"
        message += f": {advice}" if known and len(advice) < 200 else ""
        problems.append(Problem(None, "align", "error", message))
    return problems
