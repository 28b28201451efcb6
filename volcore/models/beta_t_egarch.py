"""The score-driven Beta-t-EGARCH of Harvey (2013), skewed as in Harvey and Sucarrat (2014)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.common.names import whole_number, with_settings
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.laws import LAWS
from volcore.laws.arithmetic import sign
from volcore.laws.skew_t import RatioSkewT
from volcore.models import floor
from volcore.models.recursion import within_reach
from volcore.models.state import StateModel
from volcore.series.arrays import Floats

_SKEWED = RatioSkewT()


class BetaTEgarch(StateModel):
    """ε = exp(λ) (x − E x), where x is an ordinary t, or one skewed by ξ, and λ = ω + a [+ b].

    Each component follows φ itself + κ u from zero, where u is the score of λ, which is bounded.
    The last also gets leverage × sign(−ε) (u + 1). The variance has a ``floor``.
    """

    family = "beta_t_egarch"
    logarithmic = several_optima = True
    joint_mean = False
    # As the two φ's meet, the κ's would grow without limit and cancel.
    bounds = Frozen({"phi": (0.0, 0.999999), "kappa1": (0.0, 0.5), "kappa2": (-0.2, 0.5)})
    safer_bounds = Frozen({"kappa": (0.0, 0.5)})

    def __init__(self, components: int = 1, skewed: bool = False) -> None:
        self.components = whole_number(components, "the components of beta_t_egarch", 1, 2)
        if not isinstance(skewed, bool):
            raise InputError(f"skewed must be true or false, not {skewed!r}")
        self.law = _SKEWED if skewed else LAWS["t"]
        own = ("phi1", "kappa1", "phi2", "kappa2")[: 2 * components]
        self.parameters = ("omega", *own, "leverage", *self.law.parameters)
        settings = ["components=2"] * (components == 2) + ["skewed=true"] * skewed
        self.name = with_settings(self.family, settings)

    def start(self, theta: Theta, past: Past) -> State:
        """The components, the last first, and the floor's memory."""
        return [*[0.0] * self.components, floor.first_size(past)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        log_scale = theta["omega"] + np.log(self._moments(theta)[1])
        return floor.floored(2 * sum(state[1:-1], state[0] + log_scale), state[-1])

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        (mean, spread), nu = self._moments(theta), theta["nu"]
        centred = spread * shock.z
        x = centred + mean
        width = nu * np.exp(2 * np.log(theta["skew"]) * sign(x)) if "skew" in theta else nu
        surprise = (nu + 1) * x * centred / (width + x * x)  # u + 1
        following: State = []
        for value, i in zip(state, range(self.components, 0, -1), strict=False):
            kappa, tilt = theta[f"kappa{i}"], 0.0 if following else theta["leverage"]
            slope = kappa + tilt * (2 * shock.negative - 1)
            following.append(theta[f"phi{i}"] * value - kappa + slope * surprise)
        return [*following, floor.next_size(state[-1], shock)]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        # Near a unit root ω is the first level, not the usual one.
        omega, kappa = 0.3 if memory > 0.999 else -0.3, min(0.6 * reaction, 0.1)
        if self.components == 1:
            return [omega, memory, kappa, 0.5 * tilt * kappa]
        if memory < 0.5:  # the leverage may belong to the slow component
            return [omega, 0.6, 0.04, 0.992, 0.03, 0.02]
        fast = [1 / (1 + 0.4 * decay), 0.6 * kappa, 0.04 * tilt]
        return [omega, 1 - (1 - memory) / 4, 0.5 * kappa + 0.005, *fast]

    def unidentified(self, theta: Floats) -> Sequence[str]:
        return ("phi1",) if self.components == 2 and not theta[2] else ()

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] += np.log(factor) / 2
        return scaled

    def persistence(self, params: Mapping[str, float]) -> float:
        """The larger φ."""
        return max(params["phi1"], params.get("phi2", 0.0))

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return within_reach(2 * params["omega"]) * self._moments(params)[1] ** 2

    def _moments(self, theta: Theta) -> tuple[Any, Any]:
        """The mean and the standard deviation of x."""
        spread = np.sqrt(theta["nu"] / (theta["nu"] - 2))
        if "skew" not in theta:
            return 0.0, spread
        _, a, b = _SKEWED.moments(theta)
        stretch = spread * (theta["skew"] + 1 / theta["skew"]) / 2
        return a * stretch, b * stretch
