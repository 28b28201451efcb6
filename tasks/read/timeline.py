"""Find the column, or the columns, that date a table's rows."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.tasks.problems import UserError
from volspec.tasks.read import words
from volspec.tasks.read.clock import Floats, add_clock, read_clock, split_clock
from volspec.tasks.read.date_numbers import read_number_dates
from volspec.tasks.read.date_spelling import spell_date
from volspec.tasks.read.dates import FIRST_YEAR, LAST_YEAR, Dates, read_text_dates
from volspec.tasks.read.numbers import NumberReader
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.table import Column, Table, distinct, quoted

_NEARBY = 30  # dates are looked for in so many columns at each end


def find_dates(table: Table, options: ReadOptions) -> tuple[Dates, list[Column]]:
    """The rows' dates, and the columns that are left. Rows without dates are numbered."""
    dates, used = _find(table, options)
    rest = [column for column in table.columns if column not in used]
    clock = next((column for column in rest[:_NEARBY] if _is_clock(column)), None)
    if clock and dates.dated and (dates.seconds is None or not dates.seconds.any()):
        add_clock(dates, clock.text, table, options)
    return dates, [column for column in rest if column is not clock]


def _find(table: Table, options: ReadOptions) -> tuple[Dates, list[Column]]:
    if options.date_column:
        column = table.column(options.date_column)
        return _read(column, table, options) or _refuse(column, table), [column]
    ends = [*table.columns[:_NEARBY], *table.columns[_NEARBY:][-_NEARBY:]]
    columns = [column for column in ends if column.sample]
    written = sorted((c for c in columns if c.has_dates and len(set(c.sample)) > 1), key=_merit)
    named = [column for column in columns if column.date_word in words.DATE]
    # Data means a date in Polish, Portuguese and Italian, but hardly after another column.
    named = [c for c in named if c.date_word != "data" or c.has_dates or c is columns[0]]
    for column in [c for c in written if c in named or not any(c.labels)] + named:
        if not _counts_rows(column, table) and (dates := _read(column, table, options)):
            return dates, [column]
    if not written and (split := _split_dates(columns, table, options)):
        return split
    others = [c for c in columns if c.date_word or c.has_dates or _may_be_dates(c, table)]
    others.sort(key=lambda c: (not c.date_word, len(c.sample[0]) != 8))  # before a stock's code
    for column in written + others:
        if not _counts_rows(column, table) and (dates := _read(column, table, options)):
            return dates, [column]
    return _numbered(columns, table)


def _merit(column: Column) -> tuple[bool, int]:
    """Beside the day of each row, a table may have the day of an expiry or of the download."""
    return not column.date_word, -len(set(column.sample))


def _read(column: Column, table: Table, options: ReadOptions) -> Dates | None:
    if column.has_dates:
        texts, clock = split_clock(column.cells)
        dates = read_text_dates(texts, table, options)
        dates.cells = column.cells
        if clock is not None:
            add_clock(dates, clock, table, options)
        return dates
    if not column.has_numbers:
        return None
    if all(re.fullmatch(r"\d\d\.\d{4}", text) for text in column.sample) and column.date_word:
        return read_text_dates(column.text, table, options)  # 01.2020
    return read_number_dates(_numbers(column, table), column.text, table, options)


def _numbers(column: Column, table: Table) -> Floats:
    return NumberReader(table, ReadOptions()).read(column).values


def _counts_rows(column: Column, table: Table) -> bool:
    """1, 2, 3 and so on, under whatever label."""
    if not column.sample or not re.fullmatch(r"[01](\.0)?", column.sample[0]):
        return False
    return bool((np.diff(_numbers(column, table)) == 1).all())


def _may_be_dates(column: Column, table: Table) -> bool:
    """Whether an unmarked column at an end holds long whole numbers in sequence, as dates are."""
    beside = column.position - table.columns[0].position
    if len(table.columns) < 2 or 1 < beside < len(table.columns) - 1 or not column.has_numbers:
        return False
    if words.split_label(column.label)[1] or words.key(column.label) in words.IDENTIFIERS:
        return False
    values = _numbers(column, table)
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    if not len(steps) or np.median(values) < 1600 or not steps.any():
        return False
    in_sequence = min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 20
    whole = bool((values % 1 == 0).all())
    return bool(in_sequence and (whole or (beside == 0 and not any(column.labels))))


