"""The parts from which test variables are built. Each variable is a row, with time along it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from string import digits
from typing import Any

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


def news(fit: Fit) -> Floats:
    """The shocks as the variance equation takes them: z if it is one for log h, else ε."""
    in_logs = getattr(fit.model, "logarithmic", False) and fit.model.family != "aparch"
    return fit.z if in_logs else unit_shocks(fit)


def unit_shocks(fit: Fit) -> Floats:
    """The residuals over their root mean square, which frees a statistic of the units."""
    if "unit_shocks" not in fit.cache:
        fit.cache["unit_shocks"] = fit.eps / np.sqrt(fit.eps @ fit.eps / fit.n_obs)
    return fit.cache["unit_shocks"]


def taylor_powers(order: int) -> tuple[int, ...]:
    """1, 3, 4, …, order + 2: they expand a smooth transition around a variance linear in ε²."""
    return (1, *range(3, order + 3))


def taylor_terms(fit: Fit, shocks: Floats, chosen: Sequence[int], lags: int | None) -> Floats:
    """The chosen powers of the shocks, lagged. ``lags`` defaults to the model's q."""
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


@functools.lru_cache(maxsize=8)
def cosines(n: int, count: int) -> Floats:
    """cos(π j (t + ½)/n) for j = 1 to ``count``: smooth, orthogonal, and with the mean zero."""
    rows = np.cos(np.outer(np.arange(1, count + 1), (np.arange(n) + 0.5) * (np.pi / n)))
    rows.flags.writeable = False
    return rows


def slow_part(series: Floats, count: int) -> Floats:
    """The least-squares fit of a constant and ``cosines(n, count)`` to a series.

    Each wave is a coarse one times a fine one, so the cosines themselves are never formed.
    """
    n = len(series)
    coarse, fine = _wave_factors(n, count)
    square = np.zeros(len(coarse) * len(fine))
    square[:n] = series
    sums = (square.reshape(len(coarse), -1) @ fine.view(float)).view(complex)
    weights = (sums * coarse).real.sum(axis=0) * (2 / n)
    weights[0] /= 2
    return ((coarse.conj() * weights).view(float) @ fine.view(float).T).ravel()[:n]


@functools.lru_cache(maxsize=8)
def _wave_factors(n: int, count: int) -> tuple[Any, Any]:
    side, rates = math.isqrt(n) + 1, np.arange(count + 1) * (1j * np.pi / n)
    steps = np.arange(side)[:, None]
    return np.exp(steps * side * rates), np.exp((steps + 0.5) * rates)
