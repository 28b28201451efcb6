"""Models whose variance, or its logarithm, follows the one-step recursion

    level[t] = ω + Σᵢ impact(i, ε[t − i]) + Σⱼ βⱼ level[t − j].

Such a model gives only ``impact``, its bounds, its starting values and its change of units.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from volcore.common.names import whole_number
from volcore.engine.dynamics import Past, State, Theta, stem
from volcore.engine.layout import Shock
from volcore.models.state import StateModel
from volcore.series.arrays import Floats

MAX_ORDER = 6


class Recursion(StateModel):
    """A model of one level, with p lags of itself and q of the shocks.

    Models of log h take the mean first, by least squares.

    Attributes
    ----------
    shock_parameters : the names that have one parameter for each lagged shock.
    """

    shock_parameters: tuple[str, ...]

    def __init__(self, p: int = 1, q: int = 1) -> None:
        p = whole_number(p, f"p in {self.family}(p,q)", 1, MAX_ORDER)
        q = whole_number(q, f"q in {self.family}(p,q)", 1, MAX_ORDER)
        self._set_order(p, q)
        self.name = self.family if (p, q) == (1, 1) else f"{self.family}({p},{q})"

    def _set_order(self, p: int, q: int) -> None:
        self.p, self.q, self.joint_mean = p, q, not self.logarithmic
        self.doubtful_below = math.inf if p > 1 else 0
        shocks = [f"{name}{i + 1}" for name in self.shock_parameters for i in range(q)]
        self.parameters = ("omega", *shocks, *(f"beta{j + 1}" for j in range(p)))

    # What a model defines.

    @abstractmethod
    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        """What a shock adds to the level ``lag`` periods later."""

    @abstractmethod
    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        """Working parameters for a variance near one, each summed over its lags.

        They should act like a GARCH with α = ``reaction`` and α + β = ``memory``, in which
        falls count 1 + ``tilt`` times and rises 1 − ``tilt`` times.
        """

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        """Whether an error in the level dies out. ``innovations`` gives z, at some cost."""
        if self.p < 2:  # the bounds see to it
            return True
        roots = np.roots([1, *-theta[self.lags_of("beta")]])
        return bool(np.abs(roots).max(initial=0.0) <= 1 + 1e-9)

    def is_idle(self, theta: Floats) -> bool:
        """Whether no shock moves the level, which leaves the β's unidentified."""
        return not any(theta[1 : len(theta) - self.p].tolist())

    def unidentified(self, theta: Floats) -> Sequence[str]:
        idle = self.is_idle(theta[: len(self.equation)])
        return self.parameters[self.lags_of("beta")] if idle else ()

    # The recursion. state[j] is what is known so far of the level j periods ahead.

    def start(self, theta: Theta, past: Past) -> State:
        """Linear models step to the first day from the presample; log models begin there."""
        if self.logarithmic:
            return self.at_rest(theta, past)
        return self.presample(theta, past.variance, past.variance)

    def at_rest(self, theta: Theta, past: Past) -> State:
        level = np.log(past.variance) if self.logarithmic else past.variance
        return [level, *self.presample(theta, past.variance, level)[1:]]

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        following = [*state[1:], 0.0]
        following[0] = following[0] + theta["omega"]
        decay = [theta[f"beta{j + 1}"] * state[0] for j in range(self.p)]
        news = [self.impact(theta, i + 1, shock) for i in range(self.q)]
        # The slower term is added last, to keep the chain from one level to the next short.
        for terms in (decay, news) if self.logarithmic else (news, decay):
            for ahead, term in enumerate(terms):
                following[ahead] = following[ahead] + term
        return following

    def presample(self, theta: Theta, variance: Any, level: Any) -> State:
        """The state when every past ε² and h is ``variance``, and half the shocks are falls."""
        state: State = [0.0] * max(self.p, self.q)
        shock = Shock(None, level, square=variance, negative=0.5, log_square=level, z=0.0)
        for _ in range(len(state)):
            state = Recursion.step(self, theta, [level, *state[1:]], shock)
        return state

    # Parameters by name.

    def lags_of(self, name: str) -> slice:
        """The positions of ``name1``, ``name2``… among the parameters."""
        return self._slices.get(name, slice(0))

    def total(self, params: Mapping[str, float], name: str) -> float:
        """The sum of a parameter over its lags."""
        return sum(map(params.__getitem__, self.parameters[self.lags_of(name)]))

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Floats:
        """A ``guess``, with each lag given ``decay`` times the share of the one before."""
        totals = self.guess(reaction, memory, tilt)
        theta = np.full(len(self.equation), totals["omega"])
        for own in set(self._stems) - {"omega"}:
            shares = decay ** np.arange(self._stems.count(own))
            theta[self.lags_of(own)] = totals[own] * shares / shares.sum()
        return theta

    @cached_property
    def _stems(self) -> list[str]:
        return [stem(name) for name in self.equation]

    @cached_property
    def _slices(self) -> dict[str, slice]:
        stems = self._stems
        return {s: slice(stems.index(s), stems.index(s) + stems.count(s)) for s in stems}


def within_reach(log_variance: float) -> float:
    """A typical variance from its logarithm, which odd parameters may put anywhere."""
    return math.exp(min(max(log_variance, -100), 100))
