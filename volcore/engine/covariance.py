"""The covariance of quasi-maximum-likelihood estimates."""

import math

import numpy as np

from volcore.common.jit import jit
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
    matrices = np.array([hessian, outer, np.eye(size) if jacobian is None else jacobian])
    result = np.full((2, size, size), np.nan)
    _sandwich(matrices, np.array(free, dtype=bool), result)
    return result[0], result[1]


@jit
def _sandwich(matrices: Floats, free: Bools, result: Floats) -> None:
    hessian, outer, jacobian = matrices[0], matrices[1], matrices[2]
    size = len(free)
    factor, spread = np.empty((size, size)), np.empty((size, size))  # the second is J H⁻¹
    moved = np.zeros(size, dtype=np.bool_)
    for row in range(size):
        for i in range(size):
            spread[row, i] = jacobian[row, i] if free[i] else 0.0
            moved[row] |= spread[row, i] != 0
            for j in range(i + 1):
                factor[i, j] = hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
        if not solve_positive(factor, spread[row], size):
            return
    for i in range(size):
        if free[i] and factor[i, i] ** 2 < _SINGULAR * hessian[i, i]:
            return
    for a in range(size):
        for b in range(size):
            both = moved[a] and moved[b]
            result[0, a, b] = _form(spread[a], outer, spread[b], free) if both else math.nan
            result[1, a, b] = _form(spread[a], hessian, spread[b], free) if both else math.nan


@jit
def _form(left: Floats, matrix: Floats, right: Floats, free: Bools) -> float:
    total = 0.0
    for i in range(len(free)):
        for j in range(len(free)):
            if free[i] and free[j]:
                total += left[i] * matrix[max(i, j), min(i, j)] * right[j]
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
