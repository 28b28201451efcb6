"""Frequencies and the days that their periods cover."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from volcore.common.errors import InputError

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
DatedBy = Literal["start", "end"]
Days = NDArray[np.datetime64]

FREQUENCIES: tuple[Frequency, ...] = ("daily", "weekly", "monthly", "quarterly", "annual")
PERIODS_PER_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}
PERIOD_NAMES: dict[str, str] = dict(
    zip(FREQUENCIES, ("day", "week", "month", "quarter", "year"), strict=True)
)
PERIOD_DAYS = {"daily": 1, "weekly": 7, "monthly": 31, "quarterly": 92, "annual": 366}
MONDAY, FRIDAY, SATURDAY = 0, 4, 5

_MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
_GAP_LIMITS = (5, 20, 60, 250)  # between the usual gaps, in days, of neighbouring frequencies


def as_days(dates: Any) -> Days:
    """Dates of any usual type as ``datetime64[D]``; a time zone keeps its local day."""
    dates = getattr(dates, "array", dates)  # of a pandas Index or Series
    if hasattr(dates, "to_timestamp"):
        dates = dates.to_timestamp()
    if getattr(dates, "tz", None) is not None:
        dates = dates.tz_localize(None)
    return np.asarray(dates).astype("datetime64[D]", copy=False)


def weekday(dates: Days) -> NDArray[np.int64]:
    """0 for Monday to 6 for Sunday."""
    return (dates.view(np.int64) + 3) % 7


def usual_weekday(dates: Days) -> int:
    """The day of the week on which most of the dates fall."""
    return int(np.bincount(weekday(dates), minlength=7).argmax())


def week_end_of(dates: Days) -> int:
    """The weekday on which the weeks of weekly returns end: their own if midweek, else Friday."""
    anchor = usual_weekday(dates)
    return anchor if MONDAY < anchor < FRIDAY else FRIDAY


def trades_on_weekends(dates: Days) -> bool:
    """Whether daily dates run through the weekend, as a crypto-currency's do."""
    return bool(np.count_nonzero(weekday(dates) >= SATURDAY) > 0.2 * len(dates))


def periods_per_year(frequency: str, dates: Days | None = None) -> int:
    """The periods by which a variance is annualised: 365 days where weekends are traded."""
    every_day = frequency == "daily" and dates is not None and trades_on_weekends(dates)
    return 365 if every_day else PERIODS_PER_YEAR[frequency]


def is_slower(frequency: str, than: str) -> bool:
    """Whether the first frequency has the longer periods."""
    return PERIOD_DAYS[frequency] > PERIOD_DAYS[than]


def usual_gap(dates: Days) -> int:
    """The lower median of the days between neighbouring dates; 1 where there is no pair."""
    gaps = np.abs(np.diff(dates.view(np.int64)))
    if not len(gaps):
        return 1
    middle = (len(gaps) - 1) // 2
    return int(np.partition(gaps, middle)[middle])


def detect_frequency(dates: Any) -> Frequency:
    """The frequency nearest to the median gap between the dates, so holes do not matter."""
    gap = usual_gap(as_days(dates))
    return FREQUENCIES[sum(gap >= limit for limit in _GAP_LIMITS)]


def checked_frequency(name: str, days: Days, stated: Frequency | None) -> Frequency:
    """The dates' frequency. Half-years taken for quarters would be public three months early."""
    if stated is not None and stated not in FREQUENCIES:
        raise InputError(f"{name}: frequency is one of {', '.join(FREQUENCIES)}, not {stated!r}")
    own, gap = detect_frequency(days), usual_gap(days)
    if stated is not None and (len(days) < 2 or is_slower(own, stated)):
        return stated
    if stated is None and own != "daily" and gap > PERIOD_DAYS[own] + 4:
        raise InputError(
            f"{name}: the dates are about {gap} days apart, which is no known frequency; "
            "set `frequency` to the period that each value covers"
        )
    return own


def repeated_frequency(days: Days, values: NDArray[np.float64], own: str) -> Frequency | None:
    """The slowest frequency whose values these merely repeat on each date of their period.

    Read as daily, such a column would give away a month's figure on the month's second day. A few
    dates may differ from their period, as after a revision or a slip. A rate that steps on any
    day, and so inside periods more often than between them, is no such column.
    """
    with np.errstate(over="ignore"):
        changes = np.flatnonzero(np.abs(np.diff(values)) > 1e-9 * np.abs(values[1:]))
    if len(changes) < 6 or len(changes) > 0.45 * len(values):
        return None
    for frequency in reversed(FREQUENCIES):
        if not is_slower(frequency, own):
            break
        end = period_bounds(days, frequency)[1]
        inside = end[changes] == end[changes + 1]
        between, uneven = np.count_nonzero(~inside), len(np.unique(end[changes[inside]]))
        if between >= max(5, 3 * uneven):
            return frequency
        periods = group_periods(days, frequency, own)
        usual = periods.medians(values)
        steps = np.count_nonzero(np.diff(usual))
        alike = np.mean(values == np.repeat(usual, periods.counts))
        if steps >= max(6, 0.75 * len(usual)) and alike > 0.9:
            return frequency
    return None


