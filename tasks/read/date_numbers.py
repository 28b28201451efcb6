"""Dates that are written as numbers: 19260701, 192607, 1871.01, serial days and Unix times."""

from __future__ import annotations

import datetime

import numpy as np
import pyarrow as pa

from volcore.series.periods import SATURDAY, period_bounds, usual_gap, weekday
from volspec.tasks.problems import UserError
from volspec.tasks.read.clock import DAY, Floats, add_clock, set_times
from volspec.tasks.read.date_spelling import EXCEL_EPOCH
from volspec.tasks.read.dates import FIRST_YEAR, LAST_YEAR, Dates, Days, read_text_dates, to_days
from volspec.tasks.read.options import ReadOptions
from volspec.tasks.read.table import Indices, Table

_MATLAB_1970 = 719_529
_MOSTLY = 0.9
# The day that each program counts from, in days since 1970.
_SPREADSHEET, _R, _STATA = EXCEL_EPOCH.toordinal() - 719_163, 0, -3653
_EPOCHS = {
    _SPREADSHEET: "spreadsheet serial numbers, in days since 1900",
    _R: "days since 1970, as R writes them",
    _STATA: "days since 1960, as Stata and SAS write them",
}


def read_number_dates(
    values: Floats, cells: pa.Array, table: Table, options: ReadOptions
) -> Dates | None:
    """Read numbers as dates, by their size; None where they are no kind of date."""
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    low, size, high = np.quantile(known, [0.02, 0.5, 0.98], method="nearest")
    values = np.where(np.isfinite(values), values, 0)
    if low >= FIRST_YEAR and high <= LAST_YEAR:
        return _years(values, cells)
    if size >= 1e8:
        return _calendar_times(values, cells, table, options) or _unix(
            values, cells, table, options
        )
    whole = np.floor(values.clip(0, 1e12)).astype(np.int64)
    if size >= 1e6:
        return _packed(whole, 8, cells, table, options)
    dates = _numbered_periods(whole, cells) if low >= 10 * FIRST_YEAR else None
    if dates is None and low > 650_000 and high < 780_000 and (whole % 100 > 31).any():
        return _serials(values - _MATLAB_1970, values > 0, cells)
    # 50103 is 3 January 2005 without its zero if no number ends above 31, and else a serial day.
    short = (whole % 100).max() <= 31 and (whole // 100 % 100).max() <= 12 and len(known) >= 20
    if dates is None and (high >= 1e5 or (short and np.ptp(known) > 100)):
        dates = _packed(whole, 6, cells, table, options)
    if dates is None and low > 1000 and high < 80_000:
        dates = _day_counts(values, size, cells, table)
    return dates


def _if_mostly_read(dates: Dates, given: np.ndarray) -> Dates | None:
    return dates if (~np.isnat(dates.days)).sum() >= _MOSTLY * np.count_nonzero(given) else None


def _years(values: Floats, cells: pa.Array) -> Dates | None:
    """1871, 1871.01 to 1871.12, 1871.1 to 1871.4, or fractions of a year such as 1871.25."""
    years = np.floor(values).astype(np.int64)
    fractions = values - years
    hundredths = np.round(100 * fractions, 4)
    seen = set(hundredths[years > 0].tolist())
    if seen <= {0}:
        months = np.ones(len(years))
    elif seen <= {10, 20, 30, 40} and len(seen) > 1:
        months = 0.3 * hundredths - 2
    elif seen == {1, 2, 3, 4} and len(set(years)) > 1:
        months = 3 * hundredths - 2
    elif seen <= set(range(1, 13)):
        months = hundredths
    elif np.abs(24 * fractions - np.round(24 * fractions)).max() < 0.13:
        months = np.round(24 * fractions) // 2 + 1
    else:
        return None
    return Dates(to_days(years, np.round(months).astype(np.int64), 1), cells)


def _numbered_periods(whole: Indices, cells: pa.Array) -> Dates | None:
    """192607 for a month; 19601 or 196001 for a quarter."""
    base = 100 if whole.max() >= 100_000 else 10
    years, parts = np.divmod(whole, base)
    given = years >= FIRST_YEAR
    quarters = set(parts[given]) == {1, 2, 3, 4} and len(set(years[given])) > 1
    if base == 10 and not quarters:
        return None
    return _if_mostly_read(
        Dates(to_days(years, 3 * parts - 2 if quarters else parts, 1), cells), whole
    )


def _packed(
    whole: Indices, digits: int, cells: pa.Array, table: Table, options: ReadOptions
) -> Dates | None:
    """19260701, or else 01071926 and 260701, which are read as if they had slashes."""
    if digits == 8:
        days = to_days(whole // 10_000, whole // 100 % 100, whole % 100)
        if dates := _if_mostly_read(Dates(days, cells), whole):
            return dates
    unique, which = np.unique(whole, return_inverse=True)
    padded = [f"{number:0{digits}d}" for number in unique.tolist()]
    texts = pa.array([f"{text[:2]}/{text[2:4]}/{text[4:]}" for text in padded]).take(which)
    dates = read_text_dates(texts, table, options)
    dates.cells = cells
    return _if_mostly_read(dates, whole)


def _calendar_times(
    values: Floats, cells: pa.Array, table: Table, options: ReadOptions
) -> Dates | None:
    """202001021730 and 20200102173000."""
    digits = len(str(int(np.median(values))))
    if digits not in (12, 14) or np.abs(values).max() > 1e15:
        return None
    whole, clock = np.divmod(values.astype(np.int64), 10 ** (digits - 8))
    days = to_days(whole // 10_000, whole // 100 % 100, whole % 100)
    if dates := _if_mostly_read(Dates(days, cells), whole):
        add_clock(dates, pa.array(clock).cast(pa.string()), table, options)
    return dates


def _unix(values: Floats, cells: pa.Array, table: Table, options: ReadOptions) -> Dates:
    """Seconds or thousandths, millionths or billionths of them; one file may change its unit."""
    steps = np.digitize(np.abs(values), [1e10, 1e13, 1e16])
    usual = int(np.median(steps))
    near_1970 = np.abs(values) / 1000.0**steps < 1e8
    if (values <= 0).any() or near_1970.any():  # around 1970 the size does not tell the unit
        steps[:] = usual
    days = values / 1000.0**steps / DAY
    dates = _serials(days, (values != 0) | (values < 0).any(), cells)
    seconds = np.round(days % 1 * DAY, 3) % DAY
    set_times(dates, seconds, np.zeros(len(values)), table, options)
    return dates


def _serials(days: Floats, given: np.ndarray, cells: pa.Array) -> Dates:
    """From days since 1970, whose fractions are the time of day."""
    given = given & (np.abs(days) < 84_000)
    whole, seconds = np.divmod(np.round(np.where(given, days, 0) * DAY, 3), DAY)
    dates = whole.astype(np.int64).astype("datetime64[D]")
    return Dates(np.where(given, dates, np.datetime64("NaT")), cells, seconds)


def _day_counts(values: Floats, size: float, cells: pa.Array, table: Table) -> Dates:
    """Days since some day: that from which they end by next year, and fit a market's calendar."""
    readings = {epoch: _serials(values + epoch, values > 60, cells) for epoch in _EPOCHS}
    days = {epoch: np.unique(d.days[~np.isnat(d.days)]) for epoch, d in readings.items()}
    latest = np.datetime64(datetime.date.today()) + 366
    possible = [e for e in _EPOCHS if e == _SPREADSHEET or (days[e] <= latest).all()]
    fitting = [epoch for epoch in possible if _fits_calendar(days[epoch])]
    if not fitting and _R in possible and _has_row_names(table):
        fitting = [_R]
    epoch = (fitting or possible)[0]
    # Five days that fit only a count from 1960 are also a Sunday to Thursday week.
    if epoch in (_SPREADSHEET, _STATA) and _falls_on_weekends(days[_SPREADSHEET], size):
        raise UserError(
            f"{table.origin}: the dates are numbers of days that, counted as spreadsheets do, fall "
            "on weekends; save the file again with the dates written out"
        )
    if len(fitting or possible) > 1:
        meanings = " or on ".join(f"{days[e][0]} ({_EPOCHS[e]})" for e in fitting or possible)
        raise UserError(
            f"{table.origin}: the dates are numbers of days, which may start on {meanings}; save "
            "the file again with the dates written out"
        )
    if size < 30_000:
        span = f"{days[epoch][0]} to {days[epoch][-1]}"
        readings[epoch].notes.append(f"dates were read as {_EPOCHS[epoch]}: {span}")
    return readings[epoch]


def _fits_calendar(days: Days) -> bool:
    """Whether these are Mondays to Fridays or Saturdays, or the first or last days of months."""
    if len(days) < 10:
        return False
    on = np.bincount(weekday(days), minlength=7)
    if usual_gap(days) < 28:
        return bool(on[:SATURDAY].min() > len(days) / 10 and on[-1] <= len(days) / 100)
    first, last = period_bounds(days, "monthly")
    last_traded = not on[SATURDAY:].any() and (days > last - 5).all()
    return bool((days == first).all() or (days == last).all() or last_traded)


def _falls_on_weekends(days: Days, size: float) -> bool:
    on = np.bincount(weekday(days), minlength=7)
    five_days = (on == 0).sum() == 2 and len(days) >= 10 and usual_gap(days) == 1
    return bool(five_days and on[SATURDAY:].any() and (size < 30_000 or on[SATURDAY]))


def _has_row_names(table: Table) -> bool:
    """R numbers the rows from 1, in a first column without a label."""
    first = table.columns[0]
    return not any(first.labels) and first.text[:2].to_pylist() == ["1", "2"]
