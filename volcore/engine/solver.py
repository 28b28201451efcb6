"""The compiled loop that drives a kernel with the optimiser, one search per lane."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from volcore.common.jit import jit
from volcore.engine import kernels, newton
from volcore.engine.block import Block, Source
from volcore.engine.layout import (
    GRADIENT,
    LARGEST_SQUARE,
    LOWEST_LEVEL,
    MATRICES,
    NEXT_LEVEL,
    VALUE,
    aligned,
    matrix_row,
)
from volcore.engine.newton import advance, new_search, wants_hessian
from volcore.series.arrays import Floats, Ints

if TYPE_CHECKING:
    from volcore.models.recursion import Recursion


class Solution(NamedTuple):
    """The kernel's results at ``theta``, in the block's standardised units."""

    theta: Floats  # (lanes, parameters)
    status: Ints  # (lanes,), as in ``newton``
    totals: Floats  # (totals, lanes)
    levels: Floats  # (rows, lanes)

    @property
    def value(self) -> Floats:
        """−loglik without its constant."""
        return self.totals[VALUE]

    @property
    def next_level(self) -> Floats:
        """The level after each window's last observation."""
        return self.totals[NEXT_LEVEL]

    @property
    def lowest_level(self) -> Floats:
        """The lowest level in each window."""
        return self.totals[LOWEST_LEVEL]

    @property
    def largest_square(self) -> Floats:
        """The largest z² in each window."""
        return self.totals[LARGEST_SQUARE]

    @property
    def gradient(self) -> Floats:
        """The first lane's gradient."""
        return self.totals[GRADIENT : GRADIENT + self.theta.shape[1], 0]

    def matrix(self, name: str) -> Floats:
        """The lower triangle of the first lane's ``information``, ``hessian`` or ``outer``."""
        size = self.theta.shape[1]
        row = matrix_row(name, size)
        return self.totals[row : row + size * size, 0].reshape(size, size)


class Solver:
    """A model's kernels and bounds, for one shape of mean."""

    def __init__(self, model: Recursion, means: int, intercept: bool) -> None:
        self.model, self.means, self._intercept = model, means, intercept
        self.lower, self.upper = model.box(self.means)

    def solve(self, block: Block, start: Floats, tolerance: float) -> Solution:
        """Search from each row of ``start``."""
        exact = self._exact(block)
        # Eight searches in step cannot each choose their kernel, so they always get the Hessian.
        quick = self._kernel(kernels.SCORING) if len(start) == 1 else exact
        solution = self._blank(block, start)
        bounds = self.lower, self.upper
        _search(quick, exact, block.data, block.constants, *bounds, tolerance, *solution)
        return solution

    def evaluate(self, block: Block, theta: Floats) -> Solution:
        """One pass at each row of ``theta``."""
        solution = self._blank(block, theta)
        outputs = solution.totals, solution.levels
        run(self._exact(block), block.data, theta.T.copy(), block.constants, *outputs)
        return solution

    def log_variance_gradient(self, block: Block, theta: Floats) -> Floats:
        """∂log h/∂θ for a block of one lane."""
        d = np.empty((len(block.data), theta.shape[1]))
        totals = self._blank(block, theta).totals
        run(self._kernel(kernels.SCORES), block.data, theta.T.copy(), block.constants, totals, d)
        return d

    def _exact(self, block: Block) -> int:
        return self._kernel(kernels.NEWTON if len(block.scale) == 1 else kernels.NEWTON_LANES)

    def _kernel(self, plan: kernels.Plan) -> int:
        return kernels.kernel(self.model, plan, self.means, self._intercept).address

    def _blank(self, block: Block, theta: Floats) -> Solution:
        lanes, size = theta.shape
        return Solution(
            np.array(theta, order="C"),
            np.zeros(lanes, dtype=np.int64),
            np.zeros((GRADIENT + size + len(MATRICES) * size * size, lanes)),
            aligned(len(block.data), lanes),
        )


def solver_for(model: Recursion, source: Source) -> Solver:
    """The solver for blocks of this source."""
    return _solver(model, source.means, source.intercept)


_solver = functools.lru_cache(maxsize=256)(Solver)


def simulate(model: Recursion, theta: Floats, variance: float, z: Floats) -> tuple[Floats, Floats]:
    """The shocks and variances that ``z`` gives, after a presample at ``variance``."""
    out = np.empty((len(z), 2))
    data = np.require(z, np.float64, ("C", "W")).reshape(-1, 1, 1)
    address = kernels.kernel(model, kernels.SIMULATION).address
    run(address, data, np.array(theta, ndmin=2), np.array([[variance]], dtype=float), out, out)
    return out[:, 0].copy(), out[:, 1].copy()


@intrinsic
def _call(_, address, rows, data, theta, constants, totals, series):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        passed = [arguments[1]] + [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[2:], arguments[2:], strict=True)
        ]
        shape = ir.FunctionType(ir.VoidType(), [argument.type for argument in passed])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, rows, data, theta, constants, totals, series), write


@jit
def run(
    address: int, data: Floats, theta: Floats, constants: Floats, totals: Floats, series: Floats
) -> None:
    """Call the kernel at an address. The arrays must be contiguous."""
    _call(address, len(data), data, theta, constants, totals, series)  # type: ignore[call-arg]


@jit
def _search(
    quick: int,
    exact: int,
    data: Floats,
    constants: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    theta: Floats,
    status: Ints,
    totals: Floats,
    levels: Floats,
) -> None:
    """Run the searches to their ends. The last pass is an exact one at the final ``theta``."""
    lanes, size = theta.shape
    searches = [new_search(theta[lane], lower, upper) for lane in range(lanes)]
    trial, gradient = np.full((size, lanes), np.nan), np.empty(size)
    information, hessian = np.empty((size, size)), np.empty((size, size))
    running = lanes
    while True:
        moved = False
        for lane in range(lanes):
            for i in range(size):
                point = searches[lane][newton.TRIAL, i]
                moved = moved or point != trial[i, lane]
                trial[i, lane] = theta[lane, i] = point
        if not running and not moved:
            return
        address = exact if not running or wants_hessian(searches[0]) else quick
        run(address, data, trial, constants, totals, levels)
        if not running:
            return
        for lane in range(lanes):
            if status[lane] == newton.RUNNING:
                for i in range(size):
                    gradient[i] = totals[GRADIENT + i, lane]
                    for j in range(i + 1):
                        row = GRADIENT + size + i * size + j
                        information[i, j] = totals[row, lane]
                        hessian[i, j] = totals[row + size * size, lane]
                status[lane] = advance(
                    searches[lane],
                    totals[VALUE, lane],
                    gradient,
                    information,
                    hessian,
                    address == exact,
                    lower,
                    upper,
                    tolerance,
                )
                running -= status[lane] != newton.RUNNING
