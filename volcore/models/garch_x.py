"""GARCH-X, GJR-X and EGARCH-X: π times a covariate's latest public value joins the recursion."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta, Units
from volcore.engine.layout import Shock
from volcore.laws.arithmetic import negative
from volcore.models import floor
from volcore.models.base import Fit
from volcore.models.covariate import label_of
from volcore.models.driven import Driven
from volcore.models.egarch import Egarch
from volcore.models.garch import Garch, Gjr
from volcore.models.measures import OWN
from volcore.models.recursion import Recursion
from volcore.series.arrays import Floats
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample


class _Extended(Driven):
    """A ``plain`` model of the order (1,1), with π as its last parameter."""

    def __init__(self, plain: Recursion, covariate: Any, next_date: Any, *settings: str) -> None:
        self.plain, self.family = plain, f"{plain.family}_x"
        self.take(covariate, next_date, *settings)
        self.parameters, self.joint_mean = (*plain.parameters, "pi"), plain.joint_mean
        self.bounds, self.safer_bounds = plain.bounds, plain.safer_bounds
        self._pi = len(plain.parameters)

    def configure(self, dist: Any = None, burn: int = 0) -> None:
        super().configure(dist, burn)
        self.plain.configure(dist)

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        return [*self.plain.step(theta, [shock.level], shock), 1.0]

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        return self.plain.is_stable(theta[: self._pi], innovations)

    def unidentified(self, theta: Floats) -> Sequence[str]:
        return () if theta[self._pi] else self.plain.unidentified(theta)

    def working_name(self, name: str) -> str:
        return self.plain.working_name(name)

    def to_public(self, theta: Floats, units: Units) -> Floats:
        params, k = theta.copy(), self._pi
        params[:, 0] += theta[:, k] * self._offset(units)
        params[:, :k] = self.plain.to_public(params[:, :k], units)
        params[:, k] *= self._unit(units) / units.spread
        return params

    def to_working(self, params: Floats, units: Units) -> Floats:
        theta, k = params.copy(), self._pi
        theta[:, k] *= np.where(np.isinf(units.spread), 0.0, units.spread) / self._unit(units)
        theta[:, :k] = self.plain.to_working(params[:, :k], units)
        theta[:, 0] -= theta[:, k] * self._offset(units)
        return theta

    def persistence(self, params: Mapping[str, float]) -> float:
        """That at a given covariate."""
        return self.plain.persistence(params)

    def persistence_of(self, fit: Fit) -> float:
        """A shock also lives on through a measure of the series' own variance."""
        pairs = self.pairs_of(fit, fit.z) if np.all(fit.h > 0) else None
        share = 0.0 if pairs is None else 1.0 if self.logarithmic else float(pairs.ratios.mean())
        return self.persistence(fit.params) + fit.params["pi"] * share

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return self.plain.typical_variance(params)

    def start_up_variance(self, params: Mapping[str, float], lags: LagTable | None) -> float:
        assert lags is not None
        omega = params["omega"] + params["pi"] * lags.latest().mean()
        return self.typical_variance({**params, "omega": omega})

    def redrawn(self, fit: Fit, z: Floats, ratios: Floats) -> Floats:
        omega, alpha, beta, pi = (fit.params[name] for name in ("omega", "alpha1", "beta1", "pi"))
        gamma = fit.params.get("gamma1", 0.0)
        if self.logarithmic:
            news = omega + alpha * np.abs(z) + gamma * z + pi * np.log(ratios)
            return np.exp(_affine(np.log(fit.h[0]), news, np.full(len(z), beta + pi)))
        slopes = (alpha + gamma * (z < 0)) * z**2 + beta + pi * ratios
        return _affine(fit.h[0], np.full(len(z), omega), slopes)

    def _offset(self, units: Units) -> Any:
        """What the working π multiplies where the covariate is zero."""
        return (not self.logarithmic) - units.centre / units.spread

    def _unit(self, units: Units) -> Any:
        return 1.0 if self.logarithmic else units.variance


class GarchX(_Extended):
    """h[t] = ω + (α + γ 1{ε[t − 1] < 0}) ε²[t − 1] + β h[t − 1] + π x[t − 1], with π ≥ 0.

    Where x has negative values, ω + π x is kept positive at the lowest, and a value below that
    counts as the lowest.
    """

    linear = True

    def __init__(self, plain: type[Garch], covariate: Any = None, next_date: Any = None) -> None:
        super().__init__(plain(), covariate, next_date)
        self.bounds = {**self.bounds, "pi": (0.0, np.inf)}

    def lag_table(self, sample: Sample, purpose: str) -> LagTable:
        return replace(super().lag_table(sample, purpose), relative=True)

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return state[0] + theta["pi"] * (state[1] * (1 + outside) * (1 - negative(1 + outside)))

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        _, *slopes = self.plain.starting_point(reaction / 2, memory - reaction / 2, tilt, 1.0)
        return [1 - memory, *slopes, reaction / 2]


class EgarchX(_Extended):
    """log h[t] = ω + γ z[t − 1] + α |z[t − 1]| + β log h[t − 1] + π x[t − 1].

    With ``log`` it has log x, which is the default for ``range`` and ``realized``. Beside those α
    is often negative, so the variance has a ``floor``, which only a bootstrap's draws do without.
    """

    logarithmic = True

    def __init__(
        self, covariate: Any = None, log: bool | None = None, next_date: Any = None
    ) -> None:
        if not isinstance(log, bool | None):
            raise InputError(f"log must be true or false, not {log!r}")
        usual = label_of(covariate) in OWN
        self.takes_log = usual if log is None else log
        settings = [f"log={str(log).lower()}"] * (self.takes_log != usual)
        super().__init__(Egarch(), covariate, next_date, *settings)

    def start(self, theta: Theta, past: Past) -> State:
        return [*super().start(theta, past), floor.first_size(past)]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return floor.floored(state[0] + theta["pi"] * (state[1] * outside), state[2])

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        return [*super().step(theta, state, shock), floor.next_size(state[2], shock)]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        return [*self.plain.starting_point(reaction, memory, tilt, 1.0), 0.0]


garch_x = functools.partial(GarchX, Garch)
gjr_x = functools.partial(GarchX, Gjr)


def _affine(first: float, shifts: Floats, slopes: Floats) -> Floats:
    """From the first level, each next one as shift + slope × level."""
    days = zip(shifts[:-1].tolist(), slopes[:-1].tolist(), strict=True)
    steps = itertools.accumulate(days, lambda x, day: day[0] + day[1] * x, initial=float(first))
    return np.fromiter(steps, float, len(shifts))
