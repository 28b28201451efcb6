"""Slow factors that multiply a variance: long-term components and drifting scales."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.processes.covariates import HISTORY, CovariatePath
from volcore.series.arrays import Floats

Paths = Mapping[str, CovariatePath]


class Multiplier(Protocol):
    """A factor of the variance that the returns themselves do not drive."""

    def draw(self, n: int, rng: np.random.Generator, covariates: Paths) -> Floats:
        """The factor for each of ``n`` returns."""


@dataclass(frozen=True)
class LongTerm:
    """τ = exp(Σ πₖ x₋ₖ) or τ = 1 + Σ πₖ x₋ₖ, over lags k = 1, 2… of the covariate's periods.

    Conrad and Schienle (2019), equations (5) and (31). ``weights`` are the πₖ.
    """

    covariate: str
    weights: tuple[float, ...]
    form: Literal["exponential", "linear"] = "exponential"

    def __post_init__(self) -> None:
        if not 1 <= len(self.weights) <= HISTORY:
            raise InputError(f"a long-term component has 1 to {HISTORY} lag weights")
        if self.form not in ("exponential", "linear"):
            hint = did_you_mean(self.form, ("exponential", "linear"))
            raise InputError(f"unknown long-term form '{self.form}': {hint}")

    def draw(self, n: int, rng: np.random.Generator, covariates: Paths) -> Floats:
        """τ for each of ``n`` returns."""
        if self.covariate not in covariates:
            raise InputError(f"the long-term component needs the covariate '{self.covariate}'")
        x = covariates[self.covariate]
        index = np.convolve(x.extended[HISTORY - len(self.weights) : -1], self.weights, "valid")
        tau = np.exp(index) if self.form == "exponential" else 1 + index
        return np.repeat(tau, x.period)[:n]


def beta_weights(lags: int, decay: float, total: float = 1.0) -> tuple[float, ...]:
    """Lag weights in proportion to (1 − k/(lags + 1))^(decay − 1), which sum to ``total``.

    The beta polynomial of Ghysels, Sinko and Valkanov (2007), with its first parameter at one.
    """
    shape = (np.arange(lags, 0, -1) / lags) ** (decay - 1.0)
    return tuple((total * shape / shape.sum()).tolist())


@dataclass(frozen=True)
class SineScale:
    """The scale sin(2πt/T) + 2 of Chronopoulos, Giraitis and Kapetanios (2021), (3.5)."""

    def draw(self, n: int, rng: np.random.Generator, covariates: Paths) -> Floats:
        """The squared scale."""
        return (np.sin(2 * np.pi * np.arange(1, n + 1) / n) + 2) ** 2


@dataclass(frozen=True)
class ArfimaScale:
    """The scale 1 + |I|/T^(d − 1/2) of Chronopoulos, Giraitis and Kapetanios (2021), (3.4).

    I = (1 − L)^−d v, where v is standard normal within the sample and zero before it.
    """

    d: float

    def __post_init__(self) -> None:
        if not 0.5 < self.d <= 2:
            raise InputError(f"an ARFIMA scale needs 0.5 < d ≤ 2, not {self.d}")

    def draw(self, n: int, rng: np.random.Generator, covariates: Paths) -> Floats:
        """The squared scale."""
        size, transfer = _fractional_filter(self.d, n)
        integrated = np.fft.irfft(np.fft.rfft(rng.standard_normal(n), size) * transfer, size)[:n]
        return (1 + np.abs(integrated) / n ** (self.d - 0.5)) ** 2


@functools.lru_cache(maxsize=4)
def _fractional_filter(d: float, n: int) -> tuple[int, np.ndarray]:
    lags = np.arange(1, n)
    weights = np.concatenate([[1.0], np.cumprod((lags - 1 + d) / lags)])
    size = 1 << (2 * n - 1).bit_length()
    return size, np.fft.rfft(weights, size)
