"""What a user may say about a file, where the file does not say it itself."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from volspec.tasks.problems import UserError
from volspec.tasks.series import Kind, Unit

# Gross returns and log prices are turned into returns as they are read.
GivenKind = Literal[Kind, "gross_return", "log_price"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a study key and, with dashes, a flag. What is left unset is detected.

    Attributes
    ----------
    columns
        The columns, or the series of a long file, to read; in any letter case.
    name
        The name of the series, where the file yields one.
    kind, unit
        Prices, returns or levels; and for returns, percent, decimal or basis points.
    date_column, series_column
        The column of dates, and the column that names the series in a long file.
    date_order
        The order of day, month and year in dates such as 01/02/2024.
    timezone
        The zone whose calendar gives the day of a Unix timestamp or a time with an offset.
    decimal
        The decimal mark.
    missing
        Further codes that stand for a missing value.
    separator, encoding
        Of a text file. The separator is one character, ``tab`` or ``space``.
    sheet, table
        The sheet of a workbook or the file in an archive; and which of the tables that stand
        one below another, counting from 1.
    realized
        The column of realized variances, or that of each series by its name. It has no flag.
    """

    columns: tuple[str, ...] = ()
    name: str | None = None
    kind: GivenKind | None = None
    unit: Unit | None = None
    date_column: str | None = None
    series_column: str | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    decimal: DecimalMark | None = None
    missing: tuple[str, ...] = ()
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    table: int | None = None
    realized: str | Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for key in ("columns", "missing"):
            given = getattr(self, key) or ()
            object.__setattr__(self, key, (given,) if isinstance(given, str) else tuple(given))
        self._check_choices()
        self._check_names()
        if self.table is not None and self.table < 1:
            raise UserError(f"table counts from 1, so it cannot be {self.table}")

    def _check_choices(self) -> None:
        choices = {"kind": GivenKind, "unit": Unit, "date_order": DateOrder, "decimal": DecimalMark}
        for key, literal in choices.items():
            value, allowed = getattr(self, key), get_args(literal)
            if value is not None and value not in allowed:
                listed = ", ".join(map(repr, allowed))
                raise UserError(f"{key} must be one of {listed}, not {value!r}")

    def _check_names(self) -> None:
        if self.separator is not None:
            mark = SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
                raise UserError(f"separator must be one mark, 'tab' or 'space', not {mark!r}")
        try:
            if self.encoding is not None:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
        except (LookupError, ValueError):
            raise UserError(f"unknown encoding {self.encoding!r}; try one like 'cp1252'") from None
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise UserError(
                f"unknown timezone {self.timezone!r}; try one like 'Europe/Berlin'"
            ) from None


def setting(key: str, *values: str) -> str:
    """Name the flag and the study key that settle something, for the end of a message."""
    flag = "--column" if key == "columns" else "--" + key.replace("_", "-")
    return f"{flag} {' or '.join(values)}".rstrip() + f" (study key: {key})"
