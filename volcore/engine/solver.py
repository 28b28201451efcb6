"""The compiled loop that drives a kernel with the optimiser, one search per lane."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from volcore.common.jit import jit
from volcore.engine import kernels, newton
from volcore.engine.block import Block
from volcore.engine.dynamics import Dynamics
from volcore.engine.layout import (
    GRADIENT,
    LARGEST_SQUARE,
    LOWEST_LEVEL,
    MATRICES,
    VALUE,
    WIDTH,
    aligned,
    matrix_row,
    shelf_rows,
)
from volcore.engine.newton import advance, hold_if_stuck, new_search, wants_hessian
from volcore.engine.stepping import Shape
from volcore.series.arrays import Floats, Ints

_NO_WORK = np.empty((0, 1))


class Solution(NamedTuple):
    """The kernel's results at ``theta``, in the block's standardised units."""

    theta: Floats  # (lanes, parameters)
    status: Ints  # (lanes,), as in ``newton``
    totals: Floats  # (totals, lanes)
    levels: Floats  # (rows + 1, lanes): each window's are followed by that of the day after
    boxes: Floats  # (lanes, 2, parameters): the bounds of the search

    @property
    def value(self) -> Floats:
        """−loglik without its constant."""
        return self.totals[VALUE]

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
    """A model's kernels and bounds, for one shape of data."""

    def __init__(self, model: Dynamics, shape: Shape) -> None:
        self.model, self.shape, self.means = model, shape, shape.means
        self.box, self.size = model.box(self.means), self.means + len(model.parameters)
        self.lower, self.upper = self.box
        self._boxes = {lanes: np.array([self.box] * lanes) for lanes in (1, WIDTH)}
        self._rough = self.means if model.cusp or model.law.cusp else 0
        self._address = functools.cache(lambda plan: kernels.kernel(model, plan, shape).address)

    def solve(
        self, block: Block, start: Floats, tolerance: float, boxes: Floats | None = None
    ) -> Solution:
        """Search from each row of ``start``, within the model's bounds or each lane's own."""
        exact = self._address(_exact_plan(block))
        # Eight searches in step cannot each choose their kernel, so they always get the Hessian.
        quick = self._address(kernels.SCORING) if len(start) == 1 else exact
        solution = self._blank(block, start, boxes)
        inputs = block.data, block.constants, block.table, self._work(block)
        _search(quick, exact, *inputs, tolerance, self._rough, *solution)
        return solution

    def evaluate(self, block: Block, theta: Floats) -> Solution:
        """One pass of the likelihood at each row of ``theta``."""
        solution = self._blank(block, theta, None)
        self.run(_exact_plan(block), block, theta, solution.levels, solution.totals)
        return solution

    def run(
        self,
        plan: kernels.Plan,
        block: Block,
        theta: Floats,
        series: Floats,
        totals: Floats = _NO_WORK,
    ) -> Floats:
        """One pass of any kind. It writes to ``series``, which has two axes, and returns that."""
        inputs = block.data, theta.T.copy(), block.constants, block.table, self._work(block)
        _run(self._address(plan), *inputs, totals, series)
        return series

    def _work(self, block: Block) -> Floats:
        """Room for every part of the windows' and the weights' jets; most is never touched."""
        if not (memory := block.table.shape[1]):
            return _NO_WORK
        shelves = (self.size + 2) * (self.size + 3) // 2 * (self.model.windows + 1)
        return aligned(shelves * shelf_rows(memory), len(block.scale))

    def _blank(self, block: Block, theta: Floats, boxes: Floats | None) -> Solution:
        lanes, size = theta.shape
        return Solution(
            np.array(theta, order="C"),
            np.zeros(lanes, dtype=np.int64),
            np.zeros((GRADIENT + size + len(MATRICES) * size * size, lanes)),
            aligned(len(block.data), lanes),
            self._boxes[lanes] if boxes is None else boxes,
        )


solver_for = functools.lru_cache(maxsize=128)(Solver)


def _exact_plan(block: Block) -> kernels.Plan:
    return kernels.NEWTON if len(block.scale) == 1 else kernels.NEWTON_LANES


@intrinsic
def _call(_, address, rows, lags, arrays):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> Any:
        passed = [*arguments[1:3]] + [
            context.make_array(kind)(context, builder, builder.extract_value(arguments[3], i)).data
            for i, kind in enumerate(arrays)
        ]
        shape = ir.FunctionType(ir.VoidType(), [argument.type for argument in passed])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, rows, lags, arrays), write


@jit
def _run(
    address: int,
    data: Floats,
    theta: Floats,
    constants: Floats,
    table: Floats,
    work: Floats,
    totals: Floats,
    series: Floats,
) -> None:
    """Call the kernel at an address. The arrays must be contiguous."""
    arrays = (data, theta, constants, table, work, totals, series)
    _call(address, len(data), table.shape[1], arrays)  # type: ignore[call-arg]


@jit
def _search(
    quick: int,
    exact: int,
    data: Floats,
    constants: Floats,
    table: Floats,
    work: Floats,
    tolerance: float,
    rough: int,
    theta: Floats,
    status: Ints,
    totals: Floats,
    levels: Floats,
    boxes: Floats,
) -> None:
    """Run the searches to their ends. The last pass is an exact one at the final ``theta``."""
    boxes = boxes.copy()
    lanes, size = theta.shape
    searches = [new_search(theta[lane], boxes[lane, 0], boxes[lane, 1]) for lane in range(lanes)]
    trial, gradient = np.full((size, lanes), np.nan), np.empty(size)
    information, hessian = np.empty((size, size)), np.empty((size, size))
    running = lanes
    while True:
        moved = running > 0
        for lane in range(lanes):
            for i in range(size):
                point = searches[lane][newton.TRIAL, i]
                moved = moved or point != trial[i, lane]
                trial[i, lane] = theta[lane, i] = point
        if not moved:
            return
        address = exact if not running or wants_hessian(searches[0]) else quick
        _run(address, data, trial, constants, table, work, totals, levels)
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
                lower, upper = boxes[lane, 0], boxes[lane, 1]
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
                if rough and hold_if_stuck(searches[lane], rough, lower, upper):
                    status[lane] = newton.RUNNING
                running -= status[lane] != newton.RUNNING
