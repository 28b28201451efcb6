"""The top of a study, and the checks that span its tables."""

from __future__ import annotations

import re
import zoneinfo
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from volcore.common.errors import did_you_mean
from volcore.models import get_model
from volcore.models.measures import OWN
from volcore.series.sample import get_mean
from volspec.tasks.study.alerts import Alerts
from volspec.tasks.study.analyses import Analysis
from volspec.tasks.study.fields import KeyProblem, Name, Several, Table, Whole
from volspec.tasks.study.inputs import CovariateSource, FactorSource, ReturnsSource
from volspec.tasks.study.own_models import OwnModel, check_distinct

DEFAULT_DATABASE = "volspec.duckdb"
_CRON_FIELDS = (("minute", 59), ("hour", 23), ("day", 31), ("month", 12), ("weekday", 7))


class Schedule(Table):
    """When ``volspec serve`` refreshes the study."""

    model_config = ConfigDict(title="in schedule")

    cron: str
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _plausible_cron(cls, cron: str) -> str:
        fields = cron.split()
        if len(fields) == 1 and cron.startswith("@"):
            return cron
        if len(fields) not in (5, 6):
            raise ValueError(
                f'{cron!r} needs five fields (minute hour day month weekday), as "30 18 * * 1-5"'
            )
        for field, (what, most) in zip(fields, _CRON_FIELDS, strict=False):
            if any(int(number) > most for number in re.findall(r"(?<![/\d])\d+", field)):
                raise ValueError(f"the {what} in {cron!r} is above {most}")
        return " ".join(fields)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            return zoneinfo.ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            zones = {name.lower(): name for name in sorted(zoneinfo.available_timezones())}
        if zone.lower() in zones:
            return zones[zone.lower()]
        advice = did_you_mean(zone, zones.values())
        example = 'use a name such as "America/New_York"'
        raise ValueError(f"unknown time zone {zone!r}: {advice if len(advice) < 80 else example}")


class Study(Table):
    """Everything that a run does.

    ``workers`` is a number of processes, a running Dask scheduler's address, or None to decide
    by the size of the job.
    """

    model_config = ConfigDict(title="at the top of the file, above the first table")

    name: Name = "study"
    database: Path = Field(default=Path(DEFAULT_DATABASE), validate_default=True)
    schedule: Schedule | None = None
    workers: Whole | str | None = None
    level: float = Field(default=0.05, gt=0, le=0.5)
    returns: Several[ReturnsSource] = Field(min_length=1)
    covariates: Several[CovariateSource] = ()
    factors: Several[FactorSource] = ()
    own_models: Several[OwnModel] = ()
    analyses: Several[Analysis] = Field(default_factory=lambda: (Analysis(),), min_length=1)
    alerts: Alerts = Field(default_factory=Alerts)

    @property
    def outside_covariates(self) -> tuple[CovariateSource, ...]:
        """The covariates that have to be fetched: those not made from the returns."""
        return tuple(entry for entry in self.covariates if entry.made_from is None)

    @field_validator("database")
    @classmethod
    def _beside_the_study(cls, path: Path, info: ValidationInfo) -> Path:
        if re.search(r"[\x00-\x1f]", str(path)):
            raise ValueError("write the path with / or in single quotes")
        return (info.context or {}).get("folder", Path.cwd()) / path.expanduser()

    @field_validator("schedule", mode="before")
    @classmethod
    def _cron_alone(cls, value: Any) -> Any:
        return {"cron": value} if isinstance(value, str) else value

    @field_validator("workers", mode="before")
    @classmethod
    def _count_or_address(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().isdigit():
            return int(value)
        is_address = isinstance(value, str) and re.fullmatch(r"(\w+://)?\S+:\d+", value)
        if value is None or is_address or (type(value) is int and value >= 0):
            return value
        raise ValueError('must be a number of processes, or an address such as "tcp://host:8786"')

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        _distinct("analyses", [(analysis.name,) for analysis in self.analyses])
        _distinct("covariates", [entry.names for entry in self.covariates])
        _distinct("returns", [(entry.name,) if entry.name else () for entry in self.returns])
        check_distinct(self.own_models)
        for position, analysis in enumerate(self.analyses):
            self._check_covariates(position, analysis)
            needs = {
                "risk_free": analysis.risk_free,
                "mean": get_mean(analysis.mean).kind == "regression",
                "regressors": analysis.regressors,
            }
            if not self.factors and (key := next(filter(needs.get, needs), None)):
                raise KeyProblem(
                    ("analyses", position, key), "this needs a [[factors]] table with its source"
                )
        return self

    def _check_covariates(self, position: int, analysis: Analysis) -> None:
        if not all(entry.names for entry in self.covariates):
            return  # a file names its own, so the check waits until it is read
        known = [name for entry in self.covariates for name in entry.names]
        for key, name in named_covariates(analysis):
            choices = known if key == "covariates" else (analysis.covariates or known)
            if name not in choices:
                advice = did_you_mean(name, choices) if choices else "add a [[covariates]] table"
                raise KeyProblem(
                    ("analyses", position, key), f"unknown covariate '{name}': {advice}"
                )


def named_covariates(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Each covariate that an analysis names, with its key, but for a model's ``OWN`` ones."""
    for name in analysis.covariates or ():
        yield "covariates", name
    for model in analysis.all_models:
        yield from (("models", name) for name in get_model(model).reads if name not in OWN)
    for test in analysis.tests or ():
        if isinstance(test, dict):
            names = test.get("covariates") or test.get("covariate") or ()
            for name in [names] if isinstance(names, str) else names:
                yield "tests", name


def _distinct(table: str, names_by_entry: list[tuple[str, ...]]) -> None:
    seen: set[str] = set()
    for position, names in enumerate(names_by_entry):
        for name in names:
            if name in seen:
                raise KeyProblem(
                    (table, position, "name"), f"two entries are named '{name}': rename one"
                )
            seen.add(name)