def _is_clock(column: Column) -> bool:
    texts = column.sample
    if column.date_word not in words.TIME and not (texts and ":" in texts[0]):
        return False
    return bool(texts) and not any(np.isnan(read_clock(text)[0]) for text in texts)


def _split_dates(
    columns: list[Column], table: Table, options: ReadOptions
) -> tuple[Dates, list[Column]] | None:
    """Dates that are spread over columns: the year with a month and a day, or with a period."""
    year, month, day, quarter, period = (
        next((column for column in columns if column.date_word in group), None)
        for group in (words.YEAR, words.MONTH, words.DAY, words.QUARTER, words.PERIOD)
    )
    day = day or next((column for column in columns if column.date_word == "date"), None)
    if not any(any(column.labels) for column in columns[:2]):
        year, month, day = _unlabelled_parts(columns)
    part = month or quarter or period
    if year is None or part is None:
        return None
    if year.sample[0].isdecimal() and len(year.sample[0]) != 4:
        _refuse(year, table)
    # A year may be written only where it changes.
    years = pc.fill_null_forward(pc.if_else(year.present, year.text, None)).fill_null("")
    names, which = distinct(part.text)
    mark = "Q" if part is quarter else "W" if part.date_word in words.WEEK else ""
    parts = pa.array([mark + name if name.isdecimal() else name for name in names])
    with_day = [day] if day and month and day.has_numbers else []
    pieces = [years, parts.take(which), *(column.text for column in with_day)]
    dates = read_text_dates(pc.binary_join_element_wise(*pieces, " "), table, options)
    if averages := [i for i, name in enumerate(names) if name in ("M13", "Q05")]:  # of a year
        dates.left_out = np.isin(which, averages)
    return dates, [year, part, *with_day]


def _unlabelled_parts(columns: list[Column]) -> tuple[Column | None, Column | None, Column | None]:
    """A year, a month and perhaps a day in the first columns of a table with no labels there."""

    def within(column: Column, low: int, high: int) -> bool:
        return all(text.isdecimal() and low <= int(text) <= high for text in column.sample)

    if len(columns) < 3 or not within(columns[0], FIRST_YEAR, LAST_YEAR):
        return None, None, None
    named = all(spell_date(f"2000 {text}") for text in columns[1].sample)
    if not (within(columns[1], 1, 12) or (named and not columns[1].has_numbers)):
        return None, None, None
    return columns[0], columns[1], columns[2] if columns[3:] and within(columns[2], 1, 31) else None


def _numbered(columns: list[Column], table: Table) -> tuple[Dates, list[Column]]:
    """Number the rows, unless a column seems to hold dates in a spelling that is not known."""
    counters = [column for column in columns[:1] if _counts_rows(column, table)]
    for column in columns:
        coded = 2 * sum(bool(re.search(r"\d\D+\d", text)) for text in column.sample)
        datelike = not column.has_numbers and coded > len(column.sample)
        marked = column.date_word in words.ANY_DATE - words.DAY - words.QUARTER
        if column not in counters and (datelike or marked):
            _refuse(column, table)
    days = np.arange(len(table.lines)).astype("datetime64[D]")
    note = "there are no dates, so the rows were taken to be days, oldest first"
    used = counters if len(columns) > 1 else []
    return Dates(days, pa.nulls(len(days), pa.string()), notes=[note], dated=False), used


def _refuse(column: Column, table: Table) -> Dates:
    row = int(column.present.argmax())
    raise UserError(
        f"{table.origin}, {table.place(row)}: cannot read {quoted(column.text[row].as_py())} in "
        f"{quoted(column.label)} as a date; write dates like 2024-01-31, or name their column "
        f"with {setting('date_column')}"
    )
