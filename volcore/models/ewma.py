"""The exponentially weighted moving average of RiskMetrics (1996)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models.state import StateModel

USUAL_DECAY = 0.94


class Ewma(StateModel):
    """h = λ h + (1 − λ) ε², where the decay λ is given, not estimated."""

    family = "ewma"
    parameters: tuple[str, ...] = ()
    linear = True

    def __init__(self, decay: float = USUAL_DECAY) -> None:
        if not (isinstance(decay, float) and 0 < decay < 1):
            raise InputError(f"the decay in ewma(decay) must lie between 0 and 1, not {decay!r}")
        self.decay = float(decay)
        self.name = "ewma" if decay == USUAL_DECAY else f"ewma({self.decay!r})"

    def start(self, theta: Theta, past: Past) -> State:
        return [past.variance]

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        return [(1 - self.decay) * shock.square + self.decay * state[0]]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        return []

    def persistence(self, params: Mapping[str, float]) -> float:
        """One: the variance has no level to return to."""
        return 1.0

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return 1.0
