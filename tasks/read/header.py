"""Pick the columns' labels from the rows above the data."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import NamedTuple

from volspec.tasks.read import cells, words
from volspec.tasks.read.table import Column

Row = list[str]

_STACKED_ROWS, _LONGEST_PIECE = 8, 30


class Header(NamedTuple):
    """Each column's labels, one for each header row in use, and how far the header reaches."""

    labels: list[tuple[str, ...]]
    width: int = 0  # in cells
    labelled: int = 0  # up to its last label


def read_header(above: list[Row], columns: list[Column], spine: int) -> Header:
    """Find the row that names the columns, and add those rows that tell like columns apart."""
    filled = [j for j, column in enumerate(columns) if column.present.any()]
    values = [j for j in filled if j != spine] or filled
    if above and _lacks_first_label(above[-1], columns, filled):
        above = [*above[:-1], ["", *above[-1]]]
    rows = [[_label(text) for text in row] + [""] * (len(columns) - len(row)) for row in above]
    full = [i for i, row in enumerate(rows) if _is_full(row, values, spine)]
    empty = set(range(len(columns))) - set(filled)
    spacers = [j for j in empty if not any(row[j] for row in rows)]
    if not full and rows and _names_date_columns(rows[-1], columns):
        rows[-1], full = _fill_right(rows[-1]), [len(rows) - 1]
    if staggered := _staggered(rows, full, values, spine):
        rows, full = [staggered], [0]
        above = rows
    if not full:
        return Header([("",)] * len(columns))
    main = max(full, key=lambda i: _rank(rows[i], values, spine, i))
    named_in = _above_units(rows, main, full, values, spine)
    stacked = _stacked(rows, named_in, values, spine)
    levels = [stacked] if stacked else _levels(rows, named_in, values, spine)
    labels = [tuple(level[j] for level in levels) for j in range(len(columns))]
    for j in (j for j in filled if j == spine or columns[j].has_dates):
        if named := [row[j] for row in rows[main:] if words.date_key(row[j])]:
            labels[j] = ("",) * (len(levels) - 1) + (named[0],)
    for j in spacers:
        labels[j] = ("",) * len(levels)
    labelled = max(j + 1 for row in rows[main:] for j, text in enumerate(row) if text)
    return Header(labels, len(above[main]), labelled)


def _label(text: str) -> str:
    if re.fullmatch(r"-?[0-9]+e-[0-9]+", text):  # a number that a workbook stored
        return repr(float(text))
    if levels := re.fullmatch(r"\('([^']*)', '([^']*)'\)", text):  # pandas' levels, flattened
        text = " ".join(levels.groups())
    return "" if re.fullmatch(r"Unnamed: \d+\w*", text) else words.tidy(text.lstrip("#"))


def _lacks_first_label(row: Row, columns: list[Column], filled: list[int]) -> bool:
    """Whether the header starts over the second column, as R writes one above row names."""
    if not filled or len(row) != filled[-1] or len(row) != len(columns) - 1 or not all(row):
        return False
    if words.date_key(row[0]):
        return columns[1].has_dates and not columns[0].has_dates
    if words.is_field(row[0]):
        return True
    pieces = any(  # of numbers that were cut at their commas
        all(re.fullmatch(r"-?[0-9]{1,4}", text) for text in column.sample) for column in columns[1:]
    )
    return not pieces and (len(row) > 1 or bool(re.fullmatch(r"\^?[\w.]{1,20}", row[0])))


def _names_date_columns(row: Row, columns: list[Column]) -> bool:
    """Whether each of several assets is named above its own column of dates."""
    named = [column for column, text in zip(columns, row, strict=False) if text]
    return len(named) > 1 and all(column.has_dates for column in named)


def _fill_right(row: Row) -> Row:
    """A merged cell leaves its text in the first of its columns."""
    filled = list(row)
    for j in range(1, len(row)):
        filled[j] = row[j] or filled[j - 1]
    return filled


def _is_full(row: Row, values: list[int], spine: int) -> bool:
    labelled = sum(bool(row[j]) for j in values)
    return 2 * labelled > len(values) or bool(labelled and words.date_key(row[spine]))


def _rank(row: Row, values: list[int], spine: int, position: int) -> tuple[float, ...]:
    """Rows of fields or beside a date word are best; then tickers; units and codes are worst."""
    labels, first = [row[j] for j in values], words.key(row[spine])
    fields = sum(map(words.is_field, labels)) / len(labels)
    dated = any(map(words.date_key, [row[spine], *labels[:8]]))
    naming = not _describes(row, values, spine)
    named = (first in words.IDENTIFIERS) - 0.5 * (first == "code")
    wordy = sum(not cells.is_number(text) and not cells.is_date(text) for text in labels)
    variety = len(set(labels)) / len(labels)
    # Among rows that nothing marks, the names come first and the units and remarks after them.
    order = position if dated or first else -position
    return dated, fields >= 0.5, naming, named, 2 * wordy > len(labels), not first, variety, order


