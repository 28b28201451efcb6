"""The sheets of an Excel or OpenDocument workbook, as grids."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from volspec.tasks.problems import UserError
from volspec.tasks.read import limits
from volspec.tasks.read.grid import Grid

Rows = Iterable[Sequence[Any]]
Sheet = tuple[str, bool, Callable[[], Rows]]  # its name, whether it is visible, and its cells


def read_sheets(data: bytes, origin: str, wanted: str | None) -> list[tuple[str, Grid | None]]:
    """Each sheet's name, with the cells of the ``wanted`` one or else of all visible ones."""
    causes = []
    for open_book in (_sheets,) if data.startswith(b"PK") else (_sheets, _old_sheets):
        try:
            _check_extents(data, origin)
            return _grids(open_book(data), origin, wanted)
        except (UserError, KeyboardInterrupt):
            raise
        except BaseException as error:  # on some damaged files the library panics, past Exception
            causes.append(" ".join(str(error).split()))
    raise UserError(f"{origin}: cannot open this workbook ({causes[0]})")


def _grids(sheets: list[Sheet], origin: str, wanted: str | None) -> list[tuple[str, Grid | None]]:
    grids = []
    for name, visible, rows in sheets:
        chosen = name.casefold() == wanted.casefold() if wanted else visible
        where = f"{origin}, sheet {name}" if len(sheets) > 1 else origin
        grids.append((name, _grid(rows(), where) if chosen else None))
    return grids


def _sheets(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Rows:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return [
        (about.name, about.visible == SheetVisibleEnum.Visible, partial(rows, about.name))
        for about in book.sheets_metadata
    ]


def _old_sheets(data: bytes) -> list[Sheet]:
    """xlrd is slower, but opens the oldest xls files and those that vendors write loosely."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date()
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Rows:
        return (list(map(value, row)) for row in sheet.get_rows())

    return [(sheet.name, not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()]


def _check_extents(data: bytes, origin: str) -> None:
    """Refuse a sheet with a stray cell so far out that the rectangle up to it fills memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                sheet = archive.read(name)
                filled = re.findall(rb'r="([A-Z]{1,3})(\d+)"[^>/]*>', sheet)
                letters = max({column for column, _ in filled}, key=_column_number, default=b"")
                count = _column_number(letters) * (int(filled[-1][1]) if filled else 0)
                limits.check_count(count, limits.MAX_SHEET_CELLS, "cells in a sheet", origin)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _grid(rows: Rows, origin: str) -> Grid:
    grid = Grid.from_rows(((n, list(map(_text, row))) for n, row in enumerate(rows, 1)), origin)
    grid.line_word = "row"
    return grid


def _text(value: Any) -> str:
    """A cell as text. 1.234 becomes 1234e-3, which reads the same under either decimal mark."""
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)
