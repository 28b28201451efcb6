"""The beta lag weights of GARCH-MIDAS: w[k] ∝ (1 − k/(K + 1))^(w2 − 1), for k = 1, …, K.

The search runs over the *ratio* of the second weight to the first: the likelihood flattens as w2
grows, but not as that ratio nears zero.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.laws.arithmetic import negative
from volcore.series.arrays import Floats

LEAST_RATIO = 1e-6


def beta_weights(w2: float, lags: int) -> Floats:
    """All the weights, with sum one."""
    weights = (np.arange(lags, 0, -1) / lags) ** (w2 - 1)
    return weights / weights.sum()


def relative_weight(ratio: Any, lag: Any, lags: Any) -> Any:
    """One lag's weight over the first's, in plain arithmetic."""
    power = (w2_of(ratio, lags) - 1) * np.log((lags + 1 - lag) / lags)
    kept = negative(-100 - power)  # the rest would underflow
    return kept * np.exp(kept * power)


def ratio_of(w2: Any, lags: Any) -> Any:
    """The second weight over the first."""
    return (1 - 1 / lags) ** (w2 - 1) + 1e-300


def w2_of(ratio: Any, lags: Any) -> Any:
    """The inverse of ``ratio_of``."""
    return 1 + np.log(ratio) / np.log(1 - 1 / lags)
