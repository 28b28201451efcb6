"""Tables whose columns already have types: Parquet, Feather, Stata and pandas."""

from __future__ import annotations

import ast
import io
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.tasks.problems import UserError
from volspec.tasks.read import limits
from volspec.tasks.read.table import Column, NoTable, Table
from volspec.tasks.read.unpack import Part


def from_arrow_file(part: Part, title: str) -> Table:
    """Read a Parquet or a Feather file."""
    try:
        stored = _parquet(part) if part.format == "parquet" else _feather(part)
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise UserError(f"{part.origin}: the file is damaged or cut short ({cause})") from None
    named = zip(map(_labels, stored.column_names), stored.columns, strict=True)
    return _table(list(named), stored.num_rows, part.origin, title)


def from_stata_file(part: Part, title: str) -> Table:
    """Read a Stata file. Its variables' labels count as remarks on their columns."""
    from pandas.io.stata import StataReader

    try:
        with warnings.catch_warnings(action="ignore"), StataReader(io.BytesIO(part.data)) as file:
            described = file.variable_labels()
            frame = file.read()
    except Exception as error:  # pandas passes on whatever a damaged file leads to
        cause = " ".join(str(error).split())[:200]
        raise UserError(f"{part.origin}: the file is damaged or cut short ({cause})") from None
    for name in frame.columns[frame.dtypes == np.float32]:  # or 100.42 becomes 100.419998
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    table = from_frame(frame.reset_index(drop=True), part.origin, title)
    for column, name in zip(table.columns, frame.columns, strict=True):
        column.remarks = (described.get(name, ""),)
    return table


def from_frame(frame: Any, origin: str, title: str) -> Table:
    """Read a pandas DataFrame or Series. Its index counts as columns, unless it numbers rows."""
    import pandas as pd

    frame = pd.DataFrame(frame)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [] if isinstance(frame.index, pd.RangeIndex) else [(v.name, v) for v in levels]
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    named += [(None if unnamed else label, values) for label, values in frame.items()]
    columns = [(_labels(label), _from_pandas(values)) for label, values in named]
    return _table(columns, len(frame), origin, title)


def _parquet(part: Part) -> pa.Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(part.data))
    about = file.metadata
    limits.check_count(about.num_rows * about.num_columns, limits.MAX_CELLS, "cells", part.origin)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_unpacked(size, limits.unpacked_limit(len(part.data)), part.origin)
    return file.read(use_threads=False)


def _feather(part: Part) -> pa.Table:
    file = pa.ipc.open_file(pa.BufferReader(part.data))
    batches, size = [], 0
    for number in range(file.num_record_batches):
        batches.append(file.get_batch(number))
        size += batches[-1].nbytes
        limits.check_unpacked(size, limits.unpacked_limit(len(part.data)), part.origin)
    return pa.Table.from_batches(batches, file.schema)


def _from_pandas(values: Any) -> pa.Array:
    try:
        if not str(values.dtype).startswith("period"):
            return pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        pass  # objects of mixed types
    return pa.array([str(value) for value in values], pa.string())


def _labels(label: Any) -> tuple[str, ...]:
    """The levels of a column's name, which Parquet stores as the text of a tuple."""
    if isinstance(label, str) and label.startswith("('") and len(label) < 1000:
        try:
            label = ast.literal_eval(label)
        except (SyntaxError, ValueError):
            return (label,)
    if label is None or str(label).startswith("__index_level_"):
        return ("",)
    return tuple(str(level).strip() for level in (label if isinstance(label, tuple) else [label]))


def _table(named: list[tuple[tuple[str, ...], Any]], rows: int, origin: str, title: str) -> Table:
    if not rows or not named:
        raise NoTable(f"{origin}: the table has no rows of data")
    depth = max(len(labels) for labels, _ in named)
    columns = [
        Column(labels + ("",) * (depth - len(labels)), position, _cells(values))
        for position, (labels, values) in enumerate(named, 1)
    ]
    return Table(origin, title, columns, np.arange(1, rows + 1), "row")


def _cells(values: Any) -> pa.Array:
    """Numbers as float64, and all else as text, so that dates take the same path as in a CSV."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if getattr(values.type, "extension_name", "") == "pandas.period":
        return _from_pandas(values.type.to_pandas_dtype().__from_arrow__(values))
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string())  # rounds correctly, which the direct cast does not
    elif not (pa.types.is_integer(values.type) or pa.types.is_floating(values.type)):
        try:
            return pc.utf8_trim_whitespace(values.cast(pa.string())).fill_null("")
        except pa.ArrowException:
            return pa.array([f"({values.type})"] * len(values))
    return values.cast(pa.float64(), safe=False)
