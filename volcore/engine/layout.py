"""What the models, the kernels and the solver agree on."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from volcore.laws.arithmetic import negative
from volcore.series.arrays import Floats

WIDTH = 8  # series side by side; narrower processors split each instruction
CACHE_LINE = 64  # bytes

ZERO = 1e-12  # a standardised residual below this is a zero that rounding has blurred
SMALLEST_SQUARE = ZERO**2

# The rows of a kernel's constants: the number of observations, the smallest non-zero ε², the
# covariate's centre and one over its spread, the log of the variance that the data were divided by,
# and then mean(x x′), flattened.
LENGTH, FLOOR, CENTRE, PER_SPREAD, LOG_UNIT, MOMENTS = range(6)

# The rows of a kernel's totals: −loglik, the lowest level, the largest z², the gradient, and then
# each matrix, flattened, of which the lower triangle is set.
VALUE, LOWEST_LEVEL, LARGEST_SQUARE, GRADIENT = range(4)
MATRICES = ("information", "hessian", "outer")


def matrix_row(matrix: str, size: int) -> int:
    """The row of the totals at which a matrix begins."""
    return GRADIENT + size + MATRICES.index(matrix) * size * size


def shelf_rows(memory: Any) -> Any:
    """The rows of work space that one part of a window or of the lag weights takes."""
    return 2 * memory + 2 * WIDTH


def aligned(*shape: int) -> Floats:
    """An empty array. If its last axis is ``WIDTH`` lanes, each row lies in one cache line."""
    if shape[-1] == 1:
        return np.empty(shape)
    size = math.prod(shape)
    room = np.empty(size + CACHE_LINE // 8)
    first = -room.__array_interface__["data"][0] % CACHE_LINE // 8
    return room[first : first + size].reshape(shape)


class Shock:
    """One residual as a recursion sees it. Each form is worked out when it is first read.

    Attributes
    ----------
    eps, level : ε, and its h or log h.
    outside : what ``level`` was given of a covariate.
    """

    def __init__(
        self,
        eps: Any,
        level: Any = None,
        logarithmic: bool = False,
        outside: Any = 0.0,
        floor: Any = SMALLEST_SQUARE,
        **known: Any,
    ) -> None:
        self.eps, self.level, self.outside = eps, level, outside
        self._logarithmic, self._floor = logarithmic, floor
        self.__dict__.update(known)

    @cached_property
    def square(self) -> Any:
        """ε²."""
        return np.square(self.eps)

    @cached_property
    def negative(self) -> Any:
        """1 where ε < 0, else 0. For a shock that is not known, the falls' share of ε²."""
        return negative(self.eps)

    @cached_property
    def log_square(self) -> Any:
        """log ε², where a zero counts as the sample's smallest other |ε|."""
        return np.log(self.square + self._floor * (self.square < SMALLEST_SQUARE))

    @cached_property
    def variance(self) -> Any:
        """h."""
        return np.exp(self.level) if self._logarithmic else self.level

    @cached_property
    def z(self) -> Any:
        """ε/√h."""
        if self._logarithmic:
            return self.eps * np.exp(-0.5 * self.level)
        return self.eps / np.sqrt(self.level)
