"""A user's models, written as release 0.1.0 taught: its EGARCH and its GJR, under other names."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from volcore.arrays import Floats
from volcore.display import Frozen
from volcore.engine.layout import Shock
from volcore.errors import InputError
from volcore.fits import Fit
from volcore.models.recursion import Recursion
from volcore.names import whole_number

_MEAN_ABS = math.sqrt(2 / math.pi)


class OwnEgarch(Recursion):
    family = "own_egarch"
    logarithmic = True
    shock_parameters = ("alpha", "gamma")
    instability = Recursion.instability + ": use a longer sample"
    bounds = Frozen({"beta": (-0.9999, 0.9999)})

    def __init__(self, p: int = 1) -> None:
        if whole_number(p, "p in own_egarch(p)", 1, 6) != 1:
            raise InputError("own_egarch has one lag")
        super().__init__()

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        return (theta["gamma1"] + theta["alpha1"] * (1 - 2 * shock.negative)) * shock.z

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        alpha = 1.8 * reaction
        omega = -alpha * _MEAN_ABS * 0.95
        return {"omega": omega, "alpha": alpha, "gamma": -0.7 * tilt * alpha, "beta": memory}

    def persistence(self, params: Mapping[str, float]) -> float:
        return params["beta1"]

    def typical_variance(self, params: Mapping[str, float]) -> float:
        drift = params["omega"] + params["alpha1"] * _MEAN_ABS
        return math.exp(drift / max(1 - params["beta1"], 1e-3))

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] += (1 - params[..., self.lags_of("beta").start]) * np.log(factor)
        return scaled

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        _, alpha, gamma, beta = theta
        z = innovations()
        return bool(np.log(np.abs(beta - 0.5 * (gamma * z + alpha * np.abs(z)))).mean() < 0)

    def details(self, fit: Fit) -> Mapping[str, float]:
        _, alpha, gamma, _ = fit.estimates[-len(self.parameters) :]
        return {"tilt": gamma / alpha, "largest_shock": float(np.abs(fit.eps).max())}

    def warnings(self, fit: Fit) -> dict[str, str]:
        return {"own_flag": "This model is on trial."}


class OwnGjr(Recursion):
    family = "own_gjr"
    shock_parameters = ("alpha", "gamma")
    bounds = Frozen(
        {
            "omega": (1e-9, np.inf),
            "alpha": (0.0, np.inf),
            "gamma": (0.0, np.inf),
            "beta": (0.0, 1.0),
        }
    )

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        rise, fall = theta[f"alpha{lag}"], theta[f"gamma{lag}"]
        return (rise * (1 - shock.negative) + fall * shock.negative) * shock.square

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        weights = {"alpha": reaction * (1 - tilt), "gamma": reaction * (1 + tilt)}
        return {"omega": 1 - memory, "beta": memory - reaction, **weights}

    def persistence(self, params: Mapping[str, float]) -> float:
        alpha, gamma, beta = (self.total(params, name) for name in ("alpha", "gamma", "beta"))
        return alpha + gamma / 2 + beta

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return params["omega"] / max(1 - self.persistence(params), 1e-3)

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] *= factor
        return scaled

    def working_name(self, name: str) -> str:
        return f"{name.replace('gamma', 'alpha')} + {name}" if name.startswith("gamma") else name

    def to_public(self, theta: Floats, variance: Any) -> Floats:
        params = super().to_public(theta, variance)
        params[..., self.lags_of("gamma")] -= params[..., self.lags_of("alpha")]
        return params

    def to_working(self, params: Floats, variance: Any) -> Floats:
        theta = super().to_working(params, variance)
        theta[..., self.lags_of("gamma")] += theta[..., self.lags_of("alpha")]
        return theta
