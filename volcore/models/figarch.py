"""The FIGARCH(1, d, 1) of Baillie, Bollerslev and Mikkelsen (1996)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models.state import StateModel
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

LAGS = 1000
_TINY = 1e-12  # keeps a share defined where its whole is zero


class Figarch(StateModel):
    """h = ω/(1 − β) + Σ λⱼ ε²[t − j], where λ(L) = 1 − (1 − φL)(1 − L)^d/(1 − βL), to 1,000 lags.

    Every weight is positive where φ ≤ (1 − d)/2 and β ≤ d + φ. So the working parameters are
    ω/(1 − β), d, and φ and β as shares of those limits.
    """

    family = name = "figarch"
    parameters: tuple[str, ...] = ("omega", "phi", "d", "beta1")
    linear = True
    windows = 1
    doubtful_below = 2500
    bounds = Frozen(
        {"omega": (1e-9, np.inf), "phi": (0.0, 1.0), "d": (1e-6, 0.99999), "beta": (0.0, 1.0)}
    )

    def memory(self, sample: Sample) -> int:
        return LAGS

    def lag_weight(self, theta: Theta, lag: Any, memory: Any, before: State | None) -> State:
        """λⱼ, and the coefficient δⱼ of 1 − (1 − L)^d."""
        d, (phi, beta) = theta["d"], _phi_and_beta(theta)
        if before is None:
            return [phi - beta + d, d]
        delta = before[1] * (lag - 1 - d) / lag
        return [beta * before[0] + delta - phi * before[1], delta]

    def start(self, theta: Theta, past: Past) -> State:
        return [past.window(past.variance)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return theta["omega"] + state[0].weighted()

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        return [state[0].push(shock.square)]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        d = min(0.1 + 0.4 * memory**20 * (1 + 1.3 * (memory > 0.995)), 0.99)
        phi = 1 / (1 + decay)
        return [LAGS**-d, phi, d, max(1 - max(reaction, 0.05) / (d + phi * (1 - d) / 2), 0.1)]

    def may_have_rival(self, theta: Floats) -> bool:
        """With φ at its limit, the integrated GARCH at d = 1 may fit better."""
        return bool(theta[1] == 1)

    def natural(self, theta: Theta) -> Theta:
        phi, beta = _phi_and_beta(theta)
        return {"omega": theta["omega"] * (1 - beta), "phi": phi, "beta1": beta}

    def boxed(self, params: Theta) -> Theta:
        omega, phi, d, beta = (params[name] for name in self.equation)
        shares = {"phi": 2 * phi / (1 + _TINY - d), "beta1": beta / (d + phi + _TINY)}
        return {"omega": omega / (1 - beta), **shares}

    def check_values(self, params: Mapping[str, float]) -> None:
        super().check_values(params)
        d, beta = params["d"], params["beta1"]
        if not (0 <= d <= 1 and 0 <= beta < 1):
            raise InputError(f"figarch needs 0 ≤ d ≤ 1 and 0 ≤ beta1 < 1, not {d} and {beta}")

    def typical_variance(self, params: Mapping[str, float]) -> float:
        theta, entries, total = {**params, **self.boxed(params)}, None, 0.0
        for lag in range(1, LAGS + 1):
            entries = self.lag_weight(theta, lag, LAGS, entries)
            total += entries[0]
        return theta["omega"] / max(1 - total, 0.01)


def _phi_and_beta(theta: Theta) -> tuple[Any, Any]:
    phi = theta["phi"] * (1 + _TINY - theta["d"]) / 2
    return phi, theta["beta1"] * (theta["d"] + phi + _TINY)
