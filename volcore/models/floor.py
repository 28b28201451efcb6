"""A floor under the variance of the log models in which a rise can lower it.

There a lower variance makes the next z larger, so a few rises in a row can drive it to nothing.
The floor is a share of the variance that recent returns show. It has no parameters, and leaves
the equation exactly as it is wherever the variance is well above it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from volcore.engine.dynamics import Past
from volcore.engine.layout import Shock
from volcore.laws.arithmetic import negative

SHARE = 0.2
DECAY = 0.94  # of the moving average of |ε|, which one outlier moves far less than that of ε²
MEAN_SIZE = math.sqrt(2 / math.pi)  # E|z| for a normal z
_BEND = 0.2  # the distance in log h, to either side, over which the floor takes hold


def first_size(past: Past) -> Any:
    """The moving average of |ε| before the sample."""
    return MEAN_SIZE * np.sqrt(past.variance)


def next_size(size: Any, shock: Shock) -> Any:
    """The same after one more observation."""
    return DECAY * size + (1 - DECAY) * shock.eps * (1 - 2 * shock.negative)


def floored(level: Any, size: Any) -> Any:
    """The larger of log h and the floor, with the corner rounded so that it has a slope."""
    depth = 2 * np.log(size + 1e-12) + (math.log(SHARE / MEAN_SIZE**2) + _BEND) - level
    under, touching = negative(2 * _BEND - depth), negative(-depth)
    # Only the constants are chosen by the case, so that derivatives pass through one product.
    return level + depth * (depth * ((touching - under) / (4 * _BEND)) + under) - under * _BEND
