"""From one table to its series."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from volcore.series.periods import detect_frequency
from volspec.tasks.read import words
from volspec.tasks.read.bars import label_bars
from volspec.tasks.read.choose import Choice, Menu
from volspec.tasks.read.kind import Clues, classify
from volspec.tasks.read.layout import find_candidates
from volspec.tasks.read.numbers import NumberReader, Numbers
from volspec.tasks.read.observations import observe
from volspec.tasks.read.options import ReadOptions
from volspec.tasks.read.table import NoTable, Table, quoted
from volspec.tasks.series import DatedSeries


@dataclass
class Extract:
    """A table's series; the names it offers; and those of the names asked for that it has."""

    title: str
    series: list[DatedSeries]
    offered: list[str]
    matched: set[str]


def extract(table: Table, options: ReadOptions) -> Extract:
    """Read the series that the options ask for, or else all that the table has."""
    candidates = find_candidates(table, options)
    if not candidates:
        raise NoTable(f"{table.origin}: found dates, but no column of values beside them")
    reader = NumberReader(table, options)
    notes = [*table.notes, *([] if options.columns else label_bars(candidates, reader))]
    menu = Menu(candidates, table.title)
    chosen, matched = menu.order(options.columns) if options.columns else (menu.defaults, set())
    if not (chosen or options.columns):
        example = next((text for c in candidates for text in c.column.sample[:1]), "")
        raise NoTable(
            f"{table.origin}: found no column of numbers, only text like {quoted(example)}"
        )
    if not options.columns:
        chosen[0].notes += menu.notes()
    crsp = any(words.key(column.label) in words.CRSP for column in table.columns)
    read = cache(reader.read)
    pairs = [_series(choice, read(choice.column), table, notes, crsp) for choice in chosen]
    series = classify([one for one, _ in pairs], [clues for _, clues in pairs], options)
    return Extract(table.title, series, menu.names(), matched)


def _series(
    choice: Choice, numbers: Numbers, table: Table, notes: list[str], crsp: bool
) -> tuple[DatedSeries, Clues]:
    found = observe(choice, numbers, table)
    dates = choice.candidate.rows.dates
    series = DatedSeries(
        name=choice.name,
        dates=found.days,
        values=found.values,
        frequency=detect_frequency(found.days) if dates.dated else "daily",
        kind=None,
        origin=table.origin,
        notes=(*notes, *dates.notes, *choice.notes, *found.notes),
        error=found.error,
        dated=dates.dated,
    )
    clues = Clues(choice.label, choice.role, table.title, crsp, numbers.percent, found.intraday)
    return series, clues
