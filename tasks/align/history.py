"""Today's download joined to the stored history, where a service does not repeat itself.

Yahoo's prices differ in their last digits from one request to the next, and FRED gives only the
latest years of some series. Either would make each night's sample a new one, on which nothing
stored could be reused.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from volcore.calendar import Covariate
from volcore.series.arrays import Floats
from volcore.series.periods import PERIODS_PER_YEAR, Days, first_days
from volspec.tasks.align.returns import ReturnSeries
from volspec.tasks.align.samples import AlignedSample
from volspec.tasks.series import Drift
from volspec.tasks.study import Analysis, CovariateSource, Source

# The first periods of a download may be sums or means of less than the whole period.
_PARTIAL_PERIODS = 2


class Past(NamedTuple):
    """The stored returns of one series in one analysis, and the label of their entry."""

    analysis: str
    source: str
    frequency: str
    dates: Days
    values: Floats


class _Joined(NamedTuple):
    earlier: np.ndarray  # which stored rows go before the download
    values: Floats  # those rows' values, and then the download's


def continued_returns(
    new: ReturnSeries, pasts: Sequence[Past], drift: Drift, entry: Source
) -> ReturnSeries:
    """A series' returns, continued from those of its samples that have its own frequency."""
    own = [past for past in pasts if past.frequency == new.frequency]
    if not own:
        return new
    dates, first = np.unique(np.concatenate([past.dates for past in own]), return_index=True)
    values = np.concatenate([past.values for past in own])[first]
    # The first price at or after the start has no return.
    wanted = np.append(dates[0] - 1, dates[:-1]) >= np.datetime64(entry.start or dates[0] - 1)
    same_entry = all(past.source == entry.label for past in own)
    joined = _join(
        dates, values, new.dates, new.values, 100 * drift.noise, drift, wanted, same_entry
    )
    return replace(new, dates=np.append(dates[joined.earlier], new.dates), values=joined.values)


def continued_sample(
    new: AlignedSample, past: Past, drift: Drift, entry: Source, analysis: Analysis
) -> AlignedSample:
    """A sample of sums over weeks or months, continued from the stored sums."""
    if past.frequency != new.frequency:
        return new
    opens = np.busday_offset(first_days(past.dates, past.frequency), 0, roll="forward")
    start = max(filter(None, (entry.start, analysis.start)), default=opens[0])
    has_factors = new.regressors is not None or new.risk_free is not None
    wanted = (opens >= np.datetime64(start)) & (not has_factors)
    joined = _join(
        past.dates, past.values, new.dates, new.returns, 100 * drift.noise, drift, wanted,
        partial=_PARTIAL_PERIODS,
    )  # fmt: skip
    dates = np.append(past.dates[joined.earlier], new.dates)
    return replace(new, dates=dates, returns=joined.values)


def continued_covariate(
    new: Covariate, old: Covariate, drift: Drift, entry: CovariateSource, largest: float
) -> Covariate:
    """A covariate, continued from what the same entry gave. ``largest`` is its source's value."""
    if old.frequency != new.frequency:
        return new
    per_unit = {
        "log": 1.0,
        "difference": largest,
        "change": 100 + np.abs(new.values),
        "annualised_change": (100 + np.abs(new.values)) * PERIODS_PER_YEAR[new.frequency],
    }.get(entry.transform, np.abs(new.values))
    joined = _join(
        old.period_end, old.values, new.period_end, new.values, drift.noise * per_unit, drift,
        same_source=True, partial=_PARTIAL_PERIODS if entry.frequency else 0,
    )  # fmt: skip
    earlier = old.select(joined.earlier)
    return replace(
        new,
        period_start=np.append(earlier.period_start, new.period_start),
        period_end=np.append(earlier.period_end, new.period_end),
        available_on=np.append(earlier.available_on, new.available_on),
        values=joined.values,
    )


def _join(
    old_dates: Days,
    old: Floats,
    dates: Days,
    new: Floats,
    tolerance: float | Floats,
    drift: Drift,
    wanted: np.ndarray | bool = True,
    same_source: bool = False,
    partial: int = 0,
) -> _Joined:
    """Stored values stand where the new are within the tolerance, and before the new begin.

    The earlier ones are kept only if most shared dates agree, which another series or a rebased
    one does not. Where no date is shared, they are kept if they are of the ``same_source``.
    """
    _, in_old, in_new = np.intersect1d(old_dates, dates, assume_unique=True, return_indices=True)
    stored = np.full(len(new), np.nan)
    stored[in_new] = old[in_old]
    stands = np.abs(new - stored) <= tolerance + 1e-12 * np.abs(new)
    continues = drift.forgets and (stands[in_new].mean() > 0.5 if len(in_new) else same_source)
    if continues:
        stands[in_new[in_new < partial]] = True
    earlier = (old_dates < dates[0]) & wanted & continues
    return _Joined(earlier, np.append(old[earlier], np.where(stands, stored, new)))
