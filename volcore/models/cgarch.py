"""The component GARCH of Engle and Lee (1999)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models.state import StateModel

_TINY = 1e-20  # keeps a share defined where its whole is zero


class ComponentGarch(StateModel):
    """k = ω + ρ k + φ (ε² − h) in the long run, and h − k = α (ε² − k) + β (h − k) around it.

    h stays positive, and the components in their places, where φ < β and α + β < ρ < 1. So the
    working parameters in the places of φ, α and β are φ/β, α/(α + β) and (α + β)/ρ.
    """

    family = name = "cgarch"
    parameters: tuple[str, ...] = ("omega", "rho", "phi", "alpha1", "beta1")
    linear = several_optima = True
    bounds = Frozen(
        {"omega": (1e-9, np.inf), "rho": (0.01, 0.999999), "phi": (0.0, 1.0)}
        | {"alpha": (0.0, 0.999), "beta": (0.001, 1.0)}
    )

    def start(self, theta: Theta, past: Past) -> State:
        return [0.0, theta["omega"] + theta["rho"] * past.variance]

    def at_rest(self, theta: Theta, past: Past) -> State:
        return [0.0, past.variance]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return state[0] + state[1]

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        (short, long), own = state, self.natural(theta)
        surprise = shock.square - shock.level
        return [
            own["alpha1"] * surprise + (own["alpha1"] + own["beta1"]) * short,
            theta["omega"] + own["phi"] * surprise + theta["rho"] * long,
        ]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        if memory > 0.999:  # a level that only drifts, under a GARCH
            return [1e-4, 0.9998, 0.0, 0.08, 0.99]
        rho, share = 1 - (1 - memory) / 5, 1 / (1 + 0.6 * decay)
        return [1 - rho, rho, 0.3 * reaction / share, min(reaction / share, 0.7), share]

    def natural(self, theta: Theta) -> Theta:
        short = theta["beta1"] * theta["rho"]
        beta = short * (1 - theta["alpha1"])
        return {"phi": theta["phi"] * beta, "alpha1": short - beta, "beta1": beta}

    def boxed(self, params: Theta) -> Theta:
        _, rho, phi, alpha, beta = (params[name] for name in self.equation)
        shares = {"phi": phi / (beta + _TINY), "alpha1": alpha / (alpha + beta + _TINY)}
        return {**shares, "beta1": (alpha + beta) / rho}

    def working_name(self, name: str) -> str:
        return "alpha1 + beta1" if name == "beta1" else name

    def persistence(self, params: Mapping[str, float]) -> float:
        """ρ, that of the long-run component."""
        return params["rho"]

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return params["omega"] / max(1 - params["rho"], 1e-4)
