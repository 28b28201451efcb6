"""The standard normal law."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from volcore.laws.base import Law, Params
from volcore.series.arrays import Floats


class Normal(Law):
    """f(z) = exp(−z²/2)/√(2π)."""

    name = "normal"

    def penalty(self, z: Any, square: Any, params: Params) -> Any:
        return 0.5 * square + math.log(2 * math.pi) / 2

    def scores(self, z: Floats, params: Params) -> tuple[Floats, Floats]:
        return -z, np.empty((len(z), 0))

    def cdf(self, z: Any, params: Params) -> Any:
        from scipy.special import ndtr

        return ndtr(z)

    def quantile(self, p: Any, params: Params) -> Any:
        from scipy.special import ndtri

        return ndtri(p)

    def tail_mean(self, p: Any, params: Params) -> Any:
        return -np.exp(self.log_density(self.quantile(p, params), params)) / p

    def draw(self, rng: np.random.Generator, size: Any, params: Params) -> Floats:
        return rng.standard_normal(size)

    def mean_size(self, params: Params) -> Any:
        return math.sqrt(2 / math.pi)
