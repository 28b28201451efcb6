"""Moving-average errors, y = x b + ε + Σ θⱼ ε₋ⱼ with ε = 0 before the sample, by least squares.

The θ are searched as *partial* coefficients (Barndorff-Nielsen and Schou 1973): the errors can be
recovered from the returns exactly where each of those lies between −1 and 1.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from volcore.series.arrays import Floats
from volcore.series.filters import autoregression

# Values of the first to search from. Where AR and MA terms nearly cancel, optima lie all along.
STARTS = (-0.99, -0.95, -0.8, -0.45, 0.0, 0.45, 0.8, 0.95)
_STEP = 1e-30


def from_partials(partials: Iterable[Any]) -> list[Any]:
    """The θ, by the Durbin–Levinson recursion, in plain arithmetic."""
    ma: list[Any] = []
    for partial in partials:
        ma = [own + partial * mirror for own, mirror in zip(ma, ma[::-1], strict=True)] + [partial]
    return ma


def to_partials(ma: Iterable[Any]) -> list[Any]:
    """The inverse of ``from_partials``."""
    rest, partials = list(ma), []
    while rest:
        partials.append(last := rest.pop())
        pairs = zip(rest, rest[::-1], strict=True)
        rest = [(own - last * mirror) / (1 - last * last) for own, mirror in pairs]
    return partials[::-1]


def errors(values: Floats, ma: Floats) -> Floats:
    """The ε for which ε + Σ θⱼ ε₋ⱼ gives these values."""
    return autoregression(np.array(values), -ma, np.zeros(len(ma)))[len(ma) :]


def lags_of(eps: Floats, count: int) -> Floats:
    """A row for each of the lags 1 to ``count``."""
    padded = np.concatenate([np.zeros(count), eps])
    return np.array([padded[count - lag : -lag] for lag in range(1, count + 1)])


def given(y: Floats, columns: Floats, ma: Floats) -> tuple[Floats, Floats]:
    """The least-squares b at this θ, and the errors. ``columns`` has a row for each regressor."""
    rows = np.array([errors(row, ma) for row in (*columns, y)])
    moments = rows[:-1] @ rows.T
    try:
        slopes = np.linalg.solve(moments[:, :-1], moments[:, -1])
    except np.linalg.LinAlgError:
        slopes = np.full(len(columns), np.nan)
    return slopes, rows[-1] - slopes @ rows[:-1]


def starting_points(y: Floats, columns: Floats, order: int) -> Floats:
    """A row of b and the partial coefficients for each of ``STARTS``."""
    partials = np.outer(STARTS, np.eye(order)[0])
    return np.array([[*given(y, columns, own)[0], *own] for own in partials])


def least_squares(y: Floats, columns: Floats, order: int, limit: float) -> Floats:
    """The b and then the partial coefficients of the least sum of squares; NaN if b is not unique.

    None of the latter is beyond ``limit``. A single θ is looked for around each of the ``STARTS``
    that beats its neighbours, and several from all of them.
    """
    from scipy import optimize

    def objective(partials: Floats) -> tuple[float, Floats]:
        ma = np.array(from_partials(partials))
        eps = given(y, columns, ma)[1]
        slopes = np.array(from_partials(partials[:, None] + 1j * _STEP * np.eye(order))).imag
        by_ma = -2 * lags_of(errors(eps, ma), order) @ eps / (eps @ eps)
        return np.log(eps @ eps / sums.min()), by_ma @ slopes / _STEP

    starts, edges = np.outer(STARTS, np.eye(order)[0]), (-limit, *STARTS, limit)
    sums = np.array([np.square(given(y, columns, start)[1]).sum() for start in starts])
    if not sums.min() > 0:
        return np.full(len(columns) + order, np.nan)
    found, options = [], {"ftol": 1e-15, "gtol": 1e-9}
    for i, start in enumerate(starts):
        if order > 1 or sums[i] == sums[max(i - 1, 0) : i + 2].min():
            bounds = [(-limit, limit)] * order if order > 1 else [(edges[i], edges[i + 2])]
            found.append(
                optimize.minimize(objective, start, jac=True, bounds=bounds, options=options)
            )
    partials = min(found, key=lambda own: own.fun).x
    return np.concatenate([given(y, columns, np.array(from_partials(partials)))[0], partials])
