"""The asymmetric power ARCH of Ding, Granger and Engle (1993)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models.state import StateModel
from volcore.series.arrays import Floats

_ZERO = 1e-40  # stands for ε² = 0, whose power goes through a logarithm
_LEAST = 1e-9  # keeps |γ| below one


class Aparch(StateModel):
    """σ^δ = ω + α (|ε| − γ ε)^δ + β σ^δ, with h = σ².

    The working parameters in the places of α and γ are α (1 − γ)^δ and α (1 + γ)^δ, the weights
    of a rise and of a fall. The start-up is that of Laurent (2004).
    """

    family = name = "aparch"
    parameters: tuple[str, ...] = ("omega", "alpha1", "gamma1", "beta1", "delta")
    logarithmic = cusp = True
    bounds = Frozen(
        dict.fromkeys(("omega", "alpha", "gamma"), (_LEAST, np.inf))
        | {"beta": (0.0, 1.0), "delta": (0.1, 4.0)}
    )

    def start(self, theta: Theta, past: Past) -> State:
        news = past.mean(lambda shock: _news(theta, shock))
        return [theta["omega"] + news + theta["beta1"] * past.variance ** (theta["delta"] / 2)]

    def at_rest(self, theta: Theta, past: Past) -> State:
        return [past.variance ** (theta["delta"] / 2)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return np.log(state[0]) * (2 / theta["delta"])

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        return [theta["omega"] + _news(theta, shock) + theta["beta1"] * state[0]]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        delta = 2.5 - 1.8 / (1 + decay)
        alpha = reaction * 1.25 ** min(2 - delta, 1)
        return [1 - memory, alpha * (1 - tilt), alpha * (1 + tilt), memory - reaction, delta]

    def unidentified(self, theta: Floats) -> Sequence[str]:
        return ("beta1", "delta") if max(theta[1:3]) <= _LEAST else ()

    def natural(self, theta: Theta) -> Theta:
        rise, fall = (theta[name] ** (1 / theta["delta"]) for name in ("alpha1", "gamma1"))
        alpha = ((fall + rise) / 2) ** theta["delta"]
        return {"alpha1": alpha, "gamma1": (fall - rise) / (fall + rise)}

    def boxed(self, params: Theta) -> Theta:
        alpha, gamma, delta = (params[name] for name in ("alpha1", "gamma1", "delta"))
        return {"alpha1": alpha * (1 - gamma) ** delta, "gamma1": alpha * (1 + gamma) ** delta}

    def rescale(self, params: Floats, factor: Any) -> Floats:
        return super().rescale(params, factor ** (params[..., -1] / 2))

    def working_name(self, name: str) -> str:
        labels = {"alpha1": "alpha1 (1 − gamma1)", "gamma1": "alpha1 (1 + gamma1)"}
        return labels.get(name, name)

    def check_values(self, params: Mapping[str, float]) -> None:
        super().check_values(params)
        if not (abs(params["gamma1"]) <= 1 and params["delta"] > 0):
            raise InputError(f"aparch needs |gamma1| ≤ 1 and delta > 0, not {dict(params)}")

    def persistence(self, params: Mapping[str, float]) -> float:
        """β + α E(|z| − γ z)^δ, which is infinite under a t law from δ = ν on."""
        gamma, delta = params["gamma1"], params["delta"]
        if self.law.name in ("t", "skewt") and delta >= params["nu"]:
            return math.inf
        power = self.law.expect(lambda z: (np.abs(z) - gamma * z) ** delta, params)
        return params["beta1"] + params["alpha1"] * power

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return abs(params["omega"] / max(1 - self.persistence(params), 1e-3)) ** (
            2 / params["delta"]
        )


def _news(theta: Theta, shock: Shock) -> Any:
    weight = theta["alpha1"] * (1 - shock.negative) + theta["gamma1"] * shock.negative
    return weight * (shock.square + _ZERO) ** (theta["delta"] / 2)
