"""The series that a table holds, whether it is wide, long, or several tables side by side."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.tasks.read import words
from volspec.tasks.read.dates import Dates, Days
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.table import Column, Indices, Table, distinct
from volspec.tasks.read.timeline import find_dates


@dataclass(eq=False)
class Rows:
    """The rows of one asset, in order of time."""

    dates: Dates
    rows: Indices
    keys: tuple[str, ...] = ()  # what names the asset in a long table

    @cached_property
    def days(self) -> Days:
        """Each row's day. Series with no gaps share this array."""
        days = self.dates.days[self.rows]
        days.flags.writeable = False
        return days

    @cached_property
    def misplaced(self) -> int | None:
        """Where a file that is otherwise in order of date is not, as after a mistyped year."""
        rows = self.rows[~np.isnat(self.days)]
        if self.dates.seconds is not None:
            rows = rows[np.unique(self.days[~np.isnat(self.days)], return_index=True)[1]]
        steps = np.diff(rows)
        against = np.flatnonzero(steps < 0 if (steps > 0).sum() > len(steps) / 2 else steps > 0)
        if not 0 < len(against) <= len(steps) / 20:
            return None
        pair = rows[against[0] : against[0] + 2]
        return int(pair[1] if against[0] == len(steps) - 1 else pair[0])


@dataclass(eq=False)
class Candidate:
    """One column in one asset's rows: a series that might be read."""

    column: Column
    rows: Rows

    @property
    def labels(self) -> tuple[str, ...]:
        """The keys of its rows and the labels of its column."""
        return (*self.rows.keys, *self.column.labels)


def find_candidates(table: Table, options: ReadOptions) -> list[Candidate]:
    """Every column that is not a date or a key, for every asset."""
    found = []
    strips = _side_by_side(_stack_months(table), options)
    for strip in strips:
        dates, columns = find_dates(strip, options)
        if len(strips) > 1:
            dates.notes.append(
                f"each series has the dates on its left; {setting('date_column')} dates all alike"
            )
        keys = _find_keys(strip, columns, dates, options)
        columns = [column for column in columns if column not in keys]
        found += [Candidate(column, rows) for rows in _group(dates, keys) for column in columns]
    return found


def _side_by_side(table: Table, options: ReadOptions) -> list[Table]:
    """Split a table in which each asset has its own column of dates, as Bloomberg lays them out."""
    columns = table.columns
    first = next((c for c in columns if c.has_dates or c.date_word in words.DATE), None)
    if first is None or options.date_column:
        return [table]
    later = [
        i for i in range(columns.index(first) + 1, len(columns)) if _restarts(columns[i], first)
    ]
    strips = [columns[start:stop] for start, stop in pairwise([0, *later, len(columns)])]
    if not later or not all(any(column.has_numbers for column in strip[1:]) for strip in strips):
        return [table]
    return [replace(table, columns=strip) for strip in strips]


def _restarts(column: Column, first: Column) -> bool:
    """Whether a column dates the columns after it. An expiry, which repeats, does not."""
    if column.date_word and column.date_word == first.date_word:
        return True
    return column.has_dates and all(
        pc.count_distinct(dates.cells).as_py() > 0.9 * dates.present.sum()
        for dates in (column, first)
    )


def _stack_months(table: Table) -> Table:
    """Turn a row for each year and a column for each month or quarter into one series."""
    keys = [words.key(column.label) for column in table.columns[:20]]
    numbers = [re.fullmatch(r"q(?:tr)?([1-4])", key) for key in keys]
    quarters = {i: f"Q{found[1]}" for i, found in enumerate(numbers) if found}
    months = {i: f"M{words.MONTHS[key]}" for i, key in enumerate(keys) if key in words.MONTHS}
    periods = months if len(set(months.values())) == 12 else quarters
    years = table.columns[0]
    if len(periods) not in (4, 12) or not all(len(text) == 4 for text in years.sample):
        return table
    dates = [pc.binary_join_element_wise(years.text, name, " ") for name in periods.values()]
    values = [table.columns[i].text for i in periods]
    table.columns = [
        Column(("date",), 1, pa.concat_arrays(dates)),
        Column(("",), 2, pa.concat_arrays(values)),
    ]
    table.lines = np.tile(table.lines, len(periods))
    return table


def _rank(column: Column) -> int:
    keys = [key for key in map(words.key, column.labels) if key in words.IDENTIFIERS]
    return words.IDENTIFIERS.index(keys[0]) if keys else len(words.IDENTIFIERS)


def _is_identifier(column: Column) -> bool:
    """Under a label such as ticker or permno; but ID may also be a ticker with prices below."""
    if _rank(column) == len(words.IDENTIFIERS) or not column.sample:
        return False
    return not column.has_numbers or all(t.removesuffix(".0").isalnum() for t in column.sample)


