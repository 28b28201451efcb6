"""Upper tails of weighted sums of χ² variables, without SciPy."""

from __future__ import annotations

import math

import numpy as np


def bridge_tail(statistic: float, df: int) -> float:
    """P(Σ χ²/(jπ)² > statistic) over j ≥ 1: the integrated square of ``df`` Brownian bridges.

    The moment generating function, (y/sin y)^(df/2) at y = √(2s), is inverted along a parabola
    that passes between its pole π²/2 and zero, near the saddle point.
    """
    if statistic <= df / 150:
        return 1.0
    pole = math.pi**2 / 2
    # Far out the saddle point nears the pole, and below the mean it has passed zero.
    start = max(pole - max(df / 2, 1.0) / statistic, min(pole / 2, 4 / math.sqrt(df)))
    gap = min(pole - start, start)
    bend = min(1 / (4 * (pole - start)), 2 / df)
    reach = math.sqrt(30 / (bend * statistic))
    step = min(gap / 4, reach / 32)
    y = np.arange(0.0, reach, step)
    s = start + 1j * y + bend * y * y
    root = np.sqrt(2 * s)
    # log(root/sin root), in a form that keeps to one branch in the upper half-plane.
    logs = np.log(2 * root) + 1j * (root - math.pi / 2) - np.log1p(-np.exp(2j * root))
    terms = (np.exp(df / 2 * logs - s * statistic) / s * (1 - 2j * bend * y)).real
    return min(max(float(terms.sum() - terms[0] / 2) * step / math.pi, 0.0), 1.0)


def skewed_tail(statistic: float, skewness: float) -> float:
    """The tail of a standardised χ² with this skewness, by Wilson and Hilferty's cube root."""
    if abs(skewness) > 1e-6:
        statistic = 6 / skewness * (math.cbrt(1 + skewness * statistic / 2) - 1) + skewness / 6
    return math.erfc(statistic / math.sqrt(2)) / 2