def _describes(row: Row, values: list[int], spine: int) -> bool:
    """Whether a row gives the columns' currencies or units, and not their names."""
    labels = [row[j] for j in values if row[j]]
    by_heading = words.key(row[spine]) in words.UNITS | words.CURRENCY
    return by_heading or (bool(labels) and all(map(cells.is_unit, labels)))


def _above_units(rows: list[Row], main: int, full: list[int], values: list[int], spine: int) -> int:
    """Where the date's label shares its row with units, the names are in the row above."""
    if main - 1 in full and _describes(rows[main], values, spine):
        row = rows[main - 1]
        heads_names = not row[spine] or words.key(row[spine]) in words.IDENTIFIERS
        distinct = len({row[j] for j in values}) == len(values)
        if heads_names and distinct and not _describes(row, values, spine):
            return main - 1
    return main


def _staggered(rows: list[Row], full: list[int], values: list[int], spine: int) -> Row | None:
    """One row of labels, where each column has its own in the row of its rank in a hierarchy."""
    for depth in range(min(len(rows), _STACKED_ROWS), 1, -1):
        block = [row for row in rows[-depth:] if not _describes(row, values, spine)]
        texts = [[row[j] for row in block if row[j]] for j in range(min(map(len, rows)))]
        alone = all(len(texts[j]) == 1 for j in values)
        spread_out = not any(all(row[j] for j in values) for row in block)
        if (alone and spread_out) or (not full and all(texts[j] for j in values)):
            labels = [" ".join(column) for column in texts]
            labels[spine] = next(filter(words.date_key, texts[spine]), "")
            return labels
    return None


def _stacked(rows: list[Row], main: int, values: list[int], spine: int) -> Row | None:
    """One row of labels, where each heading runs down several rows: Long / Interest / Rate."""

    def holds_pieces(row: Row) -> bool:
        heads_row = row[spine] and _is_full(row, values, spine) and not words.date_key(row[spine])
        short = all(len(row[j]) <= _LONGEST_PIECE and not cells.is_number(row[j]) for j in values)
        return short and not heads_row and not _describes(row, values, spine)

    upper = list(takewhile(holds_pieces, reversed(rows[:main][-_STACKED_ROWS:])))[::-1]
    lower = list(takewhile(holds_pieces, rows[main + 1 :]))
    own = [rows[main][j] for j in values]
    repeats = len(set(own)) < len(own)
    ends_only = 2 * sum(words.key(text) in words.ENDINGS for text in own) >= len(own)
    has_date = bool(words.date_key(rows[main][spine]))
    lower = lower if repeats or not has_date else []
    block = [*upper, rows[main], *lower]
    last = [next((row[j] for row in reversed(block) if row[j]), "") for j in values]
    ends_only |= bool(lower) and 2 * sum(words.key(t) in words.ENDINGS for t in last) >= len(last)
    if len(block) < 2 or len(set(last)) < 2 or not (repeats or ends_only):
        return None
    # A row of fields, or one that spans groups of columns, is a level of its own.
    if 2 * len({(upper[-1] if upper else rows[main])[j] for j in values} - {""}) <= len(values):
        return None
    if any(_has_only_fields(row, values) for row in block):
        return None
    labels = [" ".join(row[j] for row in block if row[j]) for j in range(min(map(len, rows)))]
    labels[spine] = rows[main][spine]
    return labels if len({labels[j] for j in values}) == len(values) else None


def _has_only_fields(row: Row, values: list[int]) -> bool:
    return all(words.is_field(row[j]) for j in values)


def _levels(rows: list[Row], main: int, values: list[int], spine: int) -> list[Row]:
    spans = main + 1 < len(rows) and _has_only_fields(rows[main + 1], values)
    levels = [_fill_right(rows[main]) if spans else rows[main]]
    has_fields = 2 * sum(words.is_field(rows[main][j]) for j in values) >= len(values)
    others = (i for i in range(len(rows)) if i != main)
    for i in sorted(others, key=lambda i: (_describes(rows[i], values, spine), abs(i - main))):
        row = _fill_right(rows[i])
        first, labels = words.key(rows[i][spine]), [rows[i][j] for j in values]
        names = first in words.IDENTIFIERS and first not in words.CURRENCY
        tickers = has_fields and names and any(labels) and len(levels) == 1
        fields = not has_fields and all(map(words.is_field, labels))
        if first not in words.UNITS and (tickers or fields or _separates(levels, row, values)):
            levels.insert(0 if i < main else len(levels), row)
    return levels


def _separates(levels: list[Row], row: Row, values: list[int]) -> bool:
    before = {tuple(level[j] for level in levels) for j in values}
    return len({(row[j], *(level[j] for level in levels)) for j in values}) > len(before)
