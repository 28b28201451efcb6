"""Read every source of a study. One that fails becomes a problem, and the others go on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from volcore.calendar import Covariate
from volspec.flows.output.console import waiting
from volspec.flows.pipelines.continuing import Continuation
from volspec.flows.pipelines.steps import Step
from volspec.tasks.align import ReturnSeries, to_covariates, to_returns
from volspec.tasks.align.own_models import OwnColumns
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.secrets import scrub
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources import fetch, is_remote
from volspec.tasks.sources.request import Progress
from volspec.tasks.study.own_models import OwnModel

if TYPE_CHECKING:
    from volspec.tasks.store import Run
    from volspec.tasks.study import CovariateSource, ReturnsSource, Source


@dataclass
class Inputs:
    """What a study's sources gave. ``sources`` has each series' entry, by its label."""

    continuation: Continuation
    returns: list[ReturnSeries] = field(default_factory=list)
    covariates: dict[str, Covariate] = field(default_factory=dict)
    factors: list[DatedSeries] = field(default_factory=list)
    own_models: list[OwnColumns] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    failed_sources: list[str] = field(default_factory=list)


def gather(run: Run, step: Step) -> Inputs:
    """Read the sources of a run's study."""
    problems: list[Problem] = []
    inputs = Inputs(Continuation(run, problems), problems=problems)
    for returns in run.study.returns:
        _add_returns(inputs, returns, step)
    for covariate in run.study.outside_covariates:
        _add_covariates(inputs, covariate, run, step)
    for factors in run.study.factors:
        inputs.factors += _read(factors, inputs.problems, step).found or []
    for own in run.study.own_models:
        _add_own_model(inputs, own, step)
    return inputs


def _add_own_model(inputs: Inputs, entry: OwnModel, step: Step) -> None:
    found = {}
    for role, column in entry.roles.items():
        series = _read(entry.reading(column), inputs.problems, step).found
        if series is None:
            return
        found[role] = series
    inputs.own_models.append(OwnColumns(entry, found))


def _add_returns(inputs: Inputs, entry: ReturnsSource, step: Step) -> None:
    reading = _read(entry, inputs.problems, step)
    if reading.found is None or reading.progress.down:  # A symbol may stand for several series.
        inputs.failed_sources.append(entry.label)
    fresh = []
    for series in reading.found or ():
        returns, problems = to_returns(series)
        fresh += [returns] if returns else []
        inputs.problems += problems
        inputs.sources.setdefault(series.name, entry.label)
    if fresh:
        inputs.returns += inputs.continuation.returns(entry, fresh)


def _add_covariates(inputs: Inputs, entry: CovariateSource, run: Run, step: Step) -> None:
    found = _read(entry, inputs.problems, step).found
    fresh, problems = to_covariates(found or (), entry)
    inputs.problems += problems
    if found:
        fresh = inputs.continuation.covariates(entry, found, fresh)
    if found is None or len(fresh) < len(found):
        names = {covariate.name for covariate in fresh}
        for old in run.stored_covariates(entry):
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


@dataclass
class _Reading:
    """The tries at one entry. ``found`` is what the last one that gave anything gave."""

    entry: Source
    progress: Progress = field(default_factory=Progress)
    found: list[DatedSeries] | None = None

    def attempt(self) -> None:
        """Fetch what is missing. An error has no causes: Prefect would log their secrets."""
        entry = self.entry
        try:
            self.found = fetch(entry, self.progress)
        except UserError as error:
            failure: UserError | None = error
        except Exception as error:
            cause = scrub(f"{type(error).__name__}: {error}", entry.source, *entry.headers.values())
            failure = UserError(f"{entry.label}: could not be read ({' '.join(cause.split())})")
        else:
            failure = self.progress.outage
        if failure:
            failure.__context__ = failure.__cause__ = None
            raise failure


def _read(entry: Source, problems: list[Problem], step: Step) -> _Reading:
    reading = _Reading(entry)
    try:
        with waiting(f"Reading {entry.label}"):
            step(f"Read {entry.label}", reading.attempt, retry=is_remote(entry), independent=True)
    except UserError as error:
        if reading.found is None:  # Otherwise each series that is missing has its own error.
            problems.append(Problem(None, "read", "error", str(error)))
    return reading
