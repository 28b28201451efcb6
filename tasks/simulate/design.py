"""The design of a Monte Carlo study, as its TOML file states it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    field_serializer,
    model_validator,
)

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import whole_number
from volcore.processes.covariates import HISTORY
from volspec.tasks.secrets import redact
from volspec.tasks.study.fields import Date, KeyProblem, Name, Several, Table, Whole, Word
from volspec.tasks.study.inputs import Transform

MAX_REPLICATIONS = 1_000_000
MAX_OBSERVATIONS = 1_000_000
MAX_TESTS = 500


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def sample_sizes(values: tuple[Any, ...]) -> tuple[int, ...]:
    """Check that each value is a number of returns."""
    return tuple(whole_number(value, "a sample size", 50, MAX_OBSERVATIONS) for value in values)


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Sizes = Annotated[
    tuple[Any, ...], BeforeValidator(_listed), Field(min_length=1), AfterValidator(sample_sizes)
]
Names = Annotated[Several[Name], Field(min_length=1)]


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Give the core's complaints inside the block the key that they are about."""
    try:
        yield
    except InputError as error:
        raise KeyProblem(place, str(error)) from None


class DesignTable(Table):
    """A table of a design."""

    @classmethod
    def _advice(cls, key: str) -> str:
        if cls is ProcessEntry and key in Design.model_fields:
            return "it belongs at the top of the file, before any table"
        return did_you_mean(key, cls.model_fields)


class TestEntry(Table):
    """A test. Keys other than these are its settings; ``each`` lists settings to try in turn."""

    __test__ = False
    model_config = ConfigDict(extra="allow", frozen=True)

    name: Name
    label: Name | None = None
    covariate: Several[Name] | None = None
    bootstrap: Whole = Field(default=0, ge=0, le=9999)
    each: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    approximate: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        if math.prod(map(len, self.each.values())) > MAX_TESTS:
            raise KeyProblem(("each",), f"makes over {MAX_TESTS} tests")
        return self

    def variants(self) -> Iterator[tuple[str | None, dict[str, Any]]]:
        """The label and the settings of each test that this entry stands for."""
        for values in itertools.product(*self.each.values()):
            varied = dict(zip(self.each, values, strict=True))
            words = [f"{key}={value}" for key, value in varied.items()]
            yield (
                self.label and " ".join([self.label, *words]),
                {**(self.model_extra or {}), **varied},
            )


class CovariateEntry(DesignTable):
    """A covariate: read from ``source``, or an AR(1) with ``coefficient``."""

    name: Name
    period: Whole = Field(1, ge=1, le=400)
    rolling: Whole = Field(1, ge=1, le=2600)
    source: Name | None = Field(None, repr=False)
    column: Name | None = None
    transform: Word[Transform] = "level"
    end: Date = None
    coefficient: Number | None = Field(None, gt=-1, lt=1)
    variance: Number = Field(1.0, gt=0)
    mean: Number = 0.0
    exponentiate: bool = False
    stands_for: Name | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.source is None) == (self.coefficient is None):
            raise ValueError("give either a source to read, or the coefficient of an AR(1)")
        return self

    @field_serializer("source", when_used="json")
    def _shown_source(self, source: str | None) -> str | None:
        return source and redact(source)


class LongTermEntry(DesignTable):
    """A long-term component, with its lag weights listed or from a beta polynomial."""

    covariate: Name
    form: Word[Literal["exponential", "linear"]] = "exponential"
    weights: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = Field((), max_length=HISTORY)
    total: Number | None = None
    lags: Whole = Field(12, ge=1, le=HISTORY)
    decay: Number = Field(1.0, ge=1)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        polynomial = {"total", "lags", "decay"} & self.model_fields_set
        if polynomial if self.weights else self.total is None:
            raise ValueError("give either weights, or their total with lags and decay")
        return self


class StoredEntry(DesignTable):
    """A fit in a results database."""

    series: Name
    model: Name
    analysis: Name | None = None
    database: str | None = None


class Settings(DesignTable):
    """The keys that the top of a design sets for all processes, and a process for itself."""

    n_obs: Sizes | None = None
    innovations: Names | None = None
    null_model: Names | None = None
    mean: Name | None = None
    intercept: bool | None = None
    tests: Annotated[Several[TestEntry], Field(min_length=1)] | None = None
    replications: Whole | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    burn: Whole | None = Field(None, ge=0, le=MAX_OBSERVATIONS)


class ProcessEntry(Settings):
    """One ``[[processes]]`` entry."""

    name: Name | None = None
    model: Name | None = None
    params: dict[str, Number] = Field(default_factory=dict)
    stored: StoredEntry | None = None
    long_term: LongTermEntry | None = None
    scale: Name | None = None
    null: Name | None = None
    kind: Word[Literal["size", "power"]] | None = None
    approximate: Name | None = None

    @property
    def label(self) -> str:
        """The process's name in the results."""
        if self.stored and not self.name:
            return f"{self.stored.model} of {self.stored.series}"
        return self.name or self.model or ""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.model is None) == (self.stored is None):
            raise ValueError("give either a model with its params, or a stored fit")
        return self


class Design(Settings):
    """Which processes to simulate, which models to fit to them, and which tests to run."""

    name: Name
    title: str = ""
    seed: Whole = Field(1, ge=0, lt=2**63)
    size_adjust: bool = True
    covariates: Several[CovariateEntry] = ()
    processes: Annotated[Several[ProcessEntry], Field(min_length=1)]

    def setting(self, position: int, key: str) -> tuple[Any, tuple[str | int, ...]]:
        """A process's value for a key of ``Settings``, or else the design's; and its place."""
        if (own := getattr(self.processes[position], key)) is not None:
            return own, ("processes", position, key)
        return getattr(self, key), (key,)

    @model_validator(mode="after")
    def _references(self) -> Self:
        labels = [process.label for process in self.processes]
        covariates = [covariate.name for covariate in self.covariates]
        _distinct("processes", labels)
        _distinct("covariates", covariates)
        for position, process in enumerate(self.processes):
            if process.null is not None:
                others = [label for label in labels if label != process.label]
                _refer(("processes", position, "null"), process.null, others, "other process")
            if process.long_term:
                place = ("processes", position, "long_term")
                _refer(place, process.long_term.covariate, covariates, "covariate")
            tests, where = self.setting(position, "tests")
            for test in tests or ():
                for name in test.covariate or ():
                    _refer(where, name, covariates, "covariate")
        return self


def _distinct(table: str, names: list[str]) -> None:
    for position, name in enumerate(names):
        if name in names[:position]:
            raise KeyProblem((table, position, "name"), f"'{name}' is taken: give another name")


def _refer(place: tuple[str | int, ...], name: str, known: list[str], what: str) -> None:
    if name not in known:
        hint = did_you_mean(name, known) if known else "the design has none"
        raise KeyProblem(place, f"no {what} is named '{name}': {hint}")
