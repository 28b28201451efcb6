"""The tables that say where data come from."""

from __future__ import annotations

import re
import zlib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    PrivateAttr,
    StringConstraints,
    field_serializer,
    field_validator,
    model_validator,
)

from volcore.calendar import FROM_RETURNS
from volcore.common.errors import did_you_mean
from volspec.tasks.secrets import redact
from volspec.tasks.series import Frequency, Unit
from volspec.tasks.study.fields import (
    Date,
    KeyProblem,
    Name,
    Several,
    Table,
    Whole,
    Word,
    check_span,
)

ReturnsKind = Literal["price", "return", "log_return", "simple_return", "gross_return", "log_price"]
Transform = Literal["level", "log", "difference", "change", "annualised_change", "daily_variance"]


class Source(Table):
    """Where a table of series is, and how to read it."""

    source: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] = Field(
        repr=False
    )
    name: Name | None = None
    columns: Several[Name] = ()
    query: str | None = Field(default=None, repr=False)
    headers: dict[str, str] = Field(default={}, repr=False)
    timeout: float = Field(default=60, gt=0, le=3600)
    start: Date = None
    end: Date = None
    date_column: Name | None = None
    series_column: Name | None = None
    date_order: Word[Literal["dmy", "mdy", "ymd"]] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: Name | None = None
    missing: Several[str] = ()
    separator: str | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    table: Whole | None = Field(default=None, ge=1)

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("columns", "missing", "sheet", mode="before")
    @classmethod
    def _numbers_as_text(cls, value: Any) -> Any:
        """A ticker such as 7203, a code such as -999 or a sheet named 2024 needs no quotes."""
        if isinstance(value, list):
            return [str(item) if type(item) in (int, float) else item for item in value]
        return str(value) if type(value) in (int, float) else value

    def model_post_init(self, context: Any, /) -> None:
        if context:
            self._folder = context["folder"]

    @property
    def folder(self) -> Path:
        """What a relative path starts from: the study file's folder."""
        return self._folder

    @property
    def address(self) -> str:
        """The source as it may be shown: without any password or key."""
        return redact(self.source)

    @property
    def label(self) -> str:
        """What stands for this entry in messages, and from one run to the next."""
        which = self.name or ", ".join(self.columns[:3])
        if self.query and not self.name:  # one database may serve several entries
            which = f"{which} query {zlib.crc32(self.query.encode()):08x}".strip()
        return f"{self.address} ({which})" if which and which not in self.address else self.address

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"source": data}
        if isinstance(data, dict) and "column" in data:
            if "columns" in data:
                raise KeyProblem(("column",), "give column or columns, not both")
            return {("columns" if key == "column" else key): data[key] for key in data}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_span(self.start, self.end)
        if re.search(r"[\x00-\x1f]", self.source):
            raise KeyProblem(
                ("source",),
                "a backslash in double quotes starts an escape: write the path with / or in "
                "single quotes",
            )
        return self

    @field_serializer("source", when_used="json")
    def _shown_source(self, _: str) -> str:
        return self.address

    @field_serializer("headers", when_used="json")
    def _shown_headers(self, headers: dict[str, str]) -> list[str]:
        return list(headers)


class ReturnsSource(Source):
    """One ``[[returns]]`` entry: prices or returns, of one series or of many."""

    model_config = ConfigDict(title="in [[returns]]")

    kind: Word[ReturnsKind] | None = None
    unit: Word[Unit] | None = None
    realized: Name | dict[str, Name] | None = None


class CovariateSource(Source):
    """One ``[[covariates]]`` entry: an outside variable, or one made from each series' returns."""

    model_config = ConfigDict(title="in [[covariates]]")

    minus: Name | None = None
    transform: Word[Transform] = "level"
    publication_lag: Whole = Field(default=0, ge=0, le=1000)
    rolling: Whole = Field(default=1, ge=1, le=2600)
    frequency: Word[Frequency] | None = None
    dated_by: Word[Literal["start", "end"]] | None = None

    @property
    def made_from(self) -> str | None:
        """``squared`` for the source ``returns:squared``; None for an outside variable."""
        scheme, _, rest = self.source.lower().partition(":")
        return rest if scheme == "returns" and rest else None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of this entry's covariates; empty where only reading it can tell."""
        if self.name and len(self.columns) < 2:
            return (self.name,)
        if self.made_from:
            return (f"{self.made_from}_returns",)
        if service := re.fullmatch(r"(?:fred|ecb):(\w+)", self.source, re.IGNORECASE):
            return self.columns or (service[1].upper(),)
        return self.columns

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.minus and len(self.columns) != 1:
            raise KeyProblem(("minus",), "minus needs the one column to subtract it from")
        if self.made_from is None:
            return self
        if self.made_from not in FROM_RETURNS:
            choices = [f"returns:{kind}" for kind in FROM_RETURNS]
            raise KeyProblem(("source",), f"unknown source: {did_you_mean(self.source, choices)}")
        for key in sorted(self.model_fields_set - {"source", "name", "rolling", "frequency"}):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise KeyProblem((key,), f"{self.source} takes only name, rolling and frequency")
        return self


class FactorSource(Source):
    """One ``[[factors]]`` entry: regressors of the mean, and the risk-free rate."""

    model_config = ConfigDict(title="in [[factors]]")

    unit: Word[Unit] | None = None
