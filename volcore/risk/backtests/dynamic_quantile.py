"""Could the breaches have been foreseen? The test of Engle and Manganelli (2004)."""

from __future__ import annotations

import functools

import numpy as np

from volcore.inference.result import Outcome, require_length
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Floats, Ints

LAGS = 4
# Lets a draw with no breach, whose lags are all zero, be solved like the others.
RIDGE = 1e-10


def dynamic_quantile(history: History) -> Outcome:
    """y′X(X′X)⁺X′y/(p(1 − p)), for y = I − p and X a constant, four lags of y and the VaR.

    Its χ² limit needs many breaches in a row. Short of that, breaches are drawn beside the same
    VaR.
    """
    n, p = len(history), history.p
    require_length(n, LAGS + 2)
    level = _standardised(history.var[LAGS:])
    days = np.flatnonzero(history.hits)[None]
    (statistic,), gram = _statistics(days, _counts(days, n), level, p)
    df = int(np.linalg.matrix_rank(gram[0], tol=1e-6))
    if not nulls.pairs_are_few(n, p):
        return nulls.outcome(statistic, df)
    draws = _statistics(*_draws(n, p, days.size), level, p)[0]
    return nulls.outcome(statistic, df, nulls.monte_carlo(draws, statistic))


def _standardised(var: Floats) -> Floats:
    """The VaR, centred and of length one; zero where it is constant or unknown."""
    centred = var - var.mean()
    length = np.sqrt(centred @ centred)
    return centred / length if length > 1e-9 * np.sqrt(var @ var) else np.zeros(len(var))


@functools.lru_cache(maxsize=16)
def _draws(n: int, p: float, breaches: int) -> tuple[Ints, Floats]:
    days = nulls.breach_days(n, p, nulls.generator(n, breaches))
    return days, _counts(days, n)


def _counts(days: Ints, n: int) -> Floats:
    """Each row's products of I, its lags and a constant, with room for those of the VaR."""
    products, ones = np.zeros((len(days), LAGS + 3, LAGS + 3)), np.ones(days.shape)
    follows = [ones, *(nulls.earlier(days, ones, lag) for lag in range(1, LAGS + 1))]
    for i in range(LAGS + 1):
        inside = (days + i >= LAGS) & (days + i < n)
        for j, column in enumerate([*follows[: LAGS + 1 - i], ones], start=i):
            products[:, i, j] = products[:, j, i] = (inside * column).sum(axis=1)
    products[:, -2, -2] = n - LAGS
    return products


def _statistics(days: Ints, counts: Floats, level: Floats, p: float) -> tuple[Floats, Floats]:
    """Each row's statistic and X′X."""
    products, padded = counts.copy(), np.pad(level, (LAGS, 1))
    for i in range(LAGS + 1):
        products[:, i, -1] = products[:, -1, i] = padded[i:].take(days, mode="clip").sum(axis=1)
    products[:, -1, -1] = level @ level
    gram, moments = products[:, 1:, 1:], products[:, 0, 1:] - p * products[:, -2, 1:]
    solved = np.linalg.solve(gram + RIDGE * np.eye(LAGS + 2), moments[..., None])[..., 0]
    return (moments * solved).sum(axis=1) / (p * (1 - p)), gram
