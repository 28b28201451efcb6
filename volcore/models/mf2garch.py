"""The multiplicative factor multi-frequency GARCH of Conrad and Engle (2025)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.names import whole_number
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models.base import Fit
from volcore.models.mf2garch_ahead import expected_variances
from volcore.models.origin import Origin
from volcore.models.state import StateModel
from volcore.series import calendar, periods
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

QUARTER = {"daily": 63, "weekly": 13, "monthly": 3, "quarterly": 1}


class Mf2Garch(StateModel):
    """h = g τ: a GJR of mean one, and a level that learns from its errors V = ε²/g::

        g = 1 − (α + γ/2 + β) + (α + γ 1₋) ε²/τ + β g
        τ = λ₀ + λ₁ mean(the last m V) + λ₂ τ

    The working parameters in the places of γ, β and λ₂ are α + γ, and β and λ₂ as shares of the
    most that keeps each component stationary. By default m is a quarter of a year.
    """

    family = "mf2garch"
    parameters: tuple[str, ...] = ("alpha1", "gamma1", "beta1", "lambda0", "lambda1", "lambda2")
    several_optima, windows, components = True, 1, 2
    _SHARES = dict.fromkeys(("alpha", "gamma", "lambda"), (0.0, 0.9999))
    # With β nearer its limit, g does not return to its mean, and τ only moves the start-up.
    bounds = Frozen({**_SHARES, "beta": (0.0, 0.99), "lambda0": (1e-9, np.inf)})

    def __init__(self, m: int | None = None) -> None:
        self.m = m if m is None else whole_number(m, "m in mf2garch(m)", 1, 1000)
        self.name = "mf2garch" if m is None else f"mf2garch(m={m})"

    @property
    def variant(self) -> Any:
        return None

    def memory(self, sample: Sample) -> int:
        if self.m or not calendar.is_dated(sample.index):
            return self.m or QUARTER["daily"]
        return QUARTER.get(periods.detect_frequency(periods.as_days(sample.index[:100])), 63)

    def start(self, theta: Theta, past: Past) -> State:
        """g, τ, the mean of the window of V, that window, and one over its length."""
        return [1.0, past.variance, past.variance, past.window(past.variance), 1 / past.memory]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return state[0] * state[1]

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        (g, tau, mean, window, weight), own = state, self.natural(theta)
        rise, fall, beta = theta["alpha1"], theta["gamma1"], own["beta1"]
        slope = rise * (1 - shock.negative) + fall * shock.negative
        error = shock.square / g
        mean = mean + (error - window.oldest) * weight
        following = 1 - (rise + fall) / 2 - beta + beta * g + slope * shock.square / tau
        tau = theta["lambda0"] + theta["lambda1"] * mean + own["lambda2"] * tau
        return [following, tau, mean, window.push(error), weight]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        rise, fall, learning = reaction * (1 - tilt), reaction * (1 + tilt), 0.2 * decay**1.3
        if memory > 0.999:  # g alone has all the memory, and declines from a high start
            return [0.01, 0.12, 0.99, 3.0, 0.05, 0.1]
        short = max(memory**5 - reaction, 0.1) / (1 - reaction)
        lambda1 = 0.9 * learning
        return [rise, fall, short, 0.1 * learning, lambda1, (1 - learning) / (1 - lambda1)]

    def unidentified(self, theta: Floats) -> Sequence[str]:
        return ("beta1",) * (not theta[:2].any()) + ("lambda2",) * (not theta[4])

    def natural(self, theta: Theta) -> Theta:
        rise, fall = theta["alpha1"], theta["gamma1"]
        own = {"gamma1": fall - rise, "beta1": theta["beta1"] * (1 - (rise + fall) / 2)}
        return own | {"lambda2": theta["lambda2"] * (1 - theta["lambda1"])}

    def boxed(self, params: Theta) -> Theta:
        alpha, gamma, beta, _, learning, slow = (params[name] for name in self.equation)
        shares = {"beta1": beta / (1 - alpha - gamma / 2), "lambda2": slow / (1 - learning)}
        return {"gamma1": alpha + gamma, **shares}

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 3] *= factor
        return scaled

    def working_name(self, name: str) -> str:
        return "alpha1 + gamma1" if name == "gamma1" else name

    def persistence(self, params: Mapping[str, float]) -> float:
        """α + γ/2 + β, that of the short-term component."""
        return params["alpha1"] + params["gamma1"] * self.law.fall_share(params) + params["beta1"]

    def slowest_persistence(self, fit: Fit) -> float:
        """That of τ, which its window slows by the window's mean lag, or else that of g."""
        news, lag = fit.params["lambda1"], (self.memory(fit.sample) - 1) / 2
        return max(1 - (1 - news - fit.params["lambda2"]) / (1 + news * lag), fit.persistence)

    def expected_variances(self, origin: Origin, horizon: int) -> Floats | None:
        return expected_variances(origin, horizon) if self.law.symmetric else None

    def details(self, fit: Fit) -> Mapping[str, float]:
        long_run = fit.params["lambda1"] + fit.params["lambda2"]
        return {"m": self.memory(fit.sample), "long_term_persistence": long_run}

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return params["lambda0"] / max(1 - params["lambda1"] - params["lambda2"], 1e-4)
