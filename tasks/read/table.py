"""A table of labelled columns: what text, workbooks, Parquet and queries all become."""

from __future__ import annotations

import difflib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volspec.tasks.problems import UserError
from volspec.tasks.read import cells, words

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

_SAMPLE = 24


class NoTable(UserError):
    """A file or sheet holds no table at all, as the notes beside the data in an archive do."""


def to_mask(flags: pa.Array) -> Mask:
    """Arrow's booleans as numpy's, with False for null."""
    return (flags.fill_null(False) if flags.null_count else flags).to_numpy(zero_copy_only=False)


def spread(length: int, count: int) -> Indices:
    """Up to ``count`` positions, evenly spread over ``range(length)``."""
    count = min(count, length)
    return np.arange(count) * (length - 1) // max(count - 1, 1)


def distinct(values: pa.Array) -> tuple[list[str], Indices]:
    """The distinct texts in order of appearance, and each row's position among them."""
    encoded = values.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def quoted(text: str) -> str:
    """A user's text for a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(eq=False)
class Column:
    """A column's header cells, one per header row, and its cells: trimmed text, or float64."""

    labels: tuple[str, ...]
    position: int  # from 1
    cells: pa.Array
    remarks: tuple[str, ...] = ()  # the other cells above it, such as its unit or its code

    @cached_property
    def label(self) -> str:
        """What to call the column in a message."""
        return " ".join(filter(None, self.labels)) or f"column {self.position}"

    @cached_property
    def date_word(self) -> str:
        """The word in its header that marks it as a date or a part of one, if any."""
        return next(filter(None, map(words.date_key, self.labels)), "")

    @cached_property
    def is_text(self) -> bool:
        """Whether the cells are stored as text."""
        return bool(pa.types.is_string(self.cells.type))

    @property
    def text(self) -> pa.Array:
        """The cells as text, however they are stored."""
        return self.cells if self.is_text else self.cells.cast(pa.string()).fill_null("")

    @cached_property
    def present(self) -> Mask:
        """Where a cell is neither empty nor a usual code for a missing value."""
        if self.is_text:
            return ~to_mask(pc.is_in(self.cells, options=cells.MISSING_LOOKUP))
        return ~np.isnan(self.cells.to_numpy(zero_copy_only=False))

    @cached_property
    def sample(self) -> list[str]:
        """A few cells that are not missing, from all over the column."""
        rows = np.flatnonzero(self.present)
        some = self.cells.take(rows[spread(len(rows), _SAMPLE)]).cast(pa.string()).to_pylist()
        return [cell for cell in some if not cells.is_missing(cell)]

    @cached_property
    def has_numbers(self) -> bool:
        """Whether it is a column of numbers, even if many of them are spoilt."""
        return 4 * sum(map(cells.is_number, self.sample)) >= max(len(self.sample), 1)

    @cached_property
    def has_dates(self) -> bool:
        """Whether most cells are dates, written so that they cannot be taken for numbers."""
        return self.is_text and 2 * sum(map(cells.is_date, self.sample)) > len(self.sample)

    def is_called(self, name: str) -> bool:
        """Whether the user means this column: by a label in any letter case, or by position."""
        names = (*self.labels, self.label, f"column {self.position}")
        return words.fold(name.strip()) in map(words.fold, filter(None, names))


@dataclass(eq=False)
class Table:
    """Columns of equal length, and where their rows stand in the source."""

    origin: str
    title: str  # names a series that the header does not name
    columns: list[Column]
    lines: Indices
    line_word: str = "line"
    separator: str | None = None
    notes: tuple[str, ...] = ()
    in_workbook: bool = False

    def place(self, row: int) -> str:
        """Such as ``line 12``."""
        return f"{self.line_word} {self.lines[row]}"

    def column(self, name: str) -> Column:
        """The column that the user named."""
        for column in self.columns:
            if column.is_called(name):
                return column
        raise no_such("column", name, [column.label for column in self.columns], self.origin)


def no_such(thing: str, name: str, names: list[str], origin: str) -> UserError:
    """The error for a name that the file does not have."""
    names = list(dict.fromkeys(names))
    spelled = {choice.lower(): choice for choice in names}
    if near := difflib.get_close_matches(name.lower(), spelled, n=1):
        hint = f"did you mean {quoted(spelled[near[0]])}?"
    else:
        more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
        hint = f"it has {', '.join(map(quoted, names[:12]))}{more}"
    return UserError(f"{origin}: no {thing} {quoted(name)}; {hint}")
