"""Rejection rates from p-values, with their Monte Carlo errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from volcore.series.arrays import Floats


class Rate(NamedTuple):
    """A share of replications, and its standard error."""

    value: float
    std_error: float


def rejection_rate(p_values: Floats, level: float) -> Rate | None:
    """The share of p-values at or below ``level``. NaNs are left out; None if nothing is left."""
    valid = p_values[~np.isnan(p_values)]
    if not len(valid):
        return None
    share = float(np.mean(valid <= level))
    return Rate(share, math.sqrt(share * (1 - share) / len(valid)))


def size_adjusted_rate(p_values: Floats, null_p_values: Floats, level: float) -> Rate | None:
    """The rejection rate at the critical value that gives the test the size ``level``.

    With R p-values under the null, the critical value is the k-th smallest, k = ⌊level (R + 1)⌋;
    the result is None where k is zero. P-values equal to it, as bootstrapped ones can be, count
    with the weight that keeps the size exact.

    The error has two independent parts: the binomial one, and that of the estimated critical
    value, which is often the larger. The second is the exact bootstrap variance: a resample's
    k-th smallest is at most the j-th smallest of the original with probability
    I(j/R; k, R + 1 − k) (Maritz and Jarrett 1978).
    """
    valid = np.sort(p_values[~np.isnan(p_values)])
    null = np.sort(null_p_values[~np.isnan(null_p_values)])
    rank = math.floor(level * (len(null) + 1) + 1e-9)
    if not len(valid) or not rank:
        return None
    powers = _powers(valid, null)
    weights = np.diff(betainc(rank, len(null) + 1 - rank, np.linspace(0, 1, len(null) + 1)))
    share = float(powers[rank - 1])
    spread = np.sum(weights * (powers - np.sum(weights * powers)) ** 2)
    return Rate(share, math.sqrt(share * (1 - share) / len(valid) + spread))


def _powers(valid: Floats, null: Floats) -> Floats:
    """The rejection rate with each of the sorted null p-values in turn as the critical value."""
    below, upto = (np.searchsorted(valid, null, side) for side in ("left", "right"))
    first, last = (np.searchsorted(null, null, side) for side in ("left", "right"))
    tied_share = (np.arange(1, len(null) + 1) - first) / (last - first)
    return (below + tied_share * (upto - below)) / len(valid)
