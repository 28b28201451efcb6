"""Functions in plain arithmetic, for laws and recursions.

Such code runs on floats, on arrays, on complex steps and on the engine's jets. It may use
``+ - * / **`` and numpy's ``exp``, ``log``, ``log1p`` and ``sqrt``, but no ``if`` on a number.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

STEP = 1e-30j  # f′(x) = Im f(x + STEP) / |STEP|, with no cancellation
_SHIFT = 10  # the asymptotic series are exact to rounding from here on


def negative(x: Any) -> Any:
    """1 where x < 0, else 0."""
    return 1.0 * (x.real < 0)


def sign(x: Any) -> Any:
    """−1 where x < 0, else 1."""
    return 1 - 2 * negative(x)


def log_gamma(x: Any) -> Any:
    """log Γ(x) for x > 0, by Stirling's series."""
    y = x + _SHIFT
    terms = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
    stirling = (y - 0.5) * np.log(y) - y + math.log(2 * math.pi) / 2 + _odd_series(y, terms)
    return stirling - np.log(_rising(x))


def log_gamma_step(x: Any) -> Any:
    """log Γ(x + ½) − log Γ(x), without the cancellation of that difference."""
    y = x + _SHIFT
    terms = (-1 / 8, 1 / 192, -1 / 640, 17 / 14336, -31 / 18432, 691 / 180224)
    return np.log(np.sqrt(y) * _rising(x) / _rising(x + 0.5)) + _odd_series(y, terms)


def _rising(x: Any) -> Any:
    return math.prod((x + k for k in range(1, _SHIFT)), start=x)


def _odd_series(y: Any, terms: tuple[float, ...]) -> Any:
    """terms[0]/y + terms[1]/y³ + …"""
    inverse, total = 1 / y, 0.0
    square = inverse * inverse
    for term in reversed(terms):
        total = total * square + term
    return total * inverse
