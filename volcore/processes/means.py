"""The mean of simulated returns."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from volcore.series.arrays import Floats
from volcore.series.filters import autoregression
from volcore.series.sample import Mean


class Arma(NamedTuple):
    """y = μ + Σ φᵢ y₋ᵢ + ε + Σ θⱼ ε₋ⱼ, whose parameters are ``mu``, ``ar1``… and ``ma1``…"""

    mu: float
    ar: Floats
    ma: Floats

    @classmethod
    def within(cls, params: Mapping[str, float]) -> Arma:
        """The mean that some parameters hold, beside those of a variance."""

        def lags(stem: str) -> Floats:
            names = (f"{stem}{lag}" for lag in itertools.count(1))
            given = itertools.takewhile(params.__contains__, names)
            return np.array([params[name] for name in given], dtype=float)

        return cls(params.get("mu", 0.0), lags("ar"), lags("ma"))

    @property
    def names(self) -> list[str]:
        """Those of its parameters."""
        orders = {"ar": len(self.ar), "ma": len(self.ma)}
        return ["mu", *(f"{stem}{i + 1}" for stem, order in orders.items() for i in range(order))]

    def nested_in(self, mean: Mean) -> bool:
        """Whether a fitted mean has all of its lags."""
        return not (self.ar[mean.lags :].any() or self.ma[mean.ma :].any())

    def returns(self, eps: Floats, before: float) -> Floats:
        """The returns that these shocks give, after no shocks and returns of ``before``."""
        if len(self.ma):
            eps = np.convolve(eps, [1.0, *self.ma])[: len(eps)]
        if not len(self.ar):
            return eps + self.mu
        return autoregression(eps + self.mu, self.ar, np.full(len(self.ar), before))[len(self.ar) :]
