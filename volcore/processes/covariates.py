"""The outside variables of a simulation: given once, or drawn anew for each replication."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Floats
from volcore.series.filters import autoregression

# The periods kept from before the sample, and so the most lags that a long-term component has.
HISTORY = 264


@dataclass(frozen=True, eq=False)
class CovariatePath:
    """A covariate over one sample: ``HISTORY`` earlier values, then one per ``period`` returns."""

    extended: Floats
    period: int

    @property
    def values(self) -> Floats:
        """The values within the sample."""
        return self.extended[HISTORY:]

    def known(self, n: int) -> Floats:
        """For each of ``n`` returns, the value of the last period that has ended with it."""
        return self.extended[HISTORY - 1 + np.arange(1, n + 1) // self.period]


@dataclass(frozen=True, eq=False)
class GivenCovariate:
    """Values that stay the same in every replication.

    A sample takes the last of them, and lags that reach back before the first take their mean.
    Each value lasts ``period`` returns.
    """

    values: Floats
    period: int = 1

    def draw(self, n: int, rng: np.random.Generator) -> CovariatePath:
        """The path beside ``n`` returns."""
        periods = math.ceil(n / self.period)
        if len(self.values) < periods:
            raise InputError(
                f"the covariate has {len(self.values):,} values, and {n:,} returns need {periods:,}"
            )
        known = self.values[-(HISTORY + periods) :]
        padding = np.full(HISTORY + periods - len(known), known.mean())
        return CovariatePath(np.concatenate([padding, known]), self.period)


@dataclass(frozen=True)
class AutoregressiveCovariate:
    """A stationary Gaussian AR(1): x − mean = coefficient (x₋₁ − mean) + ν, Var ν = variance.

    The covariate is x or, if ``exponentiate``, exp x; and then its mean over the last ``rolling``
    periods. Each value lasts ``period`` returns.
    """

    coefficient: float
    variance: float = 1.0
    mean: float = 0.0
    exponentiate: bool = False
    rolling: int = 1
    period: int = 1

    def __post_init__(self) -> None:
        if not (abs(self.coefficient) < 1 and self.variance > 0):
            raise InputError("an AR(1) covariate needs |coefficient| < 1 and a positive variance")

    def draw(self, n: int, rng: np.random.Generator) -> CovariatePath:
        """A new path beside ``n`` returns, started from the stationary distribution."""
        length = HISTORY + math.ceil(n / self.period) + self.rolling - 1
        shocks = math.sqrt(self.variance) * rng.standard_normal(length)
        first = shocks[:1] / math.sqrt(1 - self.coefficient**2)
        x = self.mean + autoregression(shocks[1:], np.array([float(self.coefficient)]), first)
        if self.exponentiate:
            x = np.exp(x)
        return CovariatePath(
            np.convolve(x, np.full(self.rolling, 1 / self.rolling), "valid"), self.period
        )
