"""Find the table in a grid, among titles, notes, totals and further tables."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.tasks.problems import UserError
from volspec.tasks.read import cells, words
from volspec.tasks.read.grid import Grid
from volspec.tasks.read.header import read_header
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.row_checks import check_separated, check_widths
from volspec.tasks.read.table import Column, Indices, Mask, NoTable, Table, distinct, quoted, spread

_SAMPLED_ROWS = 60
_HEADER_ROWS = 60
_COMMON_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}|^[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{2}"
_COMMON_NUMBER = r"^-?[0-9]+([.,][0-9]+)?(e-[0-9]+)?$"


@dataclass
class _Spine:
    """The column that tells rows of data from the rest: the dates, or else the fullest numbers."""

    columns: list[int]  # several where tables stand side by side
    dated: bool
    values: list[int]  # the other columns of numbers


@dataclass
class _Block:
    """One table: the rows above it, and its rows of data."""

    above: list[list[str]]
    runs: list[Indices]
    skipped: list[int] = field(default_factory=list)

    @property
    def rows(self) -> Indices:
        return np.concatenate(self.runs)


def find_table(grid: Grid, title: str, options: ReadOptions) -> Table:
    """The grid's main table, or the one that the options ask for."""
    spine = _find_spine(grid)
    plainly_down = spine is not None and spine.dated and len(spine.columns) < 4
    if not plainly_down and (across := _rows_under_dates(grid)) is not None:
        grid = grid.transposed(across)
        spine = _find_spine(grid, across=True)
    if spine is None:
        raise NoTable(f"{grid.origin}: found no rows of data, with dates and numbers")
    block, notes = _choose(_blocks(grid, spine), grid, options.table)
    rows = block.rows
    width = int(grid.widths[rows].max())
    columns = [Column((), j + 1, grid.column(j, rows)) for j in range(width)]
    lengths = pc.binary_length(columns[min(spine.columns[0], width - 1)].cells).to_numpy()
    overlong = rows[lengths > np.median(lengths) + 1][:_SAMPLED_ROWS].tolist()
    check_separated(grid, {row: grid.row(row) for row in overlong}, spine.columns[0])
    header = read_header(block.above, columns, spine.columns[0])
    check_widths(grid, rows, columns, header)
    for j, (column, labels) in enumerate(zip(columns, header.labels, strict=True)):
        above = (words.tidy(_cell(row, j)) for row in block.above)
        column.labels, column.remarks = labels, tuple(t for t in above if t and t not in labels)
    if block.skipped:
        first, more = block.skipped[0], len(block.skipped) - 1
        notes.append(
            f"{grid.line_word} {grid.lines[first]} ({quoted(' '.join(grid.row(first)).strip())}) "
            + (f"and {more:,} more are not data and were" if more else "is not data and was")
            + " left out"
        )
    lines, notes = grid.lines[rows], grid.notes + notes
    about = grid.line_word, grid.separator, tuple(notes), grid.separator is None
    return Table(grid.origin, title, columns, lines, *about)


