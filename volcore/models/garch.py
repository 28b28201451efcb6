"""ARCH (Engle 1982), GARCH (Bollerslev 1986) and GJR (Glosten, Jagannathan and Runkle 1993)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.names import whole_number
from volcore.engine.dynamics import Units
from volcore.engine.layout import Shock
from volcore.models.recursion import Recursion
from volcore.series.arrays import Floats

MAX_ARCH_ORDER = 22


class Garch(Recursion):
    """h = ω + Σ α ε² + Σ β h, with q α's and p β's. Nothing keeps α + β below one."""

    family = "garch"
    linear = True
    shock_parameters: tuple[str, ...] = ("alpha",)
    bounds = Frozen(
        {
            "omega": (1e-9, np.inf),
            "alpha": (0.0, np.inf),
            "gamma": (0.0, np.inf),
            "beta": (0.0, 1.0),
        }
    )

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        return theta[f"alpha{lag}"] * shock.square

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        return {"omega": 1 - memory, "alpha": reaction, "beta": memory - reaction}

    def persistence(self, params: Mapping[str, float]) -> float:
        """Σ α + Σ γ E[z² 1₋] + Σ β, where that mean is ½ under a symmetric law."""
        alpha, gamma, beta = (self.total(params, name) for name in ("alpha", "gamma", "beta"))
        return alpha + gamma * self.law.fall_share(params) + beta

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return params["omega"] / max(1 - self.persistence(params), 1e-3)


class Arch(Garch):
    """h = ω + Σ α ε², with q α's."""

    family = "arch"

    def __init__(self, q: int = 1) -> None:
        self._set_order(0, whole_number(q, "q in arch(q)", 1, MAX_ARCH_ORDER))
        self.name = "arch" if q == 1 else f"arch({q})"

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        alpha = min(reaction * (2 + self.q), 0.9)
        return {"omega": 1 - alpha, "alpha": alpha}


class Gjr(Garch):
    """GARCH with γ ε² added for ε < 0, where α ≥ 0 and α + γ ≥ 0.

    The working parameter in γ's place is α + γ, the weight of a fall, so the bounds are a box.
    """

    family = "gjr"
    shock_parameters = ("alpha", "gamma")

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        rise, fall = theta[f"alpha{lag}"], theta[f"gamma{lag}"]
        return (rise * (1 - shock.negative) + fall * shock.negative) * shock.square

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        weights = {"alpha": reaction * (1 - tilt), "gamma": reaction * (1 + tilt)}
        return {**super().guess(reaction, memory, tilt), **weights}

    def working_name(self, name: str) -> str:
        return f"{name.replace('gamma', 'alpha')} + {name}" if name.startswith("gamma") else name

    def to_public(self, theta: Floats, units: Units) -> Floats:
        params = self.rescale(theta, units.variance)
        params[..., self.lags_of("gamma")] -= params[..., self.lags_of("alpha")]
        return params

    def to_working(self, params: Floats, units: Units) -> Floats:
        theta = self.rescale(params, 1 / units.variance)
        theta[..., self.lags_of("gamma")] += theta[..., self.lags_of("alpha")]
        return theta
