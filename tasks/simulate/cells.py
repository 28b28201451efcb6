"""A cell: one process at one sample size, with every test that shares its series and fits."""

from __future__ import annotations

import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from volcore.models import get_model
from volcore.processes import CovariatePath, Draw, LongTerm, Process
from volcore.series.sample import Sample, get_mean, prepare
from volcore.suite.registry import TESTS
from volspec.tasks.simulate.ingredients import Source
from volspec.tasks.simulate.trials import Trial


class Key(NamedTuple):
    """What tells the cells of a design apart."""

    process: str
    innovations: str
    n_obs: int


@dataclass(frozen=True, eq=False)
class Cell:
    """All that a worker needs to compute any replication.

    Attributes
    ----------
    mean, intercept : the mean that is fitted.
    sources : the design's covariates.
    stated_kind : ``size`` or ``power``, where the design overrules :meth:`kind`.
    approximate : the setting that the paper leaves out, if any.
    published : whether the design repeats a paper's table, and so takes the paper's p-values.
    """

    key: Key
    process: Process
    replications: int
    seed: int
    mean: str
    intercept: bool
    trials: tuple[Trial, ...]
    sources: Mapping[str, Source]
    stated_kind: str | None = None
    approximate: str | None = None
    published: bool = False

    def sample(self, draw: Draw) -> Sample:
        """A draw laid out for the mean. It is returns, however much it may look like prices."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return prepare(draw.returns, self.mean, intercept=self.intercept)

    @property
    def models(self) -> list[str]:
        """The null models to fit."""
        return list(dict.fromkeys(trial.model for trial in self.trials if trial.model))

    @property
    def drivers(self) -> list[str]:
        """The covariates of the process's long-term components."""
        return [part.covariate for part in self.process.multipliers if isinstance(part, LongTerm)]

    @property
    def covariates(self) -> list[str]:
        """The covariates that the process or a test uses."""
        return sorted({*self.drivers, *(name for t in self.trials for name in t.covariates)})

    @property
    def seconds(self) -> float:
        """A rough processor time of one replication."""
        tests = len(self.models) + 1.0
        for trial in self.trials:
            own_draws = json.loads(trial.settings)["draws"] if TESTS[trial.test].simulated else 0
            tests += 1 + 2 * (trial.bootstrap or own_draws)
        return tests * (1e-4 + 1.5e-7 * self.key.n_obs)

    def kind(self, trial: Trial) -> str:
        """``size`` where the trial's null is true of the process, else ``power``."""
        if self.stated_kind:
            return self.stated_kind
        if trial.on_levels:
            return "size" if self.process.mean.nested_in(get_mean(self.mean)) else "power"
        if trial.model is None:
            return "power" if self.process.has_arch else "size"
        return "size" if self.process.nested_in(get_model(trial.model)) else "power"

    def draw(self, number: int, covariates: list[str]) -> tuple[Draw, dict[str, CovariatePath]]:
        """Replication ``number``, with the paths of these covariates.

        Its random numbers follow from the seed, the cell's key and the number. So workers and
        batches change nothing, and neither do the design's other processes and tests.
        """
        n = self.key.n_obs
        paths = {
            name: self.sources[name].draw(n, self._generator(number, name)) for name in covariates
        }
        return self.process.draw(n, self._generator(number, ""), paths), paths

    def _generator(self, number: int, stream: str) -> np.random.Generator:
        text = json.dumps([self.seed, *self.key, stream, number])
        return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()[:16]))
