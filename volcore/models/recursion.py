"""Models whose variance, or its logarithm, follows the one-step recursion

    level[t] = ω + Σᵢ impact(i, ε[t − i]) + Σⱼ βⱼ level[t − j].

A model gives ``impact``, its bounds and its starting values. The engine derives the likelihood,
its derivatives, the fit, the simulation and the forecasts from those. It is imported on first
use, so that a model's name can be checked without numba.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from volcore.common.names import whole_number
from volcore.engine.layout import Shock
from volcore.models.base import Fit, Model, WindowFits
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

MAX_ORDER = 6


class Region(Protocol):
    """A set of working parameters that depends on the residuals, as the image of a box."""

    lower: Floats
    upper: Floats

    @property
    def starts(self) -> Sequence[Floats]:
        """Points of the box to search from."""

    def contains(self, theta: Floats, eps: Floats) -> bool:
        """Whether the parameters are in the region."""

    def to_theta(self, point: Floats, eps: Floats) -> tuple[Floats, Floats]:
        """The parameters at a point of the box, and their derivatives with respect to it."""


class Recursion(Model):
    """A model that the engine runs.

    The engine searches over *working* parameters θ, whose bounds are a box, on data scaled to a
    variance of one. ``to_public`` maps them to those that users see.

    Attributes
    ----------
    logarithmic : whether the level is log h. The mean is then taken first, by least squares.
    bounds : the range of each working parameter, by its name without the lag; else unbounded.
    shock_parameters : the names that have one parameter for each lagged shock.
    region : if set, the estimates are kept within it, which makes a fit far slower.
    """

    one_step = True
    instability = "the likelihood is highest where the recursion amplifies its own errors"
    logarithmic = False
    bounds: Mapping[str, tuple[float, float]]
    shock_parameters: tuple[str, ...]
    region: Region | None = None

    def __init__(self, p: int = 1, q: int = 1) -> None:
        p = whole_number(p, f"p in {self.family}(p,q)", 1, MAX_ORDER)
        q = whole_number(q, f"q in {self.family}(p,q)", 1, MAX_ORDER)
        self._set_order(p, q)
        self.name = self.family if (p, q) == (1, 1) else f"{self.family}({p},{q})"

    @classmethod
    def of_order(cls, p: int, q: int) -> Self:
        """The bare recursion, from which a kernel is written."""
        model = cls.__new__(cls)
        model._set_order(p, q)
        return model

    def _set_order(self, p: int, q: int) -> None:
        self.p, self.q, self.joint_mean = p, q, not self.logarithmic
        shocks = [f"{name}{i + 1}" for name in self.shock_parameters for i in range(q)]
        self.parameters = ("omega", *shocks, *(f"beta{j + 1}" for j in range(p)))

    # What a model defines.

    @abstractmethod
    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        """What a shock adds to the level ``lag`` periods later."""

    @abstractmethod
    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        """Working parameters for a variance near one, each summed over its lags.

        They should act like a GARCH with α = ``reaction`` and α + β = ``memory``, in which
        falls count 1 + ``tilt`` times and rises 1 − ``tilt`` times.
        """

    @abstractmethod
    def typical_variance(self, params: Mapping[str, float]) -> float:
        """A variance from which a simulation soon settles."""

    @abstractmethod
    def rescale(self, params: Floats, factor: Any) -> Floats:
        """The parameters, along the last axis, for data whose variance is ``factor`` times ours."""

    def warnings(self, fit: Fit) -> dict[str, str]:
        """Flags that this model raises, each with its sentence."""
        return {}

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        """Whether an error in the level dies out. ``innovations`` gives z, at some cost."""
        if self.p < 2:  # the bounds see to it
            return True
        roots = np.roots([1, *-theta[self.lags_of("beta")]])
        return bool(np.abs(roots).max(initial=0.0) <= 1 + 1e-9)

    def is_idle(self, theta: Floats) -> bool:
        """Whether no shock moves the level, which leaves the β's unidentified."""
        return not theta[1 : len(theta) - self.p].any()

    def working_name(self, name: str) -> str:
        """What the working parameter in a parameter's place stands for."""
        return name

    def to_public(self, theta: Floats, variance: Any) -> Floats:
        """Users' parameters for data of this variance, from working ones."""
        return self.rescale(theta, variance)

    def to_working(self, params: Floats, variance: Any) -> Floats:
        """The inverse of ``to_public``."""
        return self.rescale(params, 1 / variance)

    # The recursion. state[j] is what is known so far of the level j periods ahead.

    def start(self, theta: Mapping[str, Any], variance: Any, level: Any) -> list[Any]:
        """The state at the first observation: linear models step to it, log models begin there."""
        state = self._presample(theta, variance, level)
        return [level, *state[1:]] if self.logarithmic else state

    def step(self, theta: Mapping[str, Any], state: list[Any], shock: Shock) -> list[Any]:
        """The state after one more observation."""
        following = [*state[1:], 0.0]
        following[0] = following[0] + theta["omega"]
        decay = [theta[f"beta{j + 1}"] * state[0] for j in range(self.p)]
        news = [self.impact(theta, i + 1, shock) for i in range(self.q)]
        # The slower term is added last, to keep the chain from one level to the next short.
        for terms in (decay, news) if self.logarithmic else (news, decay):
            for ahead, term in enumerate(terms):
                following[ahead] = following[ahead] + term
        return following

    def _presample(self, theta: Mapping[str, Any], variance: Any, level: Any) -> list[Any]:
        """The state when every past ε² and h is ``variance``, and half the shocks are falls."""
        state: list[Any] = [0.0] * max(self.p, self.q)
        for _ in range(len(state)):
            state = self.step(theta, [level, *state[1:]], Shock(variance, 0.5, level, 0.0))
        return state

    # Parameters by name.

    def lags_of(self, name: str) -> slice:
        """The positions of ``name1``, ``name2``… among the parameters."""
        return self._slices.get(name, slice(0))

    def total(self, params: Mapping[str, float], name: str) -> float:
        """The sum of a parameter over its lags."""
        return sum(params[own] for own in self.parameters[self.lags_of(name)])

    def box(self, means: int) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the mean's and the working parameters."""
        ranges = [self.bounds.get(stem, _FREE) for stem in [""] * means + self._stems]
        lower, upper = zip(*ranges, strict=True)
        return np.array(lower), np.array(upper)

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Floats:
        """A ``guess``, with each lag given ``decay`` times the share of the one before."""
        totals = self.guess(reaction, memory, tilt)
        theta = np.full(len(self.parameters), totals["omega"])
        for stem in set(self._stems) - {"omega"}:
            shares = decay ** np.arange(self._stems.count(stem))
            theta[self.lags_of(stem)] = totals[stem] * shares / shares.sum()
        return theta

    @cached_property
    def _stems(self) -> list[str]:
        return [name.rstrip("0123456789") for name in self.parameters]

    @cached_property
    def _slices(self) -> dict[str, slice]:
        stems = self._stems
        return {s: slice(stems.index(s), stems.index(s) + stems.count(s)) for s in stems}

    # What the engine does with it.

    def fit(self, sample: Sample) -> Fit:
        from volcore.engine import estimation

        return estimation.fit(self, sample)

    def fit_many(self, samples: Sequence[Sample], warm: Floats | None = None) -> list[Fit]:
        from volcore.engine import estimation

        return estimation.fit_many(self, samples, warm)

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        from volcore.engine import refits

        return refits.fit_windows(self, sample, starts, ends, refit, warm)

    def evaluate(self, sample: Sample, estimates: Floats) -> Fit:
        from volcore.engine import estimation

        return estimation.evaluate(self, sample, estimates)

    def log_variance_gradient(self, fit: Fit) -> Floats:
        from volcore.engine import estimation

        return estimation.log_variance_gradient(self, fit)

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        return self._simulate(params, self.typical_variance(params), z)

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        return self._simulate(fit.params, float(fit.eps @ fit.eps) / fit.n_obs, z)[0]

    def _simulate(
        self, params: Mapping[str, float], variance: float, z: Floats
    ) -> tuple[Floats, Floats]:
        from volcore.engine import solver

        return solver.simulate(self, self._unscaled(params), variance, z)

    def news_impact(self, fit: Fit, shocks: Floats) -> Floats:
        theta = dict(zip(self.parameters, self._unscaled(fit.params), strict=True))
        variance = float(np.mean(fit.eps**2))
        level = math.log(variance) if self.logarithmic else variance
        floor = np.min(fit.eps[fit.eps != 0] ** 2)
        log_square = np.log(np.where(shocks == 0, floor, shocks**2))
        shock = Shock(shocks**2, 1.0 * (shocks < 0), log_square, shocks / math.sqrt(variance))
        state = [level, *self._presample(theta, variance, level)[1:]]
        following = self.step(theta, state, shock)[0]
        return np.exp(following) if self.logarithmic else following

    def _unscaled(self, params: Mapping[str, float]) -> Floats:
        return self.to_working(np.array([params[name] for name in self.parameters], float), 1.0)


_FREE = (-math.inf, math.inf)
