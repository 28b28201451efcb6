"""Variance equations that are simulated but not fitted. A new one is a function and one line."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.jit import jit
from volcore.common.names import parse_name
from volcore.laws import LAWS
from volcore.models import MODELS, get_model
from volcore.models.base import Model
from volcore.models.spelling import spelt_out
from volcore.series.arrays import Floats


@dataclass(frozen=True)
class Equation:
    """A variance equation, with the part of a model's interface that simulation needs.

    ``variances`` maps the innovations and the ``parameters``, in order, to the path of h.
    """

    name: str
    parameters: tuple[str, ...]
    variances: Callable[..., Floats]
    law = LAWS["normal"]

    @property
    def family(self) -> str:
        """The name, since these equations have no orders."""
        return self.name

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        """The shocks and variances that the innovations ``z`` give."""
        h = self.variances(z, *(float(params[name]) for name in self.parameters))
        return z * np.sqrt(h), h


def iid(z: Floats) -> Floats:
    """h = 1."""
    return np.ones(len(z))


@jit
def tgarch(z: Floats, omega: float, plus: float, minus: float, beta: float) -> Floats:
    """√h = ω + α₊ max(ε, 0) + α₋ max(−ε, 0) + β √h, all lagged once (Zakoïan 1994)."""
    h = np.empty(len(z))
    sigma = omega / max(1 - beta - (plus + minus) / math.sqrt(2 * math.pi), 0.01)
    for t in range(len(z)):
        h[t] = sigma * sigma if sigma > 0 else math.nan
        eps = sigma * z[t]
        sigma = omega + (plus * eps if eps >= 0 else -minus * eps) + beta * sigma
    return h


@jit
def stgarch(
    z: Floats, omega: float, alpha: float, gamma: float, speed: float, beta: float
) -> Floats:
    """h = ω + (α + γ F(ε)) ε² + β h, with F(ε) = 1/(1 + exp(−speed ε)) − 1/2.

    The logistic smooth-transition GARCH, as in Halunga and Orme (2007), equation (24).
    """
    h = np.empty(len(z))
    variance = omega / max(1 - alpha - beta, 0.01)
    for t in range(len(z)):
        h[t] = variance
        eps = math.sqrt(variance) * z[t]
        transition = math.tanh(speed * eps / 2) / 2
        variance = omega + (alpha + gamma * transition) * eps * eps + beta * variance
    return h


EQUATIONS = {
    equation.name: equation
    for equation in (
        Equation("iid", (), iid),
        Equation("tgarch", ("omega", "alpha_plus1", "alpha_minus1", "beta1"), tgarch),
        Equation("stgarch", ("omega", "alpha1", "gamma1", "speed", "beta1"), stgarch),
    )
}


def is_self_contained(model: Model) -> bool:
    """Whether the model's variance follows from past returns alone."""
    return model.one_step and not hasattr(model, "covariate_name")


def get_equation(name: str) -> Equation | Model:
    """The variance equation for a name such as ``figarch`` or ``garch(2,2)``."""
    family, arguments, options = parse_name(name)
    if family not in EQUATIONS:
        if spelt_out(name, MODELS)[0] not in MODELS:
            hint = did_you_mean(family, [*MODELS, *EQUATIONS])
            raise InputError(f"unknown process '{name}': {hint}")
        model = get_model(name)
        if not is_self_contained(model):
            raise InputError(
                f"{model.name} is not a process: its variance is not a recursion on past returns"
            )
        return model
    if arguments or options:
        raise InputError(f"the process '{family}' takes no orders or settings")
    return EQUATIONS[family]
