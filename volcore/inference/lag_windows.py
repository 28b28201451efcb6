"""The kernels that weigh the lags of a spectral estimate."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from volcore.series.arrays import Floats

WindowName = Literal["bartlett", "parzen", "daniell", "quadratic_spectral"]


class Window(NamedTuple):
    """A kernel k(x) for x > 0, with 1 − k(x) ≈ curvature × x^order and energy = ∫ k²."""

    weight: Callable[[Floats], Floats]
    bounded: bool
    order: int
    curvature: float
    energy: float


def _parzen(x: Floats) -> Floats:
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def _quadratic_spectral(x: Floats) -> Floats:
    angle = 6 * math.pi * x / 5
    return 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2


WINDOWS = {
    "bartlett": Window(lambda x: 1 - x, True, 1, 1.0, 2 / 3),
    "parzen": Window(_parzen, True, 2, 6.0, 151 / 280),
    "daniell": Window(np.sinc, False, 2, math.pi**2 / 6, 1.0),
    "quadratic_spectral": Window(_quadratic_spectral, False, 2, 18 * math.pi**2 / 125, 1.0),
}


@functools.lru_cache(maxsize=16)
def lag_weights(kernel: str, bandwidth: float, n: int) -> Floats:
    """k(j/bandwidth) for the lags j from 1 to the last that has a weight, at most n − 1."""
    window = WINDOWS[kernel]
    last = min(math.ceil(bandwidth), n) - 1 if window.bounded else n - 1
    weights = window.weight(np.arange(1, last + 1) / bandwidth)
    weights.flags.writeable = False
    return weights