def _only_describes(column: Column, columns: list[Column]) -> bool:
    """A currency or a trading segment names series only where the dates repeat without it."""
    if words.key(column.label) not in words.ATTRIBUTES:
        return False
    roles = {words.split_label(other.label)[1] for other in columns}
    if words.key(column.label) in words.CURRENCY and roles & set(words.CHOICES[:3]):
        texts = (c for c in columns if c is not column and not (c.has_numbers or c.has_dates))
        if any(len(set(other.sample)) >= len(set(column.sample)) for other in texts):
            return True
    return "high" in roles or len(set(column.sample)) == 1


def _may_be_codes(column: Column) -> bool:
    """Whole numbers, under an unknown label, that may be stocks' codes and are no times of day."""
    if column.date_word or words.split_label(column.label)[1] or not column.sample:
        return False
    if not all(re.fullmatch(r"[0-9]{1,12}(\.0)?", text) for text in column.sample):
        return False
    if re.search(r"(id|code|cd|no|nr|num|number|nummer|key)$", words.key(column.label)):
        return True
    numbers = [int(float(text)) for text in column.sample]
    times = all(n % 5 == 0 and n % 100 < 60 and n < 240_000 for n in numbers)
    return max(numbers) > 400 and not times


def _find_keys(
    table: Table, columns: list[Column], dates: Dates, options: ReadOptions
) -> list[Column]:
    """The columns that tell a long table's series apart: as few as leave no date repeated."""
    texts = [c for c in columns if c.sample and not (c.has_numbers or c.has_dates)]
    named = sorted(filter(_is_identifier, columns), key=_rank)
    named = [c for c in named if 2 * pc.count_distinct(c.cells).as_py() <= len(table.lines)]
    sure = [column for column in named if not _only_describes(column, columns)]
    keys = [table.column(options.series_column)] if options.series_column else sure[:1]
    others = [c for c in texts if c not in named and words.key(c.label) not in words.ASIDES]
    others = sure + others + [column for column in named if column not in sure]
    codes = [] if keys else [c for c in columns[:30] if c not in named and _may_be_codes(c)]
    if not (others or codes) or not dates.dated:
        return keys
    cells = reduce(_pairs, (_codes(column.cells) for column in keys), _moments(dates))
    for column in others + codes:
        repeated = len(cells) - cells.max() - 1
        if repeated < 3:
            break
        finer = _pairs(cells, _codes(column.cells))
        gained = finer.max() - cells.max()
        telling = gained > cells.max() / 10 or (gained == repeated and not keys)
        if column in codes:
            telling = gained >= 0.99 * repeated > len(cells) / 10
        if telling and 2 * pc.count_distinct(column.cells).as_py() <= len(cells):
            keys, cells = [*keys, column], finer
    return keys if options.series_column else _readable(keys, named)


def _moments(dates: Dates) -> Indices:
    """A code for each distinct date and time."""
    moments = dates.days.view(np.int64).astype(float) * 86_400
    return _codes(pa.array(moments if dates.seconds is None else moments + dates.seconds))


def _codes(values: pa.Array) -> Indices:
    return values.dictionary_encode(null_encoding="encode").indices.to_numpy().astype(np.int64)


def _pairs(codes: Indices, more: Indices) -> Indices:
    """A code for each distinct pair of codes."""
    return _codes(pa.array(codes * (more.max() + 1) + more))


def _readable(keys: list[Column], named: list[Column]) -> list[Column]:
    """Name series by their ticker and not their number, where the two go one to one."""
    if keys and keys[0].has_numbers:
        for column in named:
            same = np.array_equal(_codes(column.cells), _codes(keys[0].cells))
            if same and not column.has_numbers and column.present.all():
                return [column, *keys[1:]]
    return keys


def _names(column: Column, moments: Indices) -> tuple[list[str], Indices]:
    """A key's values, and each row's. AAPL and aapl are one, unless they share a date."""
    written, which = distinct(column.text)
    names = [words.tidy(re.sub(r"^(\d+)\.0$", r"\1", text)) for text in written]
    first: dict[str, str] = {}
    merged = [first.setdefault(name.casefold(), name) for name in names]
    if merged != names:
        counts = (_pairs(moments, _codes(pa.array(n))[which]).max() for n in (names, merged))
        names = merged if len(set(counts)) == 1 else names
    unique, positions = distinct(pa.array(names))
    return unique, positions[which]


def _group(dates: Dates, keys: list[Column]) -> list[Rows]:
    names = [_names(column, _moments(dates)) for column in keys]
    groups = reduce(_pairs, (which for _, which in names), np.zeros(len(dates.days), np.int64))
    times = () if dates.seconds is None else (dates.seconds,)
    order = np.lexsort((*times, dates.days.view(np.int64), groups))
    if dates.left_out is not None:
        order = order[~dates.left_out[order]]
    return [
        Rows(dates, rows, tuple(texts[which[rows[0]]] for texts, which in names))
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        if len(rows)
    ]
