"""What the tables of a study share: their base class and the types of their keys."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StringConstraints,
    model_validator,
)

from volcore.common.errors import did_you_mean

T = TypeVar("T")


class KeyProblem(ValueError):
    """A fault that a check of a whole table finds at one of its keys."""

    def __init__(self, place: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.place = place


class Table(BaseModel):
    """A table of a study. It is immutable, and refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise KeyProblem((key,), f"unknown key '{key}': {cls._advice(str(key))}")
        return data

    @classmethod
    def _advice(cls, key: str) -> str:
        """The nearest key of this table, unless the key is another table's and has slipped."""
        advice = did_you_mean(key, cls.model_fields)
        homes = [
            table.model_config["title"]
            for table in _descendants(Table)
            if key in table.model_fields and table.model_config.get("title")
        ]
        near = any(name.startswith(key) or key.startswith(name) for name in cls.model_fields)
        if homes and not near:
            return f"it belongs {' or '.join(sorted(map(str, homes)))}"
        return advice


def _descendants(table: type[Table]) -> Iterable[type[Table]]:
    for child in table.__subclasses__():
        yield child
        yield from _descendants(child)


def _as_word(value: Any) -> Any:
    """``Log-Return`` and ``annualized change`` as ``log_return`` and ``annualised_change``."""
    if not isinstance(value, str):
        return value
    return re.sub(r"[\s-]+", "_", value.strip().lower()).replace("ized", "ised")


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


def as_date(value: Any) -> Any:
    """A TOML date, or text such as ``2016-06-30``. Other orders would be guesses."""
    if isinstance(value, dt.datetime):
        return value.date()
    if value is None or isinstance(value, dt.date):
        return value
    if isinstance(value, str) and (
        parts := re.fullmatch(r"\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ][\d:.]*Z?)?\s*", value)
    ):
        try:
            return dt.date(*map(int, parts.groups()))
        except ValueError:
            raise ValueError(f"{value!r} is not a day of the calendar") from None
    raise ValueError(f"{value!r} is not a date: write it year first, as 2016-06-30")


def _as_proxy(value: Any) -> Any:
    word = _as_word(value)
    return "realized" if word == "realised" else word


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def check_span(start: dt.date | None, end: dt.date | None) -> None:
    """Refuse an end that comes before its start."""
    if start and end and end < start:
        raise KeyProblem(("end",), f"end ({end}) is before start ({start})")


Word = Annotated[T, BeforeValidator(_as_word)]
Proxy = Annotated[Literal["squared", "range", "realized"], BeforeValidator(_as_proxy)]
Several = Annotated[tuple[T, ...], BeforeValidator(_as_list)]  # one value needs no brackets
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(lambda name: unicodedata.normalize("NFC", name)),
]
Date = Annotated[dt.date | None, BeforeValidator(as_date)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
