"""By how much persistence inflates an LM statistic, as it does the Dickey–Fuller test's.

A sample holds only T (1 − ρ) independent spans of a series whose autocorrelation is ρ. With few
spans the series looks like a trend, and is correlated with the very shocks that made it.
"""

from __future__ import annotations

import numpy as np

from volcore.inference.scores import variance_columns
from volcore.models.base import Fit
from volcore.series.arrays import Floats

MAX_TRENDS = 6
# With more spans than this, a test's variables need no correction.
_AMPLE = 70


def inflation(spans: float, trends: int = 1) -> float:
    """The factor that holds the LM test of so many slow cosines in an AR(1) to its level.

    It is a response surface for ρ up to one, which ``benchmarks/unit_root.py`` checks.
    """
    return 1 + (6 + 3 * trends) / (spans + 2 * trends)


def of_trends(fit: Fit, trends: int, share: float = 1.0) -> float:
    """The factor for smooth functions of time, of which ``share`` of a statistic is made."""
    if not variance_columns(fit):
        return 1.0
    rate = abs(fit.model.slowest_persistence(fit))
    return 1 + share * (inflation(fit.n_obs * (1 - rate) if rate < 1 else 0.0, trends) - 1)


def of_variables(r: Floats) -> float:
    """The factor for variables that sum past shocks over a memory that is long for the sample."""
    n = r.shape[1]
    spread = np.einsum("it,it->i", r, r) - r.sum(axis=1) ** 2 / n
    steps = r[:, 1:] - r[:, :-1]
    spans = (n * np.einsum("it,it->i", steps, steps) / (2 * spread)).tolist()
    return sum(inflation(own) if own < _AMPLE else 1.0 for own in spans) / len(spans)
