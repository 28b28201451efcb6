"""Refuse rows with too many or too few cells, in which values would land in the wrong column."""

from __future__ import annotations

import re

import numpy as np

from volspec.tasks.problems import UserError
from volspec.tasks.read import cells
from volspec.tasks.read.grid import Grid
from volspec.tasks.read.header import Header
from volspec.tasks.read.table import Column, Indices, Mask, quoted


def check_widths(grid: Grid, rows: Indices, columns: list[Column], header: Header) -> None:
    """Compare each row of delimited text with the header and with its neighbours."""
    if grid.separator is None or grid.line_word != "line":
        return
    usual = int(np.median(grid.widths[rows]))
    _check_long_rows(grid, rows, columns[header.labelled or usual :], header.width or usual)
    _check_short_rows(grid, rows, columns, usual)
    if grid.separator == " " and header.labelled > usual > 2:
        raise UserError(
            f"{grid.origin}: spaces separate the cells, and the header has {header.labelled} words "
            f"for {usual} columns; put names that have spaces in quotes"
        )


def check_separated(grid: Grid, others: dict[int, list[str]], spine: int) -> None:
    """Refuse a row whose date and values stand in one cell: it would be dropped as a remark."""
    for row, texts in others.items():
        for text in {texts[0], *texts[spine : spine + 1]}:
            parts = [part.strip('"') for part in re.split(r"[\s;|]+|,(?=\S*\.)", text)]
            dated = [cells.is_date(p) or bool(re.fullmatch(r"\d{6}|\d{8}", p)) for p in parts[:3]]
            if (
                any(dated)
                and not cells.is_date(text)
                and _are_values(parts[dated.index(True) + 1 :])
            ):
                raise UserError(
                    f"{grid.place(row)}: the cells in {quoted(text)} are not separated as in the "
                    "other lines"
                )


def _are_values(texts: list[str]) -> bool:
    return bool(texts) and all(map(cells.is_number, texts))


def _check_long_rows(grid: Grid, rows: Indices, beyond: list[Column], width: int) -> None:
    """Past the header, a remark is harmless. A number means that a value was cut in two."""
    suspect = np.zeros(len(rows), bool)
    for column in beyond:
        suspect |= column.present & column.has_numbers
    suspect &= grid.widths[rows] > width
    if suspect.any():
        row = rows[suspect.argmax()]
        advice = "; put numbers that have commas in quotes" if grid.separator == "," else ""
        raise UserError(
            f"{grid.place(row)}: {grid.widths[row]} cells, but the table has {width} "
            f"columns{advice}"
        )


def _check_short_rows(grid: Grid, rows: Indices, columns: list[Column], usual: int) -> None:
    """Some programs drop the empty cells that end a row, so only a lone short row is suspect."""
    short = grid.widths[rows] < usual
    numeric = [column for column in columns[:usual] if short.any() and column.has_numbers]
    if not numeric:
        return
    last = numeric[-1]
    values: Mask = np.sum([column.present for column in columns], axis=0) > 1
    suspect = values & (grid.widths[rows] < last.position)
    if grid.separator != " ":  # where spaces separate, any cell may be the absent one
        suspect[1:] &= last.present[:-1]
        suspect[:-1] &= last.present[1:]
        suspect[0] = False
        suspect[-1] &= grid.cut_short and rows[-1] == len(grid) - 1
    if suspect.any():
        row = int(suspect.argmax())
        raise UserError(
            f"{grid.place(rows[row])}: {grid.widths[rows[row]]} cells where the other lines "
            f"have {usual}; a value is lost, or the line is cut short"
        )
