"""What every law offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.laws.arithmetic import STEP
from volcore.series.arrays import Floats

Params = Mapping[str, Any]

# Exp-sinh quadrature on the positive half-line, which bears a kink at zero and power tails.
_GRID = np.arange(-4.0, 4.5, 1 / 48)
_NODES = np.exp(np.pi / 2 * np.sinh(_GRID))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_GRID) / 48


class Law(ABC):
    """A density with mean zero and variance one. ``params`` is any mapping with its parameters.

    Attributes
    ----------
    parameters : the names of its shape parameters.
    domain : the open interval in which each is defined.
    limits : the closed one in which each is estimated.
    typical : the values from which a search starts.
    cusp : whether the log-density's second derivative has a pole at zero.
    """

    name: str
    parameters: tuple[str, ...] = ()
    domain: Mapping[str, tuple[float, float]] = Frozen()
    limits: Mapping[str, tuple[float, float]] = Frozen()
    typical: Mapping[str, float] = Frozen()
    symmetric = True
    cusp = False

    def __repr__(self) -> str:
        return self.name

    @abstractmethod
    def penalty(self, z: Any, square: Any, params: Params) -> Any:
        """−log f(z), given z and z², in the plain arithmetic that the engine differentiates."""

    @abstractmethod
    def cdf(self, z: Any, params: Params) -> Any:
        """P(Z ≤ z)."""

    @abstractmethod
    def quantile(self, p: Any, params: Params) -> Any:
        """The z with P(Z ≤ z) = p."""

    @abstractmethod
    def tail_mean(self, p: Any, params: Params) -> Any:
        """E[Z | Z ≤ its quantile at p]."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: Any, params: Params) -> Floats:
        """Independent draws."""

    @abstractmethod
    def mean_size(self, params: Params) -> Any:
        """E|Z| of the law without its skew, in plain arithmetic."""

    def mirrored(self, name: str, value: Any) -> Any:
        """A parameter as the search sees it, or back again.

        The likelihood flattens as ν grows, but is near a parabola in 1/ν.
        """
        return 1 / value if name == "nu" else value

    def log_density(self, z: Any, params: Params) -> Any:
        """log f(z)."""
        z = np.asarray(z)
        return -self.penalty(z, z * z, params)

    def scores(self, z: Floats, params: Params) -> tuple[Floats, Floats]:
        """∂log f/∂z, and ∂log f/∂(each shape parameter) in columns."""
        shape = {name: params[name] for name in self.parameters}
        by_shape = np.empty((len(z), len(shape)))
        for column, (name, value) in enumerate(shape.items()):
            by_shape[:, column] = self.log_density(z, {**shape, name: value + STEP}).imag
        return self.log_density(z + STEP, shape).imag / STEP.imag, by_shape / STEP.imag

    def expect(self, function: Callable[[Floats], Floats], params: Params) -> float:
        """E function(Z), for a function that is smooth apart from zero."""
        z, weights = np.r_[-_NODES, _NODES], np.r_[_WEIGHTS, _WEIGHTS]
        with np.errstate(all="ignore"):
            mass = weights * np.exp(self.log_density(z, params))
        return float(function(z[mass > 0]) @ mass[mass > 0])

    def fall_share(self, params: Params) -> float:
        """E[Z² 1(Z < 0)]: the part of the variance that falls make."""
        if self.symmetric:
            return 0.5
        return self.expect(lambda z: z * z * (z < 0), params) / self.expect(np.square, params)

    def check(self, params: Params) -> None:
        """Refuse parameters at which there is no such law."""
        for name, (low, high) in self.domain.items():
            if not low < params[name] < high:
                within = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
                raise InputError(f"{name} of dist={self.name} must be {within}, not {params[name]}")
