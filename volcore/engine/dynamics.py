"""What the engine asks of a model. Importing it does not import numba.

A model is a recursion on a *state*: a list of numbers, and of windows of past values. It is
written in the plain arithmetic of ``laws.arithmetic``, for data scaled to a variance of one, in
*working* parameters θ whose bounds are a box. For a model that depends on the units, θ also has
``log_unit``, the log of the variance that the data were divided by.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from volcore.common.display import Frozen
from volcore.engine.layout import Shock
from volcore.laws import LAWS
from volcore.laws.base import Law
from volcore.series.arrays import Floats
from volcore.series.sample import PARTIAL_LIMIT

Theta = Mapping[str, Any]
State = list[Any]
Bounds = Mapping[str, tuple[float, float]]


class Window(Protocol):
    """The last ``memory`` values of something, as an entry of a state."""

    @property
    def oldest(self) -> Any:
        """The value that the next ``push`` drops."""

    def push(self, value: Any) -> Window:
        """The window with a new latest value. Read this one first."""

    def weighted(self) -> Any:
        """The sum of the values under the model's ``lag_weight``."""


class Past(Protocol):
    """What a recursion may start from."""

    variance: Any  # the mean squared residual
    memory: Any  # the length of a window

    def mean(self, term: Callable[[Shock], Any]) -> Any:
        """The sample's mean of a term, which sees the shocks but no variance."""

    def window(self, value: Any) -> Window:
        """A window that is full of this value."""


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


class Units(NamedTuple):
    """How each window was standardised: ε² by ``variance``, and x as (x − centre)/spread."""

    variance: Any
    centre: Any = 0.0
    spread: Any = 1.0
    memory: int = 0


