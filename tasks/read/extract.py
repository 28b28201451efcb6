"""From one table to its series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

from volcore.series.periods import detect_frequency
from volspec.tasks.read import beside, realized, words
from volspec.tasks.read.bars import label_bars
from volspec.tasks.read.choose import Choice, Menu
from volspec.tasks.read.kind import Clues, classify
from volspec.tasks.read.layout import Candidate, find_candidates
from volspec.tasks.read.numbers import Floats, NumberReader, Numbers
from volspec.tasks.read.observations import observe
from volspec.tasks.read.options import ReadOptions
from volspec.tasks.read.table import Column, NoTable, Table, quoted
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
    reader = _Reader(table, options, cache(NumberReader(table, options).read))
    notes = [*table.notes, *([] if options.columns else label_bars(candidates, reader.values))]
    wanted = options.realized or {}
    menu = Menu(
        candidates,
        table.title,
        reader.values,
        options.kind,
        lambda label: bool(wanted) and realized.is_realized(label, wanted),
    )
    chosen, matched = menu.order(options.columns) if options.columns else (menu.defaults, set())
    if not (chosen or options.columns):
        example = next((text for c in candidates for text in c.column.sample[:1]), "")
        raise NoTable(
            f"{table.origin}: found no column of numbers, only text like {quoted(example)}"
        )
    if not options.columns:
        chosen[0].notes += menu.notes()
    measures = realized.pair(chosen, menu, wanted, table.origin) if wanted else {}
    pairs = [reader.series(choice, menu, measures.get(choice), notes) for choice in chosen]
    series = classify([one for one, _ in pairs], [clues for _, clues in pairs], options)
    return Extract(table.title, series, menu.names(), matched)


@dataclass
class _Reader:
    """Reads one table's series, and each of its columns once."""

    table: Table
    options: ReadOptions
    numbers: Callable[[Column], Numbers]

    def values(self, candidate: Candidate) -> Floats:
        return self.numbers(candidate.column).values[candidate.rows.rows]

    def series(
        self, choice: Choice, menu: Menu, measure: Choice | None, notes: list[str]
    ) -> tuple[DatedSeries, Clues]:
        table, numbers = self.table, self.numbers(choice.column)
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
        fields = menu.fields_of(choice)
        series = beside.with_adjustment(
            series, choice, fields + menu.unknown_beside(choice), self.values
        )
        if self.options.kind != "level" and not series.error:
            if measure:
                variances = beside.from_column(found.days, measure, self.values)
                series = replace(series, realized=variances)
            elif found.intraday:
                series = replace(series, realized=beside.from_intraday(choice, fields, self.values))
            series = replace(series, bars=beside.find_bars(found.days, fields, self.values))
        first = int(choice.candidate.rows.rows[0])
        described = [column.cells[first].as_py() for column in self._descriptions]
        # An asset's name says nothing of its close, but a series' description says what it is.
        owner = () if choice.role in words.CHOICES[:2] else choice.owner
        clues = Clues(
            choice.label,
            choice.role,
            (*owner, *choice.column.remarks, *described),
            table.title,
            self._from_crsp,
            numbers.percent,
            found.intraday,
            table.in_workbook,
        )
        return series, clues

    @cached_property
    def _from_crsp(self) -> bool:
        return any(words.key(column.label) in words.CRSP for column in self.table.columns)

    @cached_property
    def _descriptions(self) -> list[Column]:
        """The columns in which a long table gives each series' unit."""
        return [c for c in self.table.columns if c.is_text and words.key(c.label) in words.UNITS]
