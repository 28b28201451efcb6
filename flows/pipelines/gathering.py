"""Read every source of a study. One that fails becomes a problem, and the others go on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from volcore.calendar import Covariate
from volspec.flows.output.console import waiting
from volspec.flows.pipelines.steps import Step
from volspec.tasks.align import ReturnSeries, to_covariates, to_returns
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.secrets import scrub
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources import fetch, is_remote

if TYPE_CHECKING:
    from volspec.tasks.study import CovariateSource, ReturnsSource, Source, Study

StoredCovariates = Callable[["CovariateSource"], list[Covariate]]


@dataclass
class Inputs:
    """What a study's sources gave. ``sources`` has each series' entry, by its label."""

    returns: list[ReturnSeries] = field(default_factory=list)
    covariates: dict[str, Covariate] = field(default_factory=dict)
    factors: list[DatedSeries] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    failed_sources: list[str] = field(default_factory=list)


def gather(study: Study, stored: StoredCovariates, step: Step) -> Inputs:
    """Read the study's sources. ``stored`` gives the last good values of a covariate's entry."""
    inputs = Inputs()
    for returns in study.returns:
        _add_returns(inputs, returns, step)
    for covariate in study.outside_covariates:
        _add_covariates(inputs, covariate, stored, step)
    for factors in study.factors:
        inputs.factors += _read(factors, inputs.problems, step) or []
    return inputs


def _add_returns(inputs: Inputs, entry: ReturnsSource, step: Step) -> None:
    found = _read(entry, inputs.problems, step)
    if found is None:
        inputs.failed_sources.append(entry.label)
    for series in found or ():
        returns, problems = to_returns(series)
        inputs.returns += [returns] if returns else []
        inputs.problems += problems
        inputs.sources.setdefault(series.name, entry.label)


def _add_covariates(
    inputs: Inputs, entry: CovariateSource, stored: StoredCovariates, step: Step
) -> None:
    found = _read(entry, inputs.problems, step)
    fresh, problems = to_covariates(found or (), entry)
    inputs.problems += problems
    if found is None or len(fresh) < len(found):
        names = {covariate.name for covariate in fresh}
        for old in stored(entry):
            if old.name not in names:
                fresh.append(old)
                message = f"{old.name}: its last good values, to {old.period_end[-1]}, are used"
                inputs.problems.append(Problem(None, "covariate", "warning", message))
    for covariate in fresh:
        if inputs.covariates.setdefault(covariate.name, covariate) is not covariate:
            message = (
                f"{entry.label}: a second covariate named '{covariate.name}' is left out; give "
                "each [[covariates]] entry its own name"
            )
            inputs.problems.append(Problem(None, "covariate", "error", message))


def _read(entry: Source, problems: list[Problem], step: Step) -> list[DatedSeries] | None:
    try:
        with waiting(f"Reading {entry.label}"):
            return step(f"Read {entry.label}", partial(_fetch, entry), retry=is_remote(entry))
    except UserError as error:
        problems.append(Problem(None, "read", "error", str(error)))
        return None


def _fetch(entry: Source) -> list[DatedSeries]:
    """Fetch, and fail with an error that has no causes: Prefect would log their secrets."""
    try:
        return fetch(entry)
    except UserError as error:
        failure = type(error)(str(error))
    except Exception as error:
        cause = scrub(f"{type(error).__name__}: {error}", entry.source, *entry.headers.values())
        failure = UserError(f"{entry.label}: could not be read ({' '.join(cause.split())})")
    raise failure
