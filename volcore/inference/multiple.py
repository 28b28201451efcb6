"""Adjusting p-values for the number of tests. A NaN stays NaN, and is not counted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Floats, dated, index_of


def holm(p_values: Any) -> Any:
    """Holm's (1979) p-values, which bound the chance of any false rejection.

    The i-th smallest of m becomes the largest (m − j + 1) p₍ⱼ₎ for j ≤ i, and at most one. It
    holds under any dependence, such as that among the tests on one fit.
    """
    return _adjust(p_values, lambda p: np.maximum.accumulate(p * np.arange(len(p), 0, -1)))


def benjamini_hochberg(p_values: Any) -> Any:
    """Benjamini and Hochberg's (1995) p-values, which bound the share of false rejections.

    The i-th smallest of m becomes the smallest m p₍ⱼ₎/j for j ≥ i. It suits one test across the
    series of a panel.
    """
    return _adjust(
        p_values,
        lambda p: np.minimum.accumulate((p * len(p) / np.arange(1, len(p) + 1))[::-1])[::-1],
    )


def _adjust(p_values: Any, of_sorted: Callable[[Floats], Floats]) -> Any:
    try:
        p = np.array(p_values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the p-values are not all numbers: {error}") from None
    if p.ndim != 1 or (p < 0).any() or (p > 1).any():
        raise InputError("the p-values must be one list of numbers from 0 to 1")
    order = np.argsort(p, kind="stable")[: np.count_nonzero(~np.isnan(p))]
    p[order] = np.minimum(of_sorted(p[order]), 1.0)
    return dated(p, index_of(p_values), "p_adjusted")
