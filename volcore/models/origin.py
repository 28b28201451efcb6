"""Where a forecast starts: what a model has made of a sample, and how it goes on from there."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from volcore.common.display import Frozen
from volcore.laws import LAWS
from volcore.laws.base import Law
from volcore.series.arrays import Floats
from volcore.series.sample import Sample


class Paths(Protocol):
    """A variance that goes on along any number of paths at once."""

    @property
    def variance(self) -> Any:
        """The next variance: one number, or one for each path."""

    def advance(self, eps: Any) -> None:
        """Take in one residual for each path."""


@dataclass(frozen=True, eq=False)
class Origin:
    """A model at the end of a sample, in the data's own units.

    Attributes
    ----------
    estimates : the mean's coefficients come first.
    h, variance : the sample's conditional variances, and the next one.
    paths : gives the recursion on the day after the sample, anew at each call.
    formula : gives the expected variances of so many periods, or None where they must be simulated.
    shape : holds the parameters of ``law``.
    burn : the days at the start whose residuals do not count.
    """

    sample: Sample
    estimates: Floats
    h: Floats
    variance: float
    paths: Callable[[], Paths]
    formula: Callable[[Origin, int], Floats | None] = lambda origin, horizon: None
    law: Law = LAWS["normal"]
    shape: Mapping[str, float] = field(default_factory=Frozen)
    burn: int = 0

    @property
    def coefficients(self) -> Floats:
        """Those of the mean."""
        return self.estimates[: len(self.sample.names)]

    @cached_property
    def z(self) -> Floats:
        """The standardised residuals that count."""
        return (self.sample.residuals(self.coefficients) / np.sqrt(self.h))[self.burn :]


@dataclass(frozen=True)
class Steady:
    """``Paths`` of a variance that stays where it is."""

    variance: float

    def advance(self, eps: Any) -> None:
        """No residual moves it."""


@dataclass(frozen=True)
class Scaled:
    """``Paths`` that are ``factor`` times those of a model of the residuals over its root."""

    inner: Paths
    factor: float

    @property
    def variance(self) -> Any:
        """The next variance."""
        return self.factor * self.inner.variance

    def advance(self, eps: Any) -> None:
        """Take in one residual for each path."""
        self.inner.advance(eps / np.sqrt(self.factor))
