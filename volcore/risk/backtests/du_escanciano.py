"""The tests of Du and Escanciano (2017), on how deep in its tail each return fell.

H = max(p − u, 0)/p, with u the PIT, is the share of all VaRs beyond the confidence that were
breached. The ES is the mean of those VaRs.
"""

from __future__ import annotations

import math

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Floats, Ints

LAGS = 4
# The expected breaches from which the mean of H is taken as normal.
ENOUGH_BREACHES = 10


def du_escanciano(history: History) -> Outcome:
    """√n (mean H − p/2)/√(p(1/3 − p/4)), two-sided. Positive understates the risk."""
    n, p = len(history), history.p
    spread = math.sqrt(n * p * (1 / 3 - p / 4))
    statistic = (float(_depths(history).sum()) - n * p / 2) / spread
    asymptotic = math.erfc(abs(statistic) / math.sqrt(2))
    p_value, method = asymptotic, "asymptotic"
    if n * p < ENOUGH_BREACHES:
        rng = nulls.generator(n, int(history.hits.sum()))
        days = nulls.breach_days(n, p, rng)
        draws = (rng.random(days.shape).sum(axis=1, where=days < n) - n * p / 2) / spread
        p_value, method = nulls.monte_carlo(np.abs(draws), abs(statistic)), "simulated"
    return Outcome(statistic, None, p_value, {"method": method, "p_asymptotic": asymptotic})


def du_escanciano_independence(history: History) -> Outcome:
    """n Σρ² over four lags of H, centred at p/2.

    The p-value moves the same breaches to random days, so it holds where their number is wrong.
    """
    n, p, depths = len(history), history.p, _depths(history)
    require_length(n, LAGS)
    days = np.flatnonzero(depths)
    if len(days) < 2:
        raise Untestable("too_short", "the test needs two breaches")
    (statistic,) = _statistics(days[None], depths[days][None], n, p)
    if len(days) > nulls.MOST_SIMULATED:
        return nulls.outcome(statistic, LAGS)
    rng = nulls.generator(n, len(days))
    marks = rng.permuted(np.tile(depths[days], (nulls.DRAWS, 1)), axis=1)
    draws = _statistics(nulls.scattered_days(n, len(days), rng), marks, n, p)
    return nulls.outcome(statistic, LAGS, nulls.monte_carlo(draws, statistic))


def _depths(history: History) -> Floats:
    return np.maximum(history.p - history.pit, 0) / history.p


def _statistics(days: Ints, depths: Floats, n: int, p: float) -> Floats:
    centre, total = p / 2, np.zeros(len(days))
    variance = (depths * (depths - p)).sum(axis=1) / n + centre**2
    for lag in range(1, LAGS + 1):
        partners = (days >= lag).astype(float) + (days < n - lag)
        products = (depths * (nulls.earlier(days, depths, lag) - centre * partners)).sum(axis=1)
        total += (products / (n - lag) + centre**2) ** 2
    return n * total / variance**2
