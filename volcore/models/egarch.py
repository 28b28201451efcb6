"""EGARCH(1,1) (Nelson 1991), as in Francq, Wintenberger and Zakoïan (2018, section 4)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine.layout import Shock
from volcore.models.base import Fit
from volcore.models.invertibility import InvertibleRegion, invertibility
from volcore.models.recursion import Recursion
from volcore.series.arrays import Floats

_MEAN_ABS = math.sqrt(2 / math.pi)  # E|z| for a normal z


class Egarch(Recursion):
    """log h = ω + γ z + α |z| + β log h, where |z| is not centred.

    ``invertible`` keeps the estimates where ``invertibility`` is negative and α ≥ |γ|.
    """

    family = "egarch"
    logarithmic = True
    shock_parameters = ("alpha", "gamma")
    instability = Recursion.instability + ": use a longer sample, or egarch(invertible=true)"
    bounds = Frozen({"beta": (-0.9999, 0.9999)})

    def __init__(self, p: int = 1, q: int = 1, invertible: bool = False) -> None:
        if (p, q) != (1, 1):
            raise InputError(f"egarch has the order (1,1) only, not ({p},{q})")
        if not isinstance(invertible, bool):
            raise InputError(f"invertible must be true or false, not {invertible!r}")
        super().__init__()
        if invertible:
            self.name = "egarch(invertible=true)"
            self.region = InvertibleRegion()

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        return (theta["gamma1"] + theta["alpha1"] * (1 - 2 * shock.negative)) * shock.z

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        alpha = 1.8 * reaction
        omega = -alpha * _MEAN_ABS * 0.95
        return {"omega": omega, "alpha": alpha, "gamma": -0.7 * tilt * alpha, "beta": memory}

    def persistence(self, params: Mapping[str, float]) -> float:
        """β."""
        return params["beta1"]

    def typical_variance(self, params: Mapping[str, float]) -> float:
        drift = params["omega"] + params["alpha1"] * _MEAN_ABS
        return math.exp(min(max(drift / max(1 - params["beta1"], 1e-3), -100), 100))

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] += (1 - params[..., self.lags_of("beta").start]) * np.log(factor)
        return scaled

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        """Whether mean log |β − (γ z + α |z|)/2| < 0."""
        _, alpha, gamma, beta = theta
        if beta > 0 and abs(gamma) / 4 < alpha < 1:  # shocks only damp an error here
            return True
        z = innovations()
        slopes = np.abs(beta - 0.5 * (gamma * z + alpha * np.abs(z)))
        return bool(np.log(slopes + 1e-300).mean() < 0)

    def details(self, fit: Fit) -> Mapping[str, float]:
        return {"invertibility": invertibility(fit.estimates[-len(self.parameters) :], fit.eps)}

    def warnings(self, fit: Fit) -> dict[str, str]:
        if InvertibleRegion().contains(fit.estimates[-len(self.parameters) :], fit.eps):
            return {}
        return {"not_invertible": "The sufficient condition for invertibility does not hold."}
