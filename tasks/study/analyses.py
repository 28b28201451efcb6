"""The tables that say what to fit, test and forecast."""

from __future__ import annotations

import datetime as dt
import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from volcore.models import get_model
from volcore.series.sample import get_mean
from volspec.tasks.study.fields import (
    Date,
    KeyProblem,
    Name,
    Proxy,
    Several,
    T,
    Table,
    Whole,
    Word,
    as_date,
    check_span,
)

if TYPE_CHECKING:
    from volcore.forecasting import Scheme

DEFAULT_MODELS = ("garch", "gjr", "egarch", "loggarch")
HORIZONS, CONFIDENCES, RECENT = (1, 10, 21), (0.99,), 500
MAX_HORIZON, MOST_HORIZONS = 1000, 12
MAX_DRAWS = 99_999
_BARE_KERNEL_MODELS = ("kernel", "k-garch", "k-gjr", "k-rwsv")


def _canonical(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(get_model(name).name for name in names))


Models = Annotated[Several[str], AfterValidator(_canonical)]


def _confidence(confidence: float) -> float:
    if not 0.5 < confidence < 1:
        raise ValueError(
            f"must lie between 0.5 and 1, as 0.99 does for a 99% VaR, not {confidence:g}"
        )
    return confidence


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _ascending(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not 0 < len(set(values)) <= MOST_HORIZONS:
        raise ValueError(f"must have from 1 to {MOST_HORIZONS} values")
    return tuple(sorted(set(values)))


Numbers = Annotated[tuple[T, ...], BeforeValidator(_one_or_more), AfterValidator(_ascending)]
Horizons = Numbers[Annotated[Whole, Field(ge=1, le=MAX_HORIZON)]]
Confidences = Numbers[Annotated[float, AfterValidator(_confidence)]]


class OutOfSample(Table):
    """The keys of a table that has models forecast each period from those before it."""

    models: Models = ()
    start: Any = 0.2
    window: Whole | None = None
    refit: Any = 1

    @property
    def scheme(self) -> Scheme:
        """When the forecasts start, their window and how often they are refitted."""
        from volcore.forecasting import Scheme

        return Scheme(start=self.start, window=self.window, refit=self.refit)

    @field_validator("start")
    @classmethod
    def _share_or_date(cls, start: Any) -> Any:
        if isinstance(start, bool | list | dict):
            raise ValueError("must be a share of the sample, a number of returns or a date")
        if isinstance(start, str) and re.fullmatch(r"\s*0?\.\d+\s*", start):
            return float(start)
        return as_date(start) if isinstance(start, str | dt.date) else start

    @field_validator("window", "refit", mode="before")
    @classmethod
    def _words(cls, value: Any) -> Any:
        word = value.strip().lower() if isinstance(value, str) else value
        if isinstance(word, str) and word.isdecimal():
            return int(word)
        return None if word == "expanding" else word

    @model_validator(mode="after")
    def _valid_scheme(self) -> Self:
        _ = self.scheme
        return self


class Forecasts(OutOfSample):
    """An ``[analyses.forecasts]`` table. Once in an analysis, ``models`` is complete."""

    model_config = ConfigDict(title="in [analyses.forecasts]")

    bandwidths: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = ()
    horizons: Horizons = (1,)
    proxy: Proxy = "squared"

    def completed(self, default: tuple[str, ...]) -> Forecasts:
        """With the analysis's models where none are named, and kernel models at each bandwidth."""
        names = self.models or default
        bare = {get_model(name).name: name for name in _BARE_KERNEL_MODELS if self.bandwidths}
        if self.bandwidths and not bare.keys() & set(names):
            raise KeyProblem(
                ("forecasts", "bandwidths"),
                f"bandwidths need one of {', '.join(_BARE_KERNEL_MODELS)} among the models",
            )
        spread = [
            f"{bare[name]}({bandwidth})" if name in bare else name
            for name in names
            for bandwidth in self.bandwidths or (None,)
        ]
        values = {**dict(self), "models": _canonical(tuple(spread)), "bandwidths": ()}
        given = self.model_fields_set - (set() if self.models else {"models"})
        return self.model_construct(given, **values)


class Risk(OutOfSample):
    """An ``[analyses.risk]`` table."""

    model_config = ConfigDict(title="in [analyses.risk]")

    confidence: Confidences = CONFIDENCES
    horizons: Horizons | None = None
    backtest: bool = True

    def beside(self, forecasts: Forecasts | None) -> Risk:
        """With the competition's start, window and refits, where it sets none of its own."""
        keys = {"start", "window", "refit"} - self.model_fields_set if forecasts else ()
        return self.model_copy(update={key: getattr(forecasts, key) for key in keys})


class Analysis(Table):
    """One ``[[analyses]]`` entry: a sample, a mean, and the models and tests to run on it.

    ``series``, ``covariates`` and ``tests`` are None for all of them.
    """

    model_config = ConfigDict(title="in [[analyses]]")

    name: Name = "main"
    frequency: Word[Literal["daily", "weekly", "monthly", "quarterly"]] | None = None
    week_ends: Word[Literal["tuesday", "wednesday", "thursday", "friday"]] = "friday"
    start: Date = None
    end: Date = None
    series: Several[Name] | None = None
    covariates: Several[Name] | None = None
    mean: str = "constant"
    intercept: bool = True
    regressors: Several[Name] = ()
    risk_free: Name | None = None
    models: Models = DEFAULT_MODELS
    tests: Several[Any] | None = None
    bootstrap: Whole = Field(default=0, ge=0, le=MAX_DRAWS)
    remedies: bool = True
    max_delay: Whole | None = Field(default=None, ge=0, le=36_500)
    recent: Whole = Field(default=RECENT, ge=0)
    forecasts: Forecasts | None = None
    risk: Risk | None = None

    @property
    def lists_models(self) -> bool:
        """Whether the study names the models. If not, a run adds those that the verdict needs."""
        return "models" in self.model_fields_set

    @property
    def all_models(self) -> tuple[str, ...]:
        """The models that are fitted, compete or are backtested."""
        tables = filter(None, (self.forecasts, self.risk))
        return tuple(dict.fromkeys(sum((table.models for table in tables), self.models)))

    @property
    def backtested(self) -> tuple[str, ...]:
        """The models whose VaR is backtested: by default those that may give the outlook."""
        if not (self.risk and self.risk.backtest):
            return ()
        own = self.models or self.all_models
        return self.risk.models or (own if self.lists_models else ("combined",))

    @property
    def takes_any_regressors(self) -> bool:
        """Whether the mean has regressors other than those of a factor model."""
        return self.mean == "regression" or bool(self.regressors)

    @field_validator("mean")
    @classmethod
    def _known_mean(cls, mean: str) -> str:
        return get_mean(mean).name

    @field_validator("tests")
    @classmethod
    def _known_tests(cls, tests: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        if not tests:
            return tests
        from volcore.suite.registry import validate_tests

        named = []
        for test in tests:
            name = test.get("name") if isinstance(test, dict) else test
            if not isinstance(name, str):
                raise ValueError('a test is a name, or a table such as { name = "hong_lee" }')
            name = name.strip().lower().replace("-", "_")
            named.append({**test, "name": name} if isinstance(test, dict) else name)
        validate_tests(named)
        return tuple(named)

    @field_validator("forecasts", "risk", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            return value[0]
        return ({} if value else None) if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_span(self.start, self.end)
        if self.regressors and self.mean != "regression" and get_mean(self.mean).kind != "ar":
            raise KeyProblem(
                ("regressors",), 'regressors need mean = "regression", "ar(p)" or "arma(p,q)"'
            )
        if self.week_ends != "friday" and self.frequency != "weekly":
            raise KeyProblem(("week_ends",), 'week_ends needs frequency = "weekly"')
        if self.series == ():
            raise KeyProblem(("series",), "name at least one series, or leave the key out")
        if self.forecasts is not None:
            # The only write to a frozen table: it completes the table as it is made.
            object.__setattr__(self, "forecasts", self.forecasts.completed(self.models))
        if not self.all_models:
            raise KeyProblem(("models",), "name at least one model")
        return self
