"""The generalised error distribution (Nelson 1991)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.laws.arithmetic import log_gamma, sign
from volcore.laws.base import Law, Params
from volcore.series.arrays import Floats

_TINY = 1e-24  # keeps the logarithm of z² = 0 finite


class GeneralisedError(Law):
    """f(z) ∝ exp(−|z/s|^ν), which is Laplace's law at ν = 1 and the normal at ν = 2."""

    name = "ged"
    parameters = ("nu",)
    domain = Frozen({"nu": (0.0, math.inf)})
    limits = Frozen({"nu": (1.01, 20.0)})
    typical = Frozen({"nu": 1.4})
    cusp = True

    def penalty(self, z: Any, square: Any, params: Params) -> Any:
        nu, log_scale = params["nu"], _log_scale(params)
        power = np.exp(nu * (np.log(square + _TINY) / 2 - log_scale))
        return power + (log_scale + log_gamma(1 / nu) - np.log(nu / 2))

    def cdf(self, z: Any, params: Params) -> Any:
        from scipy.special import gammainc, gammaincc

        nu, z = params["nu"], np.asarray(z)
        x = np.abs(z * np.exp(-_log_scale(params))) ** nu
        return np.where(z < 0, gammaincc(1 / nu, x), 1 + gammainc(1 / nu, x))[()] / 2

    def quantile(self, p: Any, params: Params) -> Any:
        size = _power_at(p, params) ** (1 / params["nu"]) * np.exp(_log_scale(params))
        return sign(np.asarray(p) - 0.5) * size

    def tail_mean(self, p: Any, params: Params) -> Any:
        from scipy.special import gammaincc

        return -self.mean_size(params) * gammaincc(2 / params["nu"], _power_at(p, params)) / (2 * p)

    def draw(self, rng: np.random.Generator, size: Any, params: Params) -> Floats:
        nu = params["nu"]
        sizes = rng.gamma(1 / nu, size=size) ** (1 / nu) * np.exp(_log_scale(params))
        return sizes * sign(rng.random(size) - 0.5)

    def mean_size(self, params: Params) -> Any:
        nu = params["nu"]
        return np.exp(_log_scale(params) + log_gamma(2 / nu) - log_gamma(1 / nu))


def _log_scale(params: Params) -> Any:
    return (log_gamma(1 / params["nu"]) - log_gamma(3 / params["nu"])) / 2


def _power_at(p: Any, params: Params) -> Any:
    """|q/s|^ν, for the quantile q at p."""
    from scipy.special import gammainccinv

    return gammainccinv(1 / params["nu"], 2 * np.minimum(p, 1 - np.asarray(p)))
