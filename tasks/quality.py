"""Checks of a series' data. They report, and never repair."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from volcore.series.periods import Days

Floats = NDArray[np.float64]

# The longest gap, in days, that holidays explain: markets in China and Japan close for up to 11.
LONG_GAP = {"daily": 12, "weekly": 15, "monthly": 45, "quarterly": 135, "annual": 500}
STALE_RUN = 5  # zero returns in a row
JUMP = 35.0  # 100 x log; a 3-for-2 split is 40.5
JUMP_SCALES = 8.0  # times the robust standard deviation of the 20 returns on either side
TREND = 0.95  # the rank correlation with time above which a level is called a trend
LIKELY_REAL = "a very large move, which the turbulent days around it suggest is real"
_SPLITS = ((3, 2), *((shares, 1) for shares in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100)))
_SHOWN = 3


def check_returns(
    dates: Days, returns: Floats, frequency: str, *, dated: bool = True, adjusted: bool = False
) -> list[str]:
    """What is suspect in returns of 100 x log: at most one line for each kind of fault.

    ``dates`` may have one more in front: the date of the first price. In a series that is known
    to be ``adjusted``, no move is called a split.
    """
    days = dates[len(dates) - len(returns) :]
    places = days if dated else _RowNumbers(len(dates) - len(returns))
    found = (
        long_gaps(dates, frequency) if dated else None,
        _stale_runs(places, returns),
        *_jumps(places, returns, adjusted),
    )
    return [line for line in found if line]


def gravest(lines: Sequence[str]) -> str:
    """The first case of the worst doubt among ``check_returns``' lines, in a few words."""
    doubts = [line for line in lines if not line.startswith(LIKELY_REAL)]
    if not doubts:
        return ""
    kind, colon, cases = doubts[-1].rpartition(": ")
    first = re.split(r"; |, | \(", cases)[0]
    return f"the jump of {first} may be an error" if "jump" in kind else kind + colon + first


def long_gaps(dates: Days, frequency: str, limit: int | None = None) -> str | None:
    """The longest stretches without data, or None."""
    gaps = np.diff(dates.view(np.int64))
    long = np.flatnonzero(gaps > (limit or LONG_GAP[frequency]))
    if not len(long):
        return None
    worst = long[np.argsort(-gaps[long], kind="stable")]
    cases = (f"{dates[i]} to {dates[i + 1]} ({gaps[i]} days)" for i in worst)
    return "no data from " + _some(cases, len(long))


def trends(values: Floats) -> bool:
    """Whether values rise or fall so steadily that they stand for time itself."""
    if len(values) < 10 or values.min() == values.max():
        return False
    ranks = np.argsort(np.argsort(values, kind="stable"))
    distinct = len(np.unique(values)) > len(values) / 4
    return distinct and abs(np.corrcoef(ranks, np.arange(len(values)))[0, 1]) > TREND


class _RowNumbers:
    """Stands in for dates where a source has none."""

    def __init__(self, offset: int) -> None:
        self.offset = offset

    def __getitem__(self, position: int) -> str:
        return f"observation {position + self.offset + 1}"


def _stale_runs(places: Days | _RowNumbers, returns: Floats) -> str | None:
    zeros = np.flatnonzero(returns == 0)
    if len(zeros) < STALE_RUN:
        return None
    first = np.flatnonzero(np.diff(zeros, prepend=-2) > 1)
    lengths = np.diff(first, append=len(zeros))
    long = np.flatnonzero(lengths >= STALE_RUN)
    if not len(long):
        return None
    worst = long[np.argsort(-lengths[long], kind="stable")]
    cases = (f"{lengths[i]} zero returns in a row from {places[zeros[first[i]]]}" for i in worst)
    return f"the price looks stale: {_some(cases, len(long))}; they are used as they are"


def _jumps(places: Days | _RowNumbers, returns: Floats, adjusted: bool) -> Iterator[str]:
    sizes = np.abs(returns)
    large = np.flatnonzero(sizes > JUMP)
    cases = defaultdict(list)
    for i in large[np.argsort(-sizes[large], kind="stable")][:100]:
        if sizes[i] > JUMP_SCALES * 1.4826 * np.median(sizes[max(i - 20, 0) : i + 21]):
            reading, likeness = _likeness(returns, i, adjusted)
            move = 100 * np.expm1(min(returns[i], 5000) / 100)
            cases[reading].append(f"{move:+.0f}% on {places[i]}{likeness}")
    for reading, found in cases.items():
        yield f"{reading}: {_some(found, len(found))}; it is used as it is"


def _likeness(returns: Floats, position: int, adjusted: bool) -> tuple[str, str]:
    """A split has the size of a round ratio, and leaves the days around it as calm as before."""
    jump = returns[position]
    near = np.append(returns[max(position - 1, 0) : position], returns[position + 1 : position + 4])
    neighbours = returns[max(position - 1, 0) : position + 2]
    if (np.abs(jump + neighbours) < 0.15 * abs(jump)).any():
        return "a jump that may be a wrong price", " (one price is out of line)"
    before = np.abs(returns[max(position - 21, 0) : max(position - 1, 0)])
    usual = np.median(before if len(before) >= 10 else np.abs(returns[:40]))
    turbulent = np.abs(near).mean() > 2 * usual
    for new, old in () if adjusted else _SPLITS:
        # Falls of a third or a half do happen, and falls of three quarters hardly ever.
        slack = 8.0 if new > 3 else 1.5 if turbulent else 2.5 if old > 1 else 5.0
        if abs(abs(jump) - 100 * np.log(new / old)) < slack and (jump < 0 or old == 1):
            like = f"a {new}-for-{old} split" if jump < 0 else f"{old}-for-{new}"
            return "a jump that may be an unadjusted split", f" (like {like})"
    if turbulent:
        return LIKELY_REAL, ""
    return "a lone jump, to be checked against another source", ""


def _some(cases: Iterable[str], count: int) -> str:
    shown = ", ".join(case for case, _ in zip(cases, range(_SHOWN), strict=False))
    return shown if count <= _SHOWN else f"{shown} and {count - _SHOWN} more"