def period_bounds(dates: Any, frequency: str, week_ends: int = FRIDAY) -> tuple[Days, Days]:
    """The first and the last day of the calendar period that holds each date.

    Weeks run from Saturday to Friday, unless ``week_ends`` names another day (Monday is 0).
    """
    days = as_days(dates)
    if frequency == "daily":
        return days, days
    if frequency == "weekly":
        end = days + (week_ends - weekday(days)) % 7
        return end - 6, end
    if frequency not in _MONTHS:
        raise InputError(f"unknown frequency {frequency!r}: use one of {', '.join(FREQUENCIES)}")
    size = _MONTHS[frequency]
    first = (days.astype("datetime64[M]").view(np.int64) // size * size).view("datetime64[M]")
    return first.astype("datetime64[D]"), (first + size).astype("datetime64[D]") - 1


def covered_days(dates: Days, frequency: str, dated_by: DatedBy | None = None) -> tuple[Days, Days]:
    """The first and the last day that each value of a series of this frequency covers.

    A month, quarter or year may be dated by any of its days. A week dated Tuesday to Friday ends
    on that day, and one dated Saturday to Monday starts on it, unless ``dated_by`` says otherwise.
    """
    if frequency != "weekly":
        return period_bounds(dates, frequency)
    anchor = usual_weekday(dates)
    nominal = dates + ((anchor - weekday(dates) + 3) % 7 - 3)  # holidays move a date a little
    if dated_by == "end" or (dated_by is None and MONDAY < anchor <= FRIDAY):
        return nominal - 6, np.maximum(nominal, dates)
    return np.minimum(nominal, dates), nominal + 6


def first_days(dates: Days, frequency: str) -> Days:
    """The first day of each return's period; where the dating leaves doubt, the earliest."""
    if frequency == "daily":
        return dates
    if frequency == "weekly":
        return covered_days(dates, frequency, None if usual_weekday(dates) == MONDAY else "end")[0]
    start, end = period_bounds(dates, frequency)
    from_edge = np.minimum(dates - start, end - dates).view(np.int64)
    if np.median(from_edge) <= 7:
        return start
    return dates - (PERIOD_DAYS[frequency] - 1)  # from the middle of one period to the next's


def next_date(dates: Days, frequency: str) -> np.datetime64:
    """The expected date of the next observation, in the dating of these. Holidays are unknown."""
    last, recent = dates[-1:], dates[-60:]
    if frequency == "daily":
        traded = np.bincount(weekday(recent), minlength=7) > len(recent) / 30
        return np.busday_offset(last[0] + 1, 0, roll="forward", weekmask=traded.tolist())
    if frequency == "weekly":
        return (last + ((usual_weekday(recent) - weekday(last) + 3) % 7 + 4))[0]
    start, end = period_bounds(last, frequency)
    next_start, next_end = period_bounds(end + 1, frequency)
    if (end - last).view(np.int64)[0] <= 7:
        return next_end[0]
    return np.minimum(next_start + (last - start), next_end)[0]


@dataclass(frozen=True, eq=False)
class Periods:
    """Consecutive rows grouped by period: period i is rows ``first[i]`` to ``stop[i] - 1``."""

    first: NDArray[np.intp]
    stop: NDArray[np.intp]
    start: Days
    end: Days
    finished: NDArray[np.bool_]  # False where the data begin or end inside the period

    @property
    def counts(self) -> NDArray[np.intp]:
        """The number of rows in each period."""
        return self.stop - self.first

    def sums(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each period's sum of the rows' values."""
        return np.add.reduceat(values, self.first, axis=0)

    def medians(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each period's lower median: the value that most of its rows have, if there is one."""
        order = np.lexsort((values, np.repeat(self.first, self.counts)))
        return values[order[self.first + (self.counts - 1) // 2]]


def group_periods(
    dates: Days, frequency: str, own: str | None = None, week_ends: int = FRIDAY
) -> Periods:
    """Group ascending dates, of the frequency ``own``, into the periods of a slower one.

    A week belongs to the month or quarter that holds the day given for it.
    """
    own = own or detect_frequency(dates)
    step = min(PERIOD_DAYS[frequency], 28)  # lands in every period, and is cheaper than every date
    start, end = period_bounds(np.arange(dates[0], dates[-1] + step, step), frequency, week_ends)
    first, stop = np.searchsorted(dates, start), np.searchsorted(dates, end + 1)
    kept = (first < stop) & np.append(True, end[1:] != end[:-1])
    first, stop, start, end = first[kept], stop[kept], start[kept], end[kept]
    finished = np.ones(len(first), dtype=bool)
    finished[0] = not _has_room(dates, own, start[0], dates[0], at_start=True)
    finished[-1] &= not _has_room(dates, own, dates[-1], end[-1], at_start=False)
    return Periods(first, stop, start, end, finished)


def _has_room(
    dates: Days, own: str, left: np.datetime64, right: np.datetime64, *, at_start: bool
) -> bool:
    """Whether another observation would fit between a period's edge and the data's edge."""
    if own == "weekly":
        return bool(right - left >= np.timedelta64(7, "D"))
    if own != "daily":
        return bool(np.not_equal(*period_bounds(np.array([left, right]), own)[0]))
    if trades_on_weekends(dates):
        return bool(left < right)
    if not at_start:
        return bool(np.busday_count(left + 1, right + 1))
    new_year = right.astype("datetime64[Y]").astype("datetime64[D]")
    holiday = new_year + int(weekday(np.array([new_year]))[0] == 6)
    return bool(np.busday_count(left, right, holidays=[holiday]))
