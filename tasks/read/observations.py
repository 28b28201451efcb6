"""One series' days and values, with all that is wrong in its rows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from volspec.tasks.read import words
from volspec.tasks.read.choose import Choice
from volspec.tasks.read.dates import Days
from volspec.tasks.read.numbers import Floats, Numbers
from volspec.tasks.read.table import Indices, Mask, Table, quoted

# French's library has -99.99 and -999, and CRSP's returns -66 to -99.
_CODES = (-66, -77, -88, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999)


@dataclass
class Observations:
    """Ascending, distinct days and their values."""

    days: Days
    values: Floats
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    intraday: bool = False


def observe(choice: Choice, numbers: Numbers, table: Table) -> Observations:
    """Take a series out of its column. Only its first fault is reported, with their count."""
    group = choice.candidate.rows
    rows, values = group.rows, numbers.values[group.rows]
    found = Observations(group.days, values, list(numbers.notes))

    def fail(at: Indices, cause: str) -> None:
        more = f" (and {len(at) - 1:,} more)" if len(at) > 1 else ""
        place = f"{table.origin}, {table.place(int(at.min()))}{more}"
        found.error = found.error or f"{place}: {cause}"

    for faulty, cause in numbers.faults:
        if len(at := rows[faulty[rows]]):
            fail(at, f"{_cell(choice, at.min())} in {quoted(choice.column.label)} {cause}")
    if numbers.gaps is not None and len(at := rows[numbers.gaps[rows]]):
        found.notes.append(
            f"spreadsheet errors were taken as missing: {len(at):,}, the first "
            f"{_cell(choice, at.min())} in {table.place(at.min())}"
        )
    keep = ~np.isnan(values) & ~_coded(values, found.notes)
    undated = np.isnat(group.days)
    if len(at := rows[keep & undated]):
        text = group.dates.cells[int(at.min())].as_py()
        fail(at, f"{quoted(text)} is not a date" if text else "a value has no date")
    if any(not key for key in group.keys[:1]) and keep.any():
        fail(rows[keep], "a value has no name in the column that names the series")
    keep &= ~undated
    if not keep.all():
        rows, found.days, found.values = rows[keep], group.days[keep], values[keep]
    if not len(rows):
        found.error = found.error or f"{table.origin}: {quoted(choice.name)} has no values"
    elif (found.days[1:] == found.days[:-1]).any():
        _one_per_day(found, rows, choice, table)
    if group.misplaced is not None and not any("counted once" in note for note in found.notes):
        found.notes.append(
            f"the rows are out of order near {table.place(group.misplaced)}, and were sorted by "
            "date; check that date"
        )
    _unsign_midpoints(found, choice)
    return found


def _cell(choice: Choice, row: int) -> str:
    return quoted(str(choice.column.cells[int(row)].as_py()))


def _coded(values: Floats, notes: list[str]) -> Mask:
    """Where the value is a code for none. Such a code lies far below the true values."""
    coded = np.zeros(len(values), bool)
    if not (values <= _CODES[0]).any():
        return coded
    listed = np.isin(values, _CODES)
    lowest = values[~listed & ~np.isnan(values)].min(initial=0)
    for code in np.unique(values[listed]).tolist():
        bound = -1 if code > -99 else code if code == -99.99 else code / 2
        if lowest >= bound:
            coded |= values == code
            notes.append(f"{code:g} was taken as a code for a missing value")
    return coded


def _one_per_day(found: Observations, rows: Indices, choice: Choice, table: Table) -> None:
    """Keep each day's last row. Rows of the same moment must agree."""
    days, values, seconds = found.days, found.values, choice.candidate.rows.dates.seconds
    is_last = np.append(days[1:] != days[:-1], True)
    last = np.flatnonzero(is_last)[np.cumsum(is_last) - is_last]
    repeats = ~is_last if seconds is None else ~is_last & (seconds[rows] == seconds[rows][last])
    conflicts = np.flatnonzero(repeats & (values != values[last]))
    if len(conflicts):
        one, other = conflicts[0], last[conflicts[0]]
        more = len(np.unique(days[conflicts])) - 1
        found.error = found.error or (
            f"{table.origin}, {table.place(rows[one])} and {table.place(rows[other])}: duplicate "
            f"date {days[one]} has conflicting values of {quoted(choice.name)}, "
            f"{values[one]:.12g} and {values[other]:.12g}"
            + (f", as do {more:,} more dates" if more else "")
            + ("; if a column names the series, give --series-column" if more > 10 else "")
        )
    elif repeats.any():
        found.notes.append(
            f"rows that repeat a date with the same value were counted once: {repeats.sum():,}, "
            f"the first on {days[repeats.argmax()]}"
        )
    found.intraday = bool((~is_last & ~repeats).any())
    if found.intraday:
        found.notes.append("some days have several times of day; each day's last value was read")
    found.days, found.values = days[is_last], values[is_last]


def _unsign_midpoints(found: Observations, choice: Choice) -> None:
    if words.key(choice.label) in ("prc", "dlyprc", "mthprc") and (found.values < 0).any():
        found.values = np.abs(found.values)
        found.notes.append(
            "a negative PRC is CRSP's mark of a bid-ask average; it was made positive"
        )
