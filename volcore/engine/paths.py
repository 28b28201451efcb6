"""The recursion beyond the data: one long simulation, or many short paths on numpy's arrays."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from volcore.engine import kernels, units
from volcore.engine.block import Block, Source
from volcore.engine.dynamics import Dynamics, State, Theta
from volcore.engine.estimation import whole_sample
from volcore.engine.layout import FLOOR, LOG_UNIT, Shock
from volcore.series.arrays import Floats


def simulate(model: Dynamics, source: Source, params: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The shocks and variances that ``z`` gives, started up on as many shocks with no mean."""
    solver, block = whole_sample(model, source)
    series = np.append(z, 0.0)[:, None]
    solver.run(kernels.SIMULATION, block, units.to_theta(solver, block, params), series)
    h = series[:-1, 0] * block.scale[0] ** 2
    with np.errstate(invalid="ignore"):  # given parameters may turn the variance negative
        return z * np.sqrt(h), h


class Stepper:
    """A recursion on the day after a sample, which goes on along any number of paths at once.

    Attributes
    ----------
    theta, state : the model's own, for data divided by ``scale``.
    outside : what was last known of the covariate, which is held there unless it ``learn``s more.
    """

    def __init__(
        self,
        model: Dynamics,
        source: Source,
        estimates: Floats,
        at_rest: bool = False,
        span: tuple[int, int] | None = None,
    ) -> None:
        """If ``at_rest``, the past is at the sample's average, and not as it ended.

        ``span`` takes a window of the sample for the whole.
        """
        solver, block = whole_sample(model, source, estimates, span)
        theta = units.to_theta(solver, block, estimates)
        self.model, self.scale = model, float(block.scale[0])
        self.theta = model.named(theta[0, solver.means :].tolist())
        self.theta["log_unit"] = float(block.constants[LOG_UNIT, 0])
        self._floor = block.constants[FLOOR, 0]
        eps = source.sample.residuals(estimates[: source.means])
        past = _Average(model, self.theta, block, float(eps @ eps) / len(eps) / self.scale**2)
        self.state: State = model.at_rest(self.theta, past)
        self.outside = 0.0
        if not at_rest:
            room = np.empty((1 + len(self.state) + model.windows * past.memory, 1))
            self._resume(solver.run(kernels.LAST_STATE, block, theta, room)[:, 0])
        self.level = model.level(self.theta, self.state, self.outside)

    @property
    def variance(self) -> Any:
        """The next variance: one number, or one for each path."""
        return units.to_variance(self.model, self.level, self.scale)

    def advance(self, eps: Any) -> None:
        """Take in one residual for each path."""
        logarithmic = self.model.logarithmic
        self._step(Shock(eps / self.scale, self.level, logarithmic, self.outside, self._floor))

    def expect(self, fall_share: float | None = None) -> None:
        """Step a ``linear`` model's expectation, given E[z² 1(z < 0)], by default its law's."""
        share = self.model.law.fall_share(self.theta) if fall_share is None else fall_share
        self._step(Shock(None, self.level, False, self.outside, square=self.level, negative=share))

    def learn(self, outside: Any) -> None:
        """Take in a new value of the covariate, standardised, for the next variance."""
        self.outside, self.level = outside, self.model.level(self.theta, self.state, outside)

    def copy(self) -> Stepper:
        """Another that goes on from here by itself."""
        return copy.copy(self)

    def _step(self, shock: Shock) -> None:
        self.state = self.model.step(self.theta, self.state, shock)
        self.level = self.model.level(self.theta, self.state, self.outside)

    def _resume(self, values: Floats) -> None:
        self.outside, position = float(values[0]), 1
        for i, entry in enumerate(self.state):
            if isinstance(entry, History):
                self.state[i] = replace(entry, known=values[position:][: len(entry.known)])
                position += len(entry.known)
            else:
                self.state[i], position = float(values[position]), position + 1


@dataclass(frozen=True, eq=False)
class History:
    """A ``Window``, the latest first: each path's own values, and then those that all share."""

    known: Floats
    weights: Callable[[], Floats]
    pushed: tuple[Any, ...] = ()

    @property
    def oldest(self) -> Any:
        return self.known[-1] if len(self.known) else self.pushed[-1]

    def push(self, value: Any) -> History:
        kept = self.pushed if len(self.known) else self.pushed[:-1]
        return History(self.known[:-1], self.weights, (value, *kept))

    def weighted(self) -> Any:
        weights = self.weights()
        own = sum(weight * value for weight, value in zip(weights, self.pushed, strict=False))
        return own + weights[len(self.pushed) :] @ self.known


class _Average:
    """A ``Past`` of rises and falls of one size."""

    def __init__(self, model: Dynamics, theta: Theta, block: Block, variance: float) -> None:
        self._model, self._theta = model, theta
        self.variance, self.memory = variance, block.table.shape[1]

    def mean(self, term: Callable[[Shock], Any]) -> float:
        return float(np.mean(term(Shock(np.sqrt(self.variance) * np.array([-1.0, 1.0])))))

    def window(self, value: Any) -> History:
        return History(np.full(self.memory, value), functools.cache(self._weights))

    def _weights(self) -> Floats:
        entries, weights = None, np.empty(self.memory)
        for lag in range(1, self.memory + 1):
            entries = self._model.lag_weight(self._theta, lag, self.memory, entries)
            weights[lag - 1] = entries[0]
        return weights
