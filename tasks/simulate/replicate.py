"""A batch of replications: simulate, fit and test. This is what a worker runs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from volcore.common.errors import InputError
from volcore.engine.layout import WIDTH
from volcore.fitting import fit_many
from volcore.inference.result import TestResult
from volcore.models import get_model
from volcore.models.base import Fit
from volcore.processes import CovariatePath
from volcore.series.arrays import Floats
from volcore.series.sample import Sample
from volcore.suite.registry import TESTS, Request, validate_tests
from volcore.suite.running import run_series_tests, run_tests
from volspec.tasks.simulate.cells import Cell

BATCH_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Batch:
    """Some of a cell's replications, by number."""

    cell: Cell
    numbers: range


class Replications:
    """What replications gave: one row each, NaN where there is no number.

    Attributes
    ----------
    p_values : one column per trial of the cell.
    figures : each fit's estimates and ``persistence`` by model and name, and the process's
        ``variance_ratio`` under the model None.
    causes : how often each trial, by column, failed for each reason.
    """

    def __init__(self, count: int, trials: int) -> None:
        self.p_values = np.full((count, trials), np.nan)
        self.figures: dict[tuple[str | None, str], Floats] = {}
        self.causes: Counter[tuple[int, str]] = Counter()

    def figure(self, model: str | None, name: str) -> Floats:
        """The column of ``figures`` with this name, made on first use."""
        if (model, name) not in self.figures:
            self.figures[model, name] = np.full(len(self.p_values), np.nan)
        return self.figures[model, name]

    def fail(self, columns: Iterable[int], cause: str, times: int = 1) -> None:
        """Count failures of these trials."""
        self.causes.update({(column, cause): times for column in columns})

    def insert(self, numbers: range, part: Replications) -> None:
        """Take in a batch's result, at its replications' rows."""
        self.p_values[numbers] = part.p_values
        self.causes += part.causes
        for (model, name), values in part.figures.items():
            self.figure(model, name)[numbers] = values


class _Group(NamedTuple):
    """Trials that run in one call, and so share their covariates and their bootstrap's refits."""

    columns: list[int]
    requests: list[Request]
    covariates: tuple[str, ...]
    by_period: bool
    draws: int


class _Series(NamedTuple):
    row: int
    sample: Sample
    paths: Mapping[str, CovariatePath]


def split(cell: Cell) -> list[Batch]:
    """A cell's batches, of about half a second each."""
    size = max(1, int(BATCH_SECONDS / cell.seconds))
    size -= size % WIDTH if size > WIDTH else 0
    numbers = range(cell.replications)
    return [Batch(cell, numbers[start : start + size]) for start in numbers[::size]]


def replicate(batch: Batch) -> Replications:
    """Compute a batch. Each series and each fit of it serves all the cell's tests."""
    cell = batch.cell
    result = Replications(len(batch.numbers), len(cell.trials))
    groups = _groups(cell)
    rows = range(len(batch.numbers))
    for start in rows[::WIDTH]:
        drawn = list(_simulate(batch, rows[start : start + WIDTH], result))
        for model, tests in groups.items():
            for series, data in _fitted(drawn, model, tests, result):
                for group in tests:
                    _record(result, series.row, group, _test(data, series, group, cell))
    return result


def warm_up(cells: Iterable[Cell]) -> None:
    """Compile or load what the cells use, so that the workers find it in the cache."""
    seen: set[tuple[Any, ...]] = set()
    for cell in cells:
        uses = {(cell.process.model, cell.mean, t.model, t.test) for t in cell.trials}
        if not uses <= seen:
            seen |= uses
            replicate(Batch(cell, range(1)))


def _groups(cell: Cell) -> dict[str | None, list[_Group]]:
    columns = defaultdict(list)
    for column, trial in enumerate(cell.trials):
        by_period = TESTS[trial.test].covariate == "period"
        columns[trial.model, trial.covariates, by_period, trial.bootstrap].append(column)
    groups = defaultdict(list)
    for (model, *shared), members in columns.items():
        requests = validate_tests([cell.trials[column].request for column in members])
        groups[model].append(_Group(members, requests, *shared))  # type: ignore[arg-type]
    return groups


def _simulate(batch: Batch, rows: range, result: Replications) -> Iterator[_Series]:
    cell = batch.cell
    covariates, has_long_term = cell.covariates, bool(cell.drivers)
    for row in rows:
        draw, paths = cell.draw(batch.numbers[row], covariates)
        if not draw.usable:
            result.fail(range(len(cell.trials)), "the simulated variance exploded or was negative")
            continue
        if has_long_term:
            result.figure(None, "variance_ratio")[row] = draw.variance_ratio
        yield _Series(row, cell.sample(draw), paths)


def _fitted(
    drawn: list[_Series], model: str | None, tests: list[_Group], result: Replications
) -> Iterator[tuple[_Series, Fit | Floats]]:
    """Each series with what its tests take: a converged fit, or else the mean's residuals."""
    if model is None:
        yield from ((series, series.sample.least_squares()[1]) for series in drawn)
        return
    columns = [column for group in tests for column in group.columns]
    sound = []
    for series in drawn:
        try:
            get_model(model).check(series.sample)
            sound.append(series)
        except InputError as error:
            result.fail(columns, str(error))
    for series, fit in zip(sound, fit_many([s.sample for s in sound], model), strict=True):
        if not fit.converged:
            result.fail(columns, "the fit did not converge")
            continue
        for name, value in (*fit.params.items(), ("persistence", fit.persistence)):
            result.figure(model, name)[series.row] = value
        yield series, fit


def _test(data: Fit | Floats, series: _Series, group: _Group, cell: Cell) -> list[TestResult]:
    if not isinstance(data, Fit):
        return run_series_tests(data, group.requests, group.draws, published=cell.published)
    n, paths = cell.key.n_obs, {name: series.paths[name] for name in group.covariates}
    x = {name: path.values if group.by_period else path.known(n) for name, path in paths.items()}
    return run_tests(data, group.requests, x or None, group.draws, published=cell.published)


def _record(result: Replications, row: int, group: _Group, tests: list[TestResult]) -> None:
    for column, test in zip(group.columns, tests, strict=True):
        p_value = test.p_bootstrap if group.draws else test.p_value
        if test.status == "ok" and p_value is not None and p_value >= 0:
            result.p_values[row, column] = p_value
        else:
            result.fail([column], test.message or test.status)
