"""A data-generating process, and one draw from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import parse_name
from volcore.laws.innovations import UNSPECIFIED, draw
from volcore.models.base import Model
from volcore.processes.equations import Equation, get_equation
from volcore.processes.means import Arma
from volcore.processes.multipliers import Multiplier, Paths
from volcore.series.arrays import Floats

# Models whose equations are one another's special cases.
NESTED_FAMILIES = (("arch", "garch", "gjr"), ("loggarch_common", "loggarch"), ("egarch",))
_SHOCK_PARAMETERS = ("alpha", "gamma", "omega_minus", "phi", "kappa", "leverage", "lambda1")


@dataclass(frozen=True, eq=False)
class Draw:
    """Simulated returns, with the short-term variance h and its multiplier τ behind them."""

    returns: Floats
    h: Floats
    tau: Floats | None

    @property
    def usable(self) -> bool:
        """False where the variance exploded, vanished or turned negative."""
        return bool(np.abs(self.returns).max() < 1e70 and self.h.min() > 1e-140)

    @property
    def variance_ratio(self) -> float:
        """Var(log τ)/Var(log τh), the multiplier's share in the variation of the variance."""
        if self.tau is None:
            return 0.0
        log_tau = np.log(self.tau)
        total = (log_tau + np.log(self.h)).var()
        return float(log_tau.var() / total) if total > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Process:
    """y = μ + Σ φᵢ y₋ᵢ + ε + Σ θⱼ ε₋ⱼ, where ε = √τ √h z and √h z follows a variance equation.

    Attributes
    ----------
    model : the equation, such as ``garch(2,2)``, ``egarch``, ``figarch``, ``tgarch`` or ``iid``.
    params : its parameters and, for a mean, ``mu``, ``ar1``… and ``ma1``… A fit's will do.
    innovations : a law such as ``t(5)``, or an array to resample; by default the model's law.
    multipliers : long-term components and drifting scales, whose product is τ.
    burn : the number of returns drawn first and thrown away.
    """

    model: str
    params: Mapping[str, float]
    innovations: Any = UNSPECIFIED
    multipliers: tuple[Multiplier, ...] = ()
    burn: int = 500

    def __post_init__(self) -> None:
        if self.equation.family == "figarch" and "phi1" in self.params:  # its other name
            renamed = {"phi" if name == "phi1" else name: own for name, own in self.params.items()}
            object.__setattr__(self, "params", renamed)
        needed = self.equation.parameters
        known = [*needed, *self.mean.names, f"ar{len(self.ar) + 1}", f"ma{len(self.mean.ma) + 1}"]
        for name, value in self.params.items():
            if name not in known:
                raise InputError(
                    f"{self.equation.name} has no parameter '{name}': {_hint(name, known)}"
                )
            if not math.isfinite(value):
                raise InputError(f"the parameter '{name}' must be a finite number, not {value}")
        if missing := [name for name in needed if name not in self.params]:
            raise InputError(f"{self.equation.name} also needs {', '.join(missing)}")
        if len(self.ar) and np.abs(np.roots([1.0, *-self.ar])).max() >= 1 - 1e-12:
            raise InputError("the autoregressive mean is not stationary")
        draw(self.innovations, 1, np.random.default_rng(0), self.equation, self.params)

    @property
    def equation(self) -> Equation | Model:
        """The variance equation."""
        return get_equation(self.model)

    @cached_property
    def mean(self) -> Arma:
        """The mean equation."""
        return Arma.within(self.params)

    @property
    def ar(self) -> Floats:
        """The autoregressive coefficients of the mean."""
        return self.mean.ar

    @property
    def has_arch(self) -> bool:
        """Whether past shocks move the short-term variance."""
        return (
            any(
                value != 0
                for name, value in self.params.items()
                if name.startswith(_SHOCK_PARAMETERS) or name == "d"
            )
            or self.equation.family == "ewma"
        )

    def nested_in(self, model: Model) -> bool:
        """Whether the variance, multipliers included, is a special case of the model's."""
        if self.multipliers:
            return False
        if not self.has_arch:
            return True
        own = self.equation
        if isinstance(own, Equation):
            return False
        if not any(own.family in kin and model.family in kin for kin in NESTED_FAMILIES):
            return _without_law(own.name) == _without_law(model.name)
        shape = own.law.parameters
        used = [name for name in own.parameters if self.params[name] != 0 and name not in shape]
        if (own.family, model.family) == ("loggarch_common", "loggarch"):
            used = [name.replace("alpha", "alpha_plus") for name in used]
        return set(used) <= set(model.parameters)

    def draw(self, n: int, seed: Any = None, covariates: Paths | None = None) -> Draw:
        """Simulate ``n`` returns. ``seed`` is a number or a numpy Generator.

        Check ``usable`` on the result, since parameters may explode in some draws only.
        """
        rng = np.random.default_rng(seed)
        equation = self.equation
        z = draw(self.innovations, self.burn + n, rng, equation, self.params)
        with np.errstate(all="ignore"):
            eps, h = equation.simulate({name: self.params[name] for name in equation.parameters}, z)
            tau = None
            if self.multipliers:
                factors = [factor.draw(n, rng, covariates or {}) for factor in self.multipliers]
                tau = np.prod([np.where(f > 0, f, np.nan) for f in factors], axis=0)
                eps = eps * np.sqrt(np.concatenate([np.full(self.burn, tau[0]), tau]))
        returns = self.mean.returns(eps, before=self.mean.mu / (1 - self.ar.sum()))
        return Draw(returns[-n:], h[-n:], tau)


def _without_law(name: str) -> tuple[Any, ...]:
    family, arguments, settings = parse_name(name)
    return family, arguments, settings | {"dist": None}


def _hint(name: str, known: list[str]) -> str:
    stem = name.rstrip("0123456789")
    if stem != name and f"{stem}1" in known and stem not in ("ar", "ma"):
        return "give the orders in the model's name, as in garch(2,2)"
    return did_you_mean(name, known)
