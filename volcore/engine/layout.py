"""What the models, the kernels and the solver agree on."""

import math
from typing import Any, NamedTuple

import numpy as np

from volcore.series.arrays import Floats

WIDTH = 8  # series side by side; narrower processors split each instruction
CACHE_LINE = 64  # bytes

# The rows of a kernel's constants: the number of observations, the smallest non-zero ε², and
# then mean(x x′), flattened.
LENGTH, FLOOR, MOMENTS = range(3)

# The rows of a kernel's totals: −loglik without its constant, the level that follows the last
# observation, the lowest level, the largest z², the gradient, and then each matrix, flattened,
# of which the lower triangle is set.
VALUE, NEXT_LEVEL, LOWEST_LEVEL, LARGEST_SQUARE, GRADIENT = range(5)
MATRICES = ("information", "hessian", "outer")


def matrix_row(matrix: str, size: int) -> int:
    """The row of the totals at which a matrix begins."""
    return GRADIENT + size + MATRICES.index(matrix) * size * size


def aligned(*shape: int) -> Floats:
    """An empty array. If its last axis is ``WIDTH`` lanes, each row lies in one cache line."""
    if shape[-1] == 1:
        return np.empty(shape)
    size = math.prod(shape)
    room = np.empty(size + CACHE_LINE // 8)
    first = -room.ctypes.data % CACHE_LINE // 8
    return room[first : first + size].reshape(shape)


class Shock(NamedTuple):
    """One residual as a recursion sees it. Only models of log h get the last two."""

    square: Any  # ε²
    negative: Any  # 1 where ε < 0, else 0; ½ before the sample
    log_square: Any = None  # log ε², where a zero counts as the smallest other |ε|
    z: Any = None  # ε/√h
