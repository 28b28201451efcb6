"""Write a query's rows as a table, CSV, JSON or Parquet, a chunk at a time."""

from __future__ import annotations

import csv
import itertools
import json
import math
import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import IO, TYPE_CHECKING, Any

from rich.cells import cell_len

from volspec.flows.output.console import count, printable, say

if TYPE_CHECKING:
    from pyarrow import RecordBatchReader

ROWS_ON_A_TERMINAL = 100
# Column widths come from this many rows, so that a table of any length needs little memory.
_ROWS_MEASURED = 10_000

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_parquet(reader: RecordBatchReader, out: IO[bytes]) -> None:
    """Write Parquet, with the types as they are."""
    from pyarrow.parquet import ParquetWriter

    with ParquetWriter(out, reader.schema) as writer:
        for chunk in reader:
            writer.write_batch(chunk)


def write_csv(reader: RecordBatchReader, out: IO[str]) -> None:
    """Write CSV at full precision. Text that a spreadsheet would evaluate gets a leading ``'``."""
    writer = csv.writer(out, lineterminator="\n")
    quoted = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in itertools.chain([reader.schema.names], _rows(reader)):
        cells = [_csv_cell(value) for value in row]
        # The csv module quotes only its own line ending, and spreadsheets also split at \r.
        (quoted if any("\r" in cell for cell in cells) else writer).writerow(cells)


def write_json(reader: RecordBatchReader, out: IO[str]) -> None:
    """Write a list of objects, one to a line. NaN and the infinities become null."""
    names = _distinct(reader.schema.names)
    out.write("[")
    for number, row in enumerate(_rows(reader)):
        out.write((",\n" if number else "\n") + _json(dict(zip(names, row, strict=True))))
    out.write("\n]\n")


def write_table(reader: RecordBatchReader, out: IO[str]) -> None:
    """Write aligned columns. A terminal gets the first rows, as records where they are too wide."""
    names = [printable(name) for name in reader.schema.names]
    rows = ([_table_cell(value) for value in row] for row in _rows(reader))
    head = list(itertools.islice(rows, ROWS_ON_A_TERMINAL if out.isatty() else _ROWS_MEASURED))
    widths = [max(map(cell_len, column)) for column in zip(names, *head, strict=True)]
    screen = shutil.get_terminal_size().columns
    if out.isatty() and head and sum(widths) + 2 * (len(widths) - 1) > screen:
        lines = _records(names, head, screen)
    else:
        heading = [names, ["-" * width for width in widths]]
        body = itertools.chain(heading, head, () if out.isatty() else rows)
        lines = _columns(body, widths, [_is_number(field.type) for field in reader.schema])
    out.writelines(f"{line}\n" for line in lines)
    out.flush()
    if not head:
        say("No rows.")
    elif next(rows, None):
        say(f"Only the first {count(len(head), 'row')}. For all, use --out FILE or a pipe.")


def _rows(reader: RecordBatchReader) -> Iterator[tuple[Any, ...]]:
    for chunk in reader:
        yield from zip(*(column.to_pylist() for column in chunk.columns), strict=True)


def _columns(rows: Iterator[list[str]], widths: list[int], right: list[bool]) -> Iterator[str]:
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = zip(row, gaps, right, strict=True)
        yield "  ".join(gap + cell if flush else cell + gap for cell, gap, flush in cells).rstrip()


def _records(names: list[str], rows: list[list[str]], screen: int) -> Iterator[str]:
    margin = max(map(len, names)) + 2
    for row in rows:
        for name, cell in zip(names, row, strict=True):
            wrapped = textwrap.wrap(cell, max(screen - margin, 20))
            yield name.ljust(margin) + ("\n" + " " * margin).join(wrapped)
        yield ""


def _is_number(arrow_type: Any) -> bool:
    from pyarrow import types

    return any(test(arrow_type) for test in (types.is_integer, types.is_floating, types.is_decimal))


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | list | dict):
        return _json(value)
    return str(value)


def _csv_cell(value: Any) -> str:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return _text(value)


def _table_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, list):
        return ", ".join(map(_table_cell, value))
    return printable(_text(value))


def _json(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Decimal):  # DuckDB's sums of integers are among these.
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def _distinct(names: Sequence[str]) -> list[str]:
    """Number repeated names, which an object's keys cannot be."""
    distinct: list[str] = []
    for name in names:
        candidates = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(1)))
        distinct.append(next(c for c in candidates if c not in distinct))
    return distinct
