"""The covariance of quasi-maximum-likelihood estimates."""

import numpy as np

from volcore.common.jit import steering
from volcore.engine.newton import solve_positive
from volcore.series.arrays import Bools, Floats

_SINGULAR = 1e-10  # a parameter that the others leave less of its curvature is not identified


def covariances(
    hessian: Floats, outer: Floats, free: Bools, jacobian: Floats | None = None
) -> tuple[Floats, Floats]:
    """The sandwich H⁻¹ B H⁻¹ and H⁻¹, from the Hessian of −loglik and B = Σ score score′.

    Only the lower triangles are read. Parameters that are not ``free`` are held at their bounds.
    With a ``jacobian``, the covariances are those of the parameters that it maps to. A parameter
    that no free one moves gets NaN, as do all where the Hessian is not positive definite.
    """
    size = len(free)
    mapping = np.eye(size) if jacobian is None else jacobian
    room = np.empty((7, size, size))
    room[0], room[1], room[2], room[5:] = hessian, outer, np.where(free, mapping, 0.0), np.nan
    _sandwich(room, np.array(free, dtype=bool))
    return room[5], room[6]


@steering
def _sandwich(room: Floats, free: Bools) -> None:
    """From H, B and J in the first three matrices, to the two results in the last."""
    hessian, factor, spread, size = room[0], room[3], room[4], len(free)  # ``spread`` is J H⁻¹
    for row in range(size):
        for i in range(size):
            spread[row, i] = room[2, row, i]
            for j in range(i + 1):
                factor[i, j] = hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
        if not solve_positive(factor, spread[row], size):
            return
    for i in range(size):
        if free[i] and factor[i, i] * factor[i, i] < _SINGULAR * hessian[i, i]:
            return
    for a in range(size):
        room[3, 0, a] = _form(spread[a], hessian, spread[a], free)  # zero if nothing free moves it
    for a in range(size):
        for b in range(size):
            if room[3, 0, a] and room[3, 0, b]:
                room[5, a, b] = _form(spread[a], room[1], spread[b], free)
                room[6, a, b] = _form(spread[a], hessian, spread[b], free)


@steering(inner=True)
def _form(left: Floats, matrix: Floats, right: Floats, free: Bools) -> float:
    total = 0.0
    for i in range(len(free)):
        for j in range(len(free)):
            if free[i] and free[j]:
                total += left[i] * (matrix[i, j] if j <= i else matrix[j, i]) * right[j]
    return total


def least_squares(x: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """White's and the classical covariance of a mean that was estimated first."""
    scores = x * residuals[:, None]
    white, inverse = covariances(x.T @ x, scores.T @ scores, np.ones(x.shape[1], dtype=bool))
    return white, inverse * (residuals @ residuals / len(x))


def side_by_side(first: Floats, second: Floats) -> Floats:
    """The covariance of two groups of estimates that are taken to be uncorrelated."""
    both = np.zeros((len(first) + len(second),) * 2)
    both[: len(first), : len(first)], both[len(first) :, len(first) :] = first, second
    return both
