"""Tell returns from prices and levels by their numbers, for files and for arrays alike."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Behaviour = Literal["price", "return", "level", "unclear"]

_FEWEST = 30  # values from which a series may be turned away
# Of a series that changes sign. That is an autocorrelation of 0.95, which no returns have.
_LEAST_MEMORY = 0.3


def behaviour(values: Floats) -> Behaviour:
    """Returns change sign and forget their past; prices are positive and wander."""
    if not len(values):
        return "unclear"
    negative, positive = np.mean(values < 0), np.mean(values > 0)
    if len(values) < 3 or values.min() == values.max():
        return "price" if positive == 1 else "return"
    if min(negative, positive) > 0.1 * (negative + positive):
        return "return" if _forgetting(values) > 0.75 or len(values) < 20 else "level"
    if positive < 0.95:
        return "level" if _forgetting(values) < 0.75 else "unclear"
    with np.errstate(over="ignore", invalid="ignore"):
        centre, typical = np.median(values), np.median(np.abs(np.diff(values)))
        wanders = typical <= np.median(np.abs(values - centre)) or len(values) < _FEWEST
    return "price" if wanders and typical < 0.25 * centre else "unclear"


def gross_base(values: Floats) -> int | None:
    """1 or 100, where the values scatter closely around it as gross returns do."""
    if len(values) < 3 or values.min() <= 0:
        return None
    centre = np.median(values)
    for base in (1, 100):
        if abs(centre / base - 1) < 0.1:
            net = values / base - 1
            if np.median(np.abs(net)) < 0.15 and net.any() and behaviour(net) == "return":
                return base
    return None


def unlike_returns(values: Floats) -> str | None:
    """Why these finite values cannot be returns; None where they may be.

    Ordinary returns pass in a few microseconds, by how often their last values change sign.
    """
    signs = np.signbit(values[-65:])
    if np.count_nonzero(signs[1:] != signs[:-1]) >= 20:
        return None
    if len(values) < _FEWEST or np.count_nonzero(values[1:] != values[:-1]) < 5:
        return None
    seen = behaviour(values)
    if seen == "price":
        return "look like prices: they are positive, and each lies close to the one before"
    if seen == "level" and _forgetting(values) < _LEAST_MEMORY:
        return "look like levels or running totals: each lies close to the one before"
    if base := gross_base(values):
        return f"look like gross returns: they scatter around {base}, and not around 0"
    return None


def _forgetting(values: Floats) -> float:
    """The mean step over the mean deviation: 1.4 for independent draws, near 0 for a walk."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return float(np.abs(np.diff(values)).mean() / np.abs(values - np.median(values)).mean())
