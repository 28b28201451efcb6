"""The parts from which test variables are built. Each variable is a row, with time along it."""

from __future__ import annotations

from collections.abc import Sequence
from string import digits

import numpy as np

from volcore.models.base import Fit
from volcore.series.arrays import Floats


def lagged(series: Floats | Sequence[Floats], count: int, before: float = 0.0) -> Floats:
    """The lags 1 to ``count`` of one series, or of each of several, and ``before`` the sample."""
    values = np.atleast_2d(series)
    width, n = values.shape
    rows = np.empty((width, count, n))
    for lag in range(1, count + 1):
        rows[:, lag - 1, :lag] = before
        rows[:, lag - 1, lag:] = values[:, :-lag]
    return rows.reshape(width * count, n)


def coefficients(fit: Fit, name: str) -> Floats:
    """The estimates of name1, name2 and so on; empty where the model has none."""
    first = len(fit.sample.names)
    wanted = [first + i for i, p in enumerate(fit.model.parameters) if p.rstrip(digits) == name]
    return fit.estimates[wanted]


def through_beta(fit: Fit, rows: Floats) -> Floats:
    """Each row through the model's filter 1/(1 − B(L)): at order one, Σ βʲ x[t − j]."""
    beta = coefficients(fit, "beta")
    if not len(beta):
        return rows
    from volcore.inference.loops import recurse

    return recurse(rows, beta)


def unit_shocks(fit: Fit) -> Floats:
    """The residuals over their root mean square, which frees a statistic of the units."""
    if "unit_shocks" not in fit.cache:
        fit.cache["unit_shocks"] = fit.eps / np.sqrt(fit.eps @ fit.eps / fit.n_obs)
    return fit.cache["unit_shocks"]


def taylor_terms(fit: Fit, order: int, powers: Sequence[int] | None, lags: int | None) -> Floats:
    """The lagged powers 1, 3, 4, …, order + 2 of the residuals, unless ``powers`` names others.

    They expand a smooth transition around linearity. ``lags`` defaults to the model's q.
    """
    chosen = powers or (1, *range(3, order + 3))
    shocks = unit_shocks(fit)
    table = [shocks]
    while len(table) < max(chosen):
        table.append(table[-1] * shocks)
    return lagged([table[power - 1] for power in chosen], lags or max(fit.model.q, 1))


def autocorrelations(series: Floats, count: int) -> Floats:
    """The sample autocorrelations at the lags 1 to ``count``; NaN for a constant series."""
    centred = series - series.mean()
    total = centred @ centred
    if total <= 1e-20 * (series @ series):
        return np.full(count, np.nan)
    return np.correlate(np.concatenate([centred[1:], np.zeros(count)]), centred) / total
