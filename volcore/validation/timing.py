"""Whether forecasts are dated a day early, and so have seen the return that they are for."""

from __future__ import annotations

import math

import numpy as np

from volcore.series.arrays import Floats

# Both must be passed: the correlation, and the same in standard errors.
LEAST_CORRELATION = 0.25
LEAST_ERRORS = 5.0
WORST_SHARE = 0.02


def seen_the_return(returns: Floats, scale: Floats) -> float | None:
    """The rank correlation of each day's revision with that day's news, where it gives them away.

    An honest forecast was revised before the day began. The news is the return's size, as a GARCH
    takes it; its sign, as an implied volatility does; or its being among the worst, as historical
    simulation does. The scale is anything proportional to the volatility, with NaN in its gaps.
    """
    revision, z = np.diff(np.log(scale)), (returns / scale)[1:]
    known = np.isfinite(revision + z)
    revision, z, returns = revision[known], z[known], returns[1:][known]
    if len(z) < LEAST_ERRORS**2:
        return None
    news = [np.abs(z), -z, 1.0 * (returns <= np.quantile(returns, WORST_SHARE))]
    strongest = max(rank_correlation(revision.round(12), kind) for kind in news)
    least = max(LEAST_CORRELATION, LEAST_ERRORS / math.sqrt(len(z)))
    return strongest if strongest > least else None


def rank_correlation(a: Floats, b: Floats) -> float:
    """Spearman's, and zero where either does not vary."""
    import pandas as pd

    if not (np.ptp(a) > 0 and np.ptp(b) > 0):
        return 0.0
    return float(np.corrcoef(pd.Series(a).rank(), pd.Series(b).rank())[0, 1])
