"""The skew t of Hansen (1994)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.laws.arithmetic import sign
from volcore.laws.base import Law, Params
from volcore.laws.student import Student
from volcore.series.arrays import Floats

_T = Student()


class SkewT(Law):
    """Z = (Y − a)/b, where Y is a t whose falls are stretched by 1 − λ and its rises by 1 + λ."""

    name = "skewt"
    parameters = ("nu", "lambda")
    domain = Frozen({**_T.domain, "lambda": (-1.0, 1.0)})
    limits = Frozen({**_T.limits, "lambda": (-0.99, 0.99)})
    typical = Frozen({**_T.typical, "lambda": 0.0})
    symmetric = False

    def skew(self, params: Params) -> Any:
        """λ."""
        return params["lambda"]

    def moments(self, params: Params) -> tuple[Any, Any, Any]:
        """λ, and the mean a and standard deviation b of Y."""
        skew = self.skew(params)
        a = 2 * skew * _T.mean_size(params)
        return skew, a, np.sqrt(1 + 3 * skew * skew - a * a)

    def penalty(self, z: Any, square: Any, params: Params) -> Any:
        skew, a, b = self.moments(params)
        y = b * z + a
        w = y / (1 + skew * sign(y))
        return _T.penalty(w, w * w, params) - np.log(b)

    def cdf(self, z: Any, params: Params) -> Any:
        skew, a, b = self.moments(params)
        y = b * np.asarray(z) + a
        stretch = 1 + skew * sign(y)
        return stretch * _T.cdf(y / stretch, params) - skew * (y >= 0)

    def quantile(self, p: Any, params: Params) -> Any:
        skew, a, b = self.moments(params)
        stretch, u = _side(p, skew)
        return (stretch * _T.quantile(u, params) - a) / b

    def tail_mean(self, p: Any, params: Params) -> Any:
        skew, a, b = self.moments(params)
        stretch, u = _side(p, skew)
        below = stretch**2 * u * _T.tail_mean(u, params) + a * (p >= (1 - skew) / 2)
        return (below / p - a) / b

    def draw(self, rng: np.random.Generator, size: Any, params: Params) -> Floats:
        skew, a, b = self.moments(params)
        sizes, falls = np.abs(_T.draw(rng, size, params)), rng.random(size) < (1 - skew) / 2
        return (sizes * np.where(falls, skew - 1, 1 + skew) - a) / b

    def mean_size(self, params: Params) -> Any:
        return _T.mean_size(params)


class RatioSkewT(SkewT):
    """The same law with the ξ of Fernández and Steel (1998): λ = (ξ² − 1)/(ξ² + 1)."""

    parameters = ("nu", "skew")
    domain = Frozen({**_T.domain, "skew": (0.0, math.inf)})
    limits = Frozen({**_T.limits, "skew": (0.1, 10.0)})
    typical = Frozen({**_T.typical, "skew": 1.0})

    def skew(self, params: Params) -> Any:
        return 1 - 2 / (params["skew"] * params["skew"] + 1)


def _side(p: Any, skew: float) -> tuple[Any, Any]:
    """The stretch on the side of the mode where p falls, and the t's own probability there."""
    rise = np.asarray(p) >= (1 - skew) / 2
    stretch = 1 + skew * (2 * rise - 1)
    return stretch, (p + skew * rise) / stretch