class Dynamics(ABC):
    """A variance equation under a law.

    Attributes
    ----------
    parameters : the names of the equation's parameters, and then the law's. Each working
        parameter takes the name of the one in its place.
    bounds : the range of each working parameter, by its name or its name without the lag.
    safer_bounds : tighter ones, within which a fit is made where no sound optimum lies in those.
    region : if set, the estimates are kept within it, which makes a fit far slower.
    logarithmic : whether the level is log h, and not h.
    joint_mean : whether the mean is estimated with the variance, not first by least squares.
    linear : whether ``step`` and ``level`` are linear in the state and in a shock's ``square``,
        so that expected variances follow the same recursion.
    cusp : whether the second derivative in the mean has a pole at every observation.
    several_optima : whether one search is too often not enough.
    close_optima : whether those often lie so near in likelihood that any refit may need them.
    doubtful_below : for another model, the length of sample under which it is not.
    measured : whether the likelihood also has a ``measurement`` of the covariate.
    windows : how many windows the state holds.
    burn : the days at the start that the likelihood leaves out.
    """

    name: str
    parameters: tuple[str, ...]
    law: Law = LAWS["normal"]
    bounds: Bounds = Frozen()
    safer_bounds: Bounds = Frozen()
    region: Region | None = None
    logarithmic = False
    joint_mean = True
    linear = False
    cusp = False
    several_optima = False
    close_optima = False
    doubtful_below: float = 0
    measured = False
    windows = 0
    burn = 0
    instability = "the likelihood is highest where the recursion amplifies its own errors"

    # The recursion.

    @abstractmethod
    def start(self, theta: Theta, past: Past) -> State:
        """The state at the first observation."""

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        """The day's h or log h. ``outside`` is the weighted mean of the covariate's known lags."""
        return state[0]

    @abstractmethod
    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        """The state after one more observation."""

    def lag_weight(self, theta: Theta, lag: Any, memory: Any, before: State | None) -> State:
        """The weight of a lag of a window or a covariate, and then what the next lag needs.

        ``before`` is the result for the lag before, and None at the first.
        """
        return [1.0]

    def measurement(self, theta: Theta, shock: Shock, x: Any) -> tuple[Any, Any]:
        """The normal error in the covariate ``x`` of a shock's own day, and its log variance."""
        raise NotImplementedError

    def at_rest(self, theta: Theta, past: Past) -> State:
        """The state when the past is at its average."""
        return self.start(theta, past)

    # The search.

    @abstractmethod
    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        """The equation's working parameters, in order, for a variance near one.

        They should act like a GARCH with α = ``reaction`` and α + β = ``memory``, in which falls
        count 1 + ``tilt`` times and rises 1 − ``tilt`` times. ``decay``, from 0.1 to 3, sets
        whatever else there is to vary, such as each lag's weight against the one before.
        """

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        """Whether an error in the level dies out. ``innovations`` gives z, at some cost."""
        return True

    def may_have_rival(self, theta: Floats) -> bool:
        """Whether an optimum with these working parameters often has a better one elsewhere."""
        return False

    def unidentified(self, theta: Floats) -> Sequence[str]:
        """The parameters that mean nothing here, because no shock moves what they govern."""
        return ()

    # Parameters and their units. Arrays have them along the last axis, and may be complex.

    def natural(self, theta: Theta) -> Theta:
        """The parameters that users see, where they are not the working ones."""
        return {}

    def boxed(self, params: Theta) -> Theta:
        """The inverse of ``natural``."""
        return {}

    def rescale(self, params: Floats, factor: Any) -> Floats:
        """The parameters for data whose variance is ``factor`` times ours; ω is in its units."""
        scaled = params.copy()
        scaled[..., :1] *= np.asarray(factor)[..., None]
        return scaled

    def to_public(self, theta: Floats, units: Units) -> Floats:
        """The equation's parameters as users see them, from its working ones."""
        return self.rescale(self._changed(theta, self.natural), units.variance)

    def to_working(self, params: Floats, units: Units) -> Floats:
        """The inverse of ``to_public``."""
        return self._changed(self.rescale(params, 1 / units.variance), self.boxed)

    # What follows from those.

    @cached_property
    def equation(self) -> tuple[str, ...]:
        """The names of the parameters that are not the law's."""
        return self.parameters[: len(self.parameters) - len(self.law.parameters)]

    @property
    def variant(self) -> Any:
        """What tells this model's machine code from that of others of its class."""
        return self.name

    @property
    def typical_shape(self) -> list[float]:
        """The law's working parameters, from which a search starts."""
        return [self.law.mirrored(name, self.law.typical[name]) for name in self.law.parameters]

    def named(self, values: Sequence[Any]) -> dict[str, Any]:
        """The θ that the recursion gets: working parameters by name, and the law's own."""
        theta = dict(zip(self.parameters, values, strict=True))
        return theta | {name: self.law.mirrored(name, theta[name]) for name in self.law.parameters}

    def box(self, means: int, safer: bool = False, ma: int = 0) -> Floats:
        """The lower and upper bounds of the mean's and the working parameters, as two rows."""
        bounds, law = {**self.bounds, **(self.safer_bounds if safer else {})}, self.law
        ranges = [_FREE] * (means - ma) + [(-PARTIAL_LIMIT, PARTIAL_LIMIT)] * ma
        ranges += [bounds.get(name, bounds.get(stem(name), _FREE)) for name in self.equation]
        shapes = [
            sorted(law.mirrored(name, end) for end in law.limits[name]) for name in law.parameters
        ]
        return np.array([*ranges, *shapes], dtype=float).reshape(-1, 2).T.copy()

    def _changed(self, values: Floats, change: Callable[[Theta], Theta]) -> Floats:
        if getattr(Dynamics, change.__name__) is getattr(type(self), change.__name__):
            return values
        names = self.equation
        changes = change({name: values[..., i] for i, name in enumerate(names)})
        values = values.copy()
        for name, value in changes.items():
            values[..., names.index(name)] = value
        return values


def stem(name: str) -> str:
    """A parameter's name without its lag."""
    return name.rstrip("0123456789")


_FREE = (-math.inf, math.inf)