def _find_spine(grid: Grid, across: bool = False) -> _Spine | None:
    if not len(grid):
        return None
    usual = np.flatnonzero(grid.widths >= min(2, grid.widths.max()))
    if len(usual) < 0.1 * len(grid):  # one column, under a title with a comma in it
        usual = np.arange(len(grid))
    rows = usual[spread(len(usual), _SAMPLED_ROWS)]
    width = int(grid.widths[rows].max())
    probed = [j for j in range(width) if j < 24 or j >= width - 8]
    texts = {j: grid.column(j, rows).to_pylist() for j in probed}
    dates = {j: sum(map(cells.is_date, texts[j])) for j in probed}
    numbers = {j: sum(map(cells.is_number, texts[j])) for j in probed}
    most = max(numbers.values(), default=0)
    dated = [j for j in probed if dates[j] > 0.5 * most and 2 * dates[j] >= numbers[j]]
    if not dated and not most:
        return None
    first = dated[0] if dated else next(j for j in probed if numbers[j] >= 0.9 * most)
    first = 0 if across else first
    values = [j for j in probed if numbers[j] and j != first and j not in dated]
    if len(dated) > 1:
        row = np.array([rows[len(rows) // 2]])
        dated = [j for j in range(width) if dates.get(j) or _has_date(grid, j, rows, row)]
    return _Spine([first, *(j for j in dated if j != first)], bool(dated) or across, values)


def _has_date(grid: Grid, column: int, rows: Indices, row: Indices) -> bool:
    return any(map(cells.is_date, grid.column(column, np.append(rows[::6], row)).to_pylist()))


def _rows_under_dates(grid: Grid) -> Indices | None:
    """Where dates run across the top, as at Eurostat and the World Bank: that row and the rest."""
    for row in range(min(len(grid), _HEADER_ROWS)):
        last = [cell for cell in grid.row(row) if cell][-12:]
        years = [int(cell[:4]) for cell in last if len(cell) == 4 and cell.isdecimal()]
        yearly = len(years) >= 4 and 1800 < years[0] < 2200 and set(np.diff(years)) in ({1}, {-1})
        if yearly or sum(map(cells.is_date, last)) >= max(4, 0.6 * len(last)):
            below = range(row + 1, len(grid))
            kept = [r for r in below if any(map(cells.is_number, reversed(grid.row(r)[1:])))]
            return np.array([row, *kept]) if kept else None
    return None


def _data_rows(grid: Grid, spine: _Spine) -> Mask:
    """The rows whose cell in the spine is a date or a number."""
    found = np.zeros(len(grid), bool)
    for column in spine.columns:
        rows = np.flatnonzero(~found)
        texts = grid.column(column, rows)
        pattern = _COMMON_DATE if spine.dated else _COMMON_NUMBER
        common = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
        others, which = distinct(texts.filter(pa.array(~common)))
        alone = column == spine.columns[0]  # a date in another column may be a header's remark
        fits = [cells.is_date(text) or (alone and cells.is_number(text)) for text in others]
        found[rows[common]] = True
        found[rows[~common]] = np.array(fits, bool)[which]
    return found


def _blocks(grid: Grid, spine: _Spine) -> list[_Block]:
    """Cut the rows of data into tables, wherever a new header stands between them."""
    data = np.flatnonzero(_data_rows(grid, spine))
    if not len(data):
        raise NoTable(f"{grid.origin}: found no rows of data, with dates and numbers")
    runs = np.split(data, np.flatnonzero(np.diff(data) > 1) + 1)
    blocks = [_start(grid, spine, _filled(grid, spine, 0, data[0]), runs[0])]
    for before, run in pairwise(runs):
        gap, block = _filled(grid, spine, before[-1] + 1, run[0]), blocks[-1]
        headers = [row for row, texts in gap.items() if _is_header(texts, spine)]
        if not headers or _are_remarks([gap[row] for row in headers], block, grid, spine, run):
            _absorb(block, gap, spine, inside=True)
            block.runs.append(run)
        elif _continues(block, list(gap.values()), grid, spine, run):
            block.runs.append(run)
        else:
            blocks.append(_start(grid, spine, gap, run))
    _absorb(blocks[-1], _filled(grid, spine, data[-1] + 1, len(grid)), spine, inside=False)
    return blocks


def _filled(grid: Grid, spine: _Spine, start: int, stop: int) -> dict[int, list[str]]:
    """The rows between rows of data that are not blank."""
    texts = pc.utf8_trim_whitespace(grid.cells[grid.starts[start] : grid.starts[stop]])
    filled = np.flatnonzero(pc.binary_length(texts).to_numpy()) + grid.starts[start]
    rows = np.unique(np.searchsorted(grid.starts, filled, side="right") - 1)
    found = {row: grid.row(row) for row in rows.tolist()}
    check_separated(grid, found, spine.columns[0])
    return found


def _start(grid: Grid, spine: _Spine, above: dict[int, list[str]], run: Indices) -> _Block:
    """Begin a table. Rows just above it that are spoilt data belong to it, not to its header."""
    if not above and len(run) > 1 and _numbers_columns(grid.row(run[0]), grid.row(run[1])):
        return _Block([grid.row(run[0])], [run[1:]])
    rows = list(above)
    while len(rows) > 1 and _is_spoilt(above[rows[-1]], spine, inside=not spine.values):
        if not spine.values and not cells.is_missing(_cell(above[rows[-1]], spine.columns[0])):
            break
        run = np.concatenate([[rows.pop()], run])
    return _Block([above[row] for row in rows[-_HEADER_ROWS:]], [run])


def _numbers_columns(first: list[str], second: list[str]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over columns without names."""
    return first == list(map(str, range(len(first)))) and not "".join(second).isdecimal()


def _absorb(block: _Block, gap: dict[int, list[str]], spine: _Spine, inside: bool) -> None:
    """Keep rows of spoilt data, so that they are reported with their line, and skip remarks."""
    for row, texts in gap.items():
        if _is_spoilt(texts, spine, inside):
            block.runs.append(np.array([row]))
        elif inside or _has_number(texts, spine):
            block.skipped.append(row)


def _cell(texts: list[str], column: int) -> str:
    return texts[column] if column < len(texts) else ""


def _has_number(texts: list[str], spine: _Spine) -> bool:
    return any(cells.is_number(_cell(texts, column)) for column in spine.values)


def _is_spoilt(texts: list[str], spine: _Spine, inside: bool) -> bool:
    """Whether a row is data whose date, or whose only value, is missing or mistyped."""
    first = _cell(texts, spine.columns[0])
    if not spine.values:
        return inside
    mostly_digits = 3 * sum(c.isdigit() for c in first) > len(first)
    gap = not spine.dated and cells.is_missing(first) and (first or _has_number(texts, spine))
    return bool(gap) or (_has_number(texts, spine) and (inside or mostly_digits))


def _is_header(texts: list[str], spine: _Spine) -> bool:
    first = _cell(texts, spine.columns[0])
    if words.date_key(first):
        return True
    if 3 * sum(c.isdigit() for c in first) > len(first) or _has_number(texts, spine):
        return False
    labelled = sum(not cells.is_missing(_cell(texts, column)) for column in spine.values)
    return 2 * labelled > len(spine.values)


def _are_remarks(
    rows: list[list[str]], block: _Block, grid: Grid, spine: _Spine, run: Indices
) -> bool:
    """Whether text across several columns only interrupts the table: ``Holiday,closed``."""
    firsts = [_cell(texts, spine.columns[0]) for texts in rows]
    labels = any(words.date_key(text) or words.is_field(text) for texts in rows for text in texts)
    if labels or not all(firsts) or not block.above or any(texts in block.above for texts in rows):
        return False
    return len(block.rows) > 2 and _follows(block, grid, spine, run) == "with new dates"


def _follows(block: _Block, grid: Grid, spine: _Spine, run: Indices) -> str:
    old, new = (grid.column(spine.columns[0], rows) for rows in (block.rows, run))
    if not spine.dated and len(old[-1].as_py()) != len(new[0].as_py()):
        return "with other periods"
    return "with old dates" if pc.any(pc.is_in(new, value_set=old)).as_py() else "with new dates"


def _continues(
    block: _Block, gap: list[list[str]], grid: Grid, spine: _Spine, run: Indices
) -> bool:
    """Whether the table goes on under a repeated header, as when downloads are joined."""
    known = [[words.key(text) for text in texts] for texts in block.above]
    repeated = [[words.key(text) for text in texts] in known for texts in gap]
    if not repeated[-1]:
        return False
    follows = _follows(block, grid, spine, run)
    return follows == "with new dates" or (follows == "with old dates" and all(repeated))


def _choose(blocks: list[_Block], grid: Grid, wanted: int | None) -> tuple[_Block, list[str]]:
    """The first table that is not dwarfed by another, as a summary above the data is."""
    longest = max(len(block.rows) for block in blocks)
    blocks = [block for block in blocks if len(block.rows) > 2 or len(block.rows) == longest]
    if wanted is not None:
        if wanted > len(blocks):
            raise UserError(f"{grid.origin}: there is no table {wanted}; it has {len(blocks)}")
        return blocks[wanted - 1], []
    block = next(block for block in blocks if 2 * len(block.rows) >= longest)
    if len(blocks) == 1:
        return block, []
    first, last = grid.lines[block.rows[[0, -1]]]
    return block, [
        f"of {len(blocks)} tables, read the one in {grid.line_word}s {first} to {last}; "
        f"choose another with {setting('table', 'N')}"
    ]
