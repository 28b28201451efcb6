"""Read a file, with all its sheets or members, into series with distinct names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from volspec.tasks.problems import UserError
from volspec.tasks.read import limits
from volspec.tasks.read.delimited import split_text
from volspec.tasks.read.extract import Extract, extract
from volspec.tasks.read.frames import from_arrow_file, from_frame, from_stata_file
from volspec.tasks.read.locate import find_table
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.realized import check_found
from volspec.tasks.read.table import Column, NoTable, Table, no_such, quoted
from volspec.tasks.read.unpack import Part, stem_of, unpack
from volspec.tasks.read.workbook import read_sheets
from volspec.tasks.series import DatedSeries

_LONGEST_LIST = 20_000

T = TypeVar("T")
# A sheet's or a member's name, and how to get its table; None where it was not asked for.
Source = tuple[str, Callable[[], Table] | None]


def read_file(path: str | Path, options: ReadOptions | None = None) -> list[DatedSeries]:
    """Read the series in a CSV, Excel, Parquet or Stata file, or in an archive of these.

    Returns
    -------
    list of DatedSeries
        In the file's order. One that cannot be used has its ``error`` set.

    Raises
    ------
    UserError
        Where the file as a whole cannot be read, or lacks a column that was asked for.
    """
    try:
        limits.check_bytes(Path(path).stat().st_size, str(path))
        with Path(path).open("rb") as file:
            data = file.read() if Path(path).is_file() else file.read(limits.MAX_BYTES + 1)
    except FileNotFoundError:
        raise UserError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise UserError(f"{path}: this is a folder; name the files in it") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    return read_bytes(data, str(path), options)


def read_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> list[DatedSeries]:
    """Read a file's content, as ``read_file`` does. ``name`` stands for the file in messages."""
    options = options or ReadOptions()
    extracts, names, lists = [], [], set()
    failures: list[tuple[str, UserError]] = []
    for part in unpack(data, name):
        title = stem_of(part.member or name)
        opened = _attempt([(title, partial(_sources, part, title, options))], failures)
        sources = [source for _, found in opened for source in found]
        names += [source for source, _ in sources]
        tables = _attempt([(source, load) for source, load in sources if load], failures)
        del opened, sources  # the grids, which are as large as the tables
        lists |= {source for source, table in tables if _lists_things(table)}
        if part.format == "workbook":
            _name_by_sheet([pair for pair in tables if pair[0] not in lists], options)
        steps = [(source, partial(extract, table, options)) for source, table in tables]
        extracts += _attempt(steps, failures)
    if not extracts:
        raise _nothing_read([error for _, error in failures], names, name, options)
    if lists and any(s not in lists and e.series and e.series[0].dated for s, e in extracts):
        extracts = [(source, found) for source, found in extracts if source not in lists]
        failures = [(source, error) for source, error in failures if source not in lists]
        _note_lists(extracts, lists)
    if any(series.dated for _, found in extracts for series in found.series):
        # Notes beside the data may have numbers in them.
        extracts = [(s, e) for s, e in extracts if all(series.dated for series in e.series)]
    series = _finish(extracts, name, options)
    if not options.columns:
        series += [_failed(s, name, e) for s, e in failures if not isinstance(e, NoTable)]
    return series


def read_frame(frame: Any, name: str, options: ReadOptions | None = None) -> list[DatedSeries]:
    """Read a pandas DataFrame, wide or long, whose dates are in its index or in a column."""
    options = options or ReadOptions()
    return _finish([("", extract(from_frame(frame, name, stem_of(name)), options))], name, options)


def _sources(part: Part, title: str, options: ReadOptions) -> list[Source]:
    wanted = (options.sheet or "").casefold()
    is_member = wanted in (part.member.casefold(), title.casefold(), Path(part.member).name.lower())
    if part.format == "workbook":
        sheet = None if part.member and is_member else options.sheet
        return [
            (name, None if grid is None else partial(find_table, grid, title, options))
            for name, grid in read_sheets(part.data, part.origin, sheet)
        ]
    if wanted and part.member and not is_member:
        return [(part.member, None)]
    if part.format != "text":
        load = from_stata_file if part.format == "stata" else from_arrow_file
        return [(title, partial(load, part, title))]
    return [
        (title, partial(find_table, split_text(part.data, part.origin, options), title, options))
    ]


