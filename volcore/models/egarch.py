"""EGARCH (Nelson 1991), as in Francq, Wintenberger and Zakoïan (2018, section 4)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta
from volcore.engine.layout import Shock
from volcore.models import floor
from volcore.models.base import Fit
from volcore.models.invertibility import InvertibleRegion, invertibility
from volcore.models.recursion import Recursion, within_reach
from volcore.series.arrays import Floats


class _Exponential(Recursion):
    """log h = ω + Σ (γ z + α |z|) + Σ β log h, where |z| is not centred."""

    family = "egarch"
    logarithmic = True
    shock_parameters = ("alpha", "gamma")

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        return (theta[f"gamma{lag}"] + theta[f"alpha{lag}"] * (1 - 2 * shock.negative)) * shock.z

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        alpha = 1.8 * reaction
        omega = -alpha * floor.MEAN_SIZE * 0.95
        return {"omega": omega, "alpha": alpha, "gamma": -0.7 * tilt * alpha, "beta": memory}

    def persistence(self, params: Mapping[str, float]) -> float:
        """Σ β."""
        return self.total(params, "beta")

    def typical_variance(self, params: Mapping[str, float]) -> float:
        drift = params["omega"] + self.total(params, "alpha") * self.law.mean_size(params)
        return within_reach(drift / max(1 - self.persistence(params), 1e-3))

    def rescale(self, params: Floats, factor: Any) -> Floats:
        scaled = params.copy()
        scaled[..., 0] += (1 - params[..., self.lags_of("beta")].sum(axis=-1)) * np.log(factor)
        return scaled


class Egarch(_Exponential):
    """The order (1,1). ``invertible`` keeps ``invertibility`` negative, and α ≥ |γ|."""

    instability = Recursion.instability + ": use a longer sample, or egarch(invertible=true)"
    bounds = Frozen({"beta": (-0.9999, 0.9999)})
    safer_bounds = Frozen({"alpha": (0.0, np.inf), "beta": (0.0, 0.9999)})

    def __init__(self, invertible: bool = False) -> None:
        super().__init__()
        if invertible:
            self.name = "egarch(invertible=true)"
            self.region = InvertibleRegion()

    @property
    def variant(self) -> Any:
        return None

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        """Whether mean log |β − (γ z + α |z|)/2| < 0."""
        _, alpha, gamma, beta = theta
        if beta > 0 and abs(gamma) / 4 < alpha < 1:  # shocks only damp an error here
            return True
        z = innovations()
        slopes = np.abs(beta - 0.5 * (gamma * z + alpha * np.abs(z)))
        return bool(np.log(slopes + 1e-300).mean() < 0)

    def details(self, fit: Fit) -> Mapping[str, float]:
        return {"invertibility": invertibility(self._own(fit), fit.eps)}

    def warnings(self, fit: Fit) -> dict[str, str]:
        if InvertibleRegion().contains(self._own(fit), fit.eps):
            return {}
        return {"not_invertible": "The sufficient condition for invertibility does not hold."}

    def _own(self, fit: Fit) -> Floats:
        return fit.estimates[len(fit.sample.names) :][: len(self.equation)]


class LongerEgarch(_Exponential):
    """Higher orders, whose later α's are often negative: so the variance has a ``floor``."""

    several_optima = True

    def __init__(self, p: int, q: int) -> None:
        super().__init__(p, q)
        # With several β's no box holds the stable ones, and ``is_stable`` checks the fit.
        self.bounds = Frozen({"beta": (-0.9999, 0.9999)} if p == 1 else {})
        self.safer_bounds = Frozen({"alpha": (0.0, np.inf), "beta": (0.0, 0.9999)})

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Floats:
        """With two β's, one search starts where odd and even days have a memory each."""
        theta = super().starting_point(reaction, memory, tilt, decay)
        if self.p > 1 and memory > 0.999:
            theta[self.lags_of("beta")] = [0.01, 0.97, *[0.0] * (self.p - 2)]
        return theta

    def at_rest(self, theta: Theta, past: Past) -> State:
        return [*super().at_rest(theta, past), floor.first_size(past)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return floor.floored(state[0], state[-1])

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        following = super().step(theta, [shock.level, *state[1:-1]], shock)
        return [*following, floor.next_size(state[-1], shock)]


def egarch(p: int = 1, q: int = 1, invertible: bool = False) -> Recursion:
    """EGARCH with p lags of log h and q of z."""
    if not isinstance(invertible, bool):
        raise InputError(f"invertible must be true or false, not {invertible!r}")
    if (p, q) == (1, 1):
        return Egarch(invertible)
    if invertible:
        raise InputError(f"invertible=true is for the order (1,1) only, not ({p},{q})")
    return LongerEgarch(p, q)
