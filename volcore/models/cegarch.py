"""EGARCH in a slow and a fast component, after Brandt and Jones (2006)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models import floor
from volcore.models.recursion import within_reach
from volcore.models.state import StateModel
from volcore.series.arrays import Floats


class ComponentEgarch(StateModel):
    """log h = ω + a + b, where each component follows α (|z| − E|z|) + γ z + β itself, from zero.

    The working parameter in the fast β's place is its share of the slow one. The fast α is often
    negative, so the variance has a ``floor``.
    """

    family = name = "cegarch"
    parameters: tuple[str, ...] = (
        *("omega", "alpha_slow", "gamma_slow", "beta_slow"),
        *("alpha_fast", "gamma_fast", "beta_fast"),
    )
    logarithmic = several_optima = True
    joint_mean, components = False, 2
    bounds = Frozen(
        {"alpha_slow": (0.0, np.inf), "beta_slow": (0.5, 0.9999), "beta_fast": (0.0, 0.98)}
    )
    safer_bounds = Frozen({"alpha_fast": (0.0, np.inf)})

    def start(self, theta: Theta, past: Past) -> State:
        return [0.0, 0.0, floor.first_size(past)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return floor.floored(theta["omega"] + state[0] + state[1], state[2])

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        own, sign = {**theta, **self.natural(theta)}, 1 - 2 * shock.negative
        usual = self.law.mean_size(theta)

        def following(part: str, value: Any) -> Any:
            alpha, gamma, beta = (own[f"{name}_{part}"] for name in ("alpha", "gamma", "beta"))
            return beta * value - alpha * usual + (gamma + alpha * sign) * shock.z

        fast, slow, size = state
        return [following("fast", fast), following("slow", slow), floor.next_size(size, shock)]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        alpha, beta = min(reaction + 0.02, 0.15), 1 - (1 - memory) / 3
        fast = [reaction * decay**0.5, -0.1 * tilt, 1 / (1 + 0.6 * decay)]
        # Near a unit root ω is the first level, not the usual one.
        return [1.0 * (memory > 0.999), alpha, -0.4 * tilt * alpha, beta, *fast]

    def unidentified(self, theta: Floats) -> Sequence[str]:
        return () if theta[1:3].any() else ("beta_slow",)

    def natural(self, theta: Theta) -> Theta:
        return {"beta_fast": theta["beta_fast"] * theta["beta_slow"]}

    def boxed(self, params: Theta) -> Theta:
        return {"beta_fast": params["beta_fast"] / params["beta_slow"]}

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] += np.log(factor)
        return scaled

    def persistence(self, params: Mapping[str, float]) -> float:
        """The slow β."""
        return params["beta_slow"]

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return within_reach(params["omega"])