def _attempt(
    steps: Sequence[tuple[str, Callable[[], T]]], failures: list[tuple[str, UserError]]
) -> list[tuple[str, T]]:
    """Take each sheet's or member's step, so that one's failure does not stop the others."""
    done = []
    for source, step in steps:
        try:
            done.append((source, step()))
        except UserError as error:
            failures.append((source, error))
    return done


def _lists_things(table: Table) -> bool:
    """Whether each row has a name of its own, as in a table of contents, and not a day."""
    rows = len(table.lines)
    if rows > _LONGEST_LIST:
        return False
    texts = (c for c in table.columns[:30] if c.is_text and not (c.has_numbers or c.has_dates))
    filled = (c.cells.filter(c.present).to_pylist() for c in texts)
    named = any(2 * len(names) >= rows and len(set(names)) > 0.9 * len(names) for names in filled)
    return named and not (rows >= 20 and any(map(_dates_each_row, table.columns[:2])))


def _dates_each_row(column: Column) -> bool:
    dates = column.has_dates or bool(column.date_word)
    return dates and len(set(column.cells.to_pylist())) > 0.98 * len(column.cells)


def _note_lists(extracts: list[tuple[str, Extract]], lists: set[str]) -> None:
    series = next(found.series for _, found in extracts if found.series)
    listed = ", ".join(map(quoted, sorted(lists)[:6]))
    note = f"left out {listed}, which holds a list and no series; see {setting('sheet')}"
    series[0] = replace(series[0], notes=(*series[0].notes, note))


def _name_by_sheet(tables: list[tuple[str, Table]], options: ReadOptions) -> None:
    """Where a workbook has data on several sheets, they name its series, and not the file."""
    dated = [t for _, t in tables if any(c.date_word or c.has_dates for c in t.columns[:3])]
    if options.sheet or len(dated) > 1:
        for sheet, table in tables:
            table.title = sheet


def _nothing_read(
    errors: list[UserError], names: list[str], origin: str, options: ReadOptions
) -> UserError:
    if errors:
        return min(errors, key=lambda error: isinstance(error, NoTable))
    if options.sheet and names:
        return no_such("sheet or file", options.sheet, names, origin)
    return UserError(f"{origin}: there is nothing in it to read")


def _failed(name: str, origin: str, error: UserError) -> DatedSeries:
    days = np.array([], "datetime64[D]")
    return DatedSeries(name, days, np.array([]), "daily", None, origin=origin, error=str(error))


def _finish(
    extracts: list[tuple[str, Extract]], origin: str, options: ReadOptions
) -> list[DatedSeries]:
    """Check that all that was asked for is there, and give the series names that differ."""
    offered = [label for _, found in extracts for label in found.offered]
    for name in options.columns:
        if not any(name in found.matched for _, found in extracts):
            raise no_such("column", name, offered, origin)
    if options.realized:
        check_found(options.realized, [s for _, e in extracts for s in e.series], offered, origin)
    uses = Counter(name for _, found in extracts for name in {s.name for s in found.series})
    seen: Counter[str] = Counter()
    named = []
    for source, found in extracts:
        for series in found.series:
            name = series.name
            if uses[name] > 1:
                name = source if name == found.title else f"{source} {name}"
            seen[name] += 1
            named.append(_renamed(series, name, seen[name]))
    if options.name and len(named) == 1:
        return [replace(named[0], name=options.name)]
    return named


def _renamed(series: DatedSeries, name: str, count: int) -> DatedSeries:
    if count == 1:
        return series if name == series.name else replace(series, name=name)
    note = f"an earlier column is also called {quoted(name)}; see {setting('columns')}"
    return replace(series, name=f"{name} ({count})", notes=(*series.notes, note))
