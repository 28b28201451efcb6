"""Student's t, scaled to a variance of one (Bollerslev 1987)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.laws.arithmetic import STEP, log_gamma_step
from volcore.laws.base import Law, Params
from volcore.series.arrays import Floats


def log_peak(nu: Any) -> Any:
    """log f(0)."""
    return log_gamma_step(nu / 2) - np.log(math.pi * (nu - 2)) / 2


class Student(Law):
    """f(z) ∝ (1 + z²/(ν − 2))^(−(ν + 1)/2)."""

    name = "t"
    parameters: tuple[str, ...] = ("nu",)
    domain: Mapping[str, tuple[float, float]] = Frozen({"nu": (2.0, math.inf)})
    limits: Mapping[str, tuple[float, float]] = Frozen({"nu": (2.05, 500.0)})
    typical: Mapping[str, float] = Frozen({"nu": 7.0})

    def penalty(self, z: Any, square: Any, params: Params) -> Any:
        nu = params["nu"]
        return (nu + 1) / 2 * np.log1p(square * (1 / (nu - 2))) - log_peak(nu)

    def scores(self, z: Floats, params: Params) -> tuple[Floats, Floats]:
        nu, square = params["nu"], z * z
        by_z = -(nu + 1) * z / (nu - 2 + square)
        peak = log_peak(nu + STEP).imag / STEP.imag
        return by_z, (peak - (np.log1p(square / (nu - 2)) + by_z * z / (nu - 2)) / 2)[:, None]

    def cdf(self, z: Any, params: Params) -> Any:
        from scipy.special import stdtr

        return stdtr(params["nu"], z / _scale(params))

    def quantile(self, p: Any, params: Params) -> Any:
        from scipy.special import stdtrit

        return stdtrit(params["nu"], p) * _scale(params)

    def tail_mean(self, p: Any, params: Params) -> Any:
        nu, q = params["nu"], self.quantile(p, params)
        return -np.exp(self.log_density(q, params)) * (nu - 2 + q * q) / ((nu - 1) * p)

    def draw(self, rng: np.random.Generator, size: Any, params: Params) -> Floats:
        return rng.standard_t(params["nu"], size) * _scale(params)

    def mean_size(self, params: Params) -> Any:
        nu = params["nu"]
        return 2 * np.exp(log_peak(nu)) * (nu - 2) / (nu - 1)


def _scale(params: Params) -> Any:
    return np.sqrt((params["nu"] - 2) / params["nu"])
