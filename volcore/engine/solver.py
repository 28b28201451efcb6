"""The compiled loop that drives a kernel with the optimiser, one search per lane."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from volcore.common.jit import steering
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
from volcore.engine.newton import (
    advance,
    begin,
    hold_if_stuck,
    is_outdone,
    is_slow,
    wants_hessian,
)
from volcore.engine.stepping import Shape
from volcore.series.arrays import Bools, Floats, Ints

_NO_WORK, _NO_RIVAL = np.empty((0, 1)), np.empty(0)


class Solution(NamedTuple):
    """The kernel's results at ``theta``, in the block's standardised units."""

    theta: Floats  # (lanes, parameters)
    status: Ints  # (lanes,), as in ``newton``
    totals: Floats  # (totals, lanes)
    levels: Floats  # (rows + 1, lanes): each window's are followed by that of the day after
    boxes: Floats  # (lanes, 2, parameters): the bounds of the search
    hessians: Floats  # (lanes, parameters, parameters): the last that each search took, or NaN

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
        self.box, self.size = model.box(self.means, ma=shape.ma), self.means + len(model.parameters)
        self.several_optima = model.several_optima or shape.ma > 0
        self.lower, self.upper = self.box
        self._boxes = {lanes: np.array([self.box] * lanes) for lanes in (1, WIDTH)}
        self._rough = self.means if model.cusp or model.law.cusp else 0
        self._address = functools.cache(lambda plan: kernels.kernel(model, plan, shape).address)

    def solve(
        self,
        block: Block,
        start: Floats,
        tolerance: float,
        boxes: Floats | None = None,
        hessian: Floats | None = None,
        rival: Floats | None = None,
    ) -> Solution:
        """Search from each row of ``start``, within the model's bounds or each lane's own.

        A ``hessian`` from a like problem is used for as long as it serves. Given a ``rival``
        optimum, followed by its value, a search stops once it is ``OUTDONE``.
        """
        solution = self._blank(block, start, boxes)
        if hessian is not None:
            solution.hessians[:] = hessian
        inputs = block.data, block.constants, block.table, self._work(block)
        (lanes, size), rival = start.shape, _NO_RIVAL if rival is None else rival
        shapes = (lanes, *newton.search_shape(size)), (size, lanes), size, (size, size)
        searches, *room = map(np.zeros, shapes)
        scratch = searches, np.zeros(lanes, dtype=bool), np.empty_like(solution.totals), *room
        # A search may narrow its box, to hold the mean.
        outputs = solution._replace(boxes=solution.boxes.copy()) if self._rough else solution
        quick, exact = map(self._address, _plans(block))
        _search(quick, exact, *inputs, tolerance, self._rough, rival, *outputs, *scratch)
        return solution

    def evaluate(self, block: Block, theta: Floats) -> Solution:
        """The likelihood and its gradient at each row of ``theta``."""
        solution = self._blank(block, theta, None)
        self.run(_plans(block)[0], block, theta, solution.levels, solution.totals)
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
            np.full((lanes, size, size), np.nan),
        )


solver_for = functools.lru_cache(maxsize=128)(Solver)


def _plans(block: Block) -> tuple[kernels.Plan, kernels.Plan]:
    """The pass without the Hessian, and that with it."""
    if len(block.scale) == 1:
        return kernels.SCORING, kernels.NEWTON
    return kernels.SCORING_LANES, kernels.HESSIAN_LANES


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


@steering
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


@steering
def _search(
    quick: int,
    exact: int,
    data: Floats,
    constants: Floats,
    table: Floats,
    work: Floats,
    tolerance: float,
    rough: int,
    rival: Floats,
    theta: Floats,
    status: Ints,
    totals: Floats,
    levels: Floats,
    boxes: Floats,
    hessians: Floats,
    searches: Floats,
    asked: Bools,
    side: Floats,
    trial: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """Run the searches to their ends, with a last pass at the final ``theta``.

    One search takes the quick pass or the exact one, and ends on that. Eight in step always take
    the quick one, and the Hessian besides when one of them needs it: the others do not look, so
    that no lane's result depends on its neighbours. The arrays from ``searches`` on are zeros to
    work in.
    """
    lanes, size = theta.shape
    for lane in range(lanes):
        begin(searches[lane], theta[lane], boxes[lane, 0], boxes[lane, 1])
    while _next_trials(searches, status, rival, hessians, trial, theta, asked):
        alone = lanes == 1 and (asked[0] or status[0] != newton.RUNNING)
        if _anyone(asked) and not alone:
            _run(exact, data, trial, constants, table, work, side, levels)
        _run(exact if alone else quick, data, trial, constants, table, work, totals, levels)
        for lane in range(lanes):
            if status[lane] != newton.RUNNING:
                continue
            search, hessian = searches[lane], hessians[lane]
            lower, upper = boxes[lane, 0], boxes[lane, 1]
            _read(totals, lane, GRADIENT + size, information)
            if asked[lane]:
                _read(totals if alone else side, lane, GRADIENT + size + size * size, hessian)
            for i in range(size):
                gradient[i] = totals[GRADIENT + i, lane]
            usable = asked[lane] or not size or (lanes > 1 and _known(hessian))
            value = totals[VALUE, lane]
            status[lane] = advance(
                search, value, gradient, information, hessian, usable, lower, upper, tolerance
            )
            if rough and hold_if_stuck(search, rough, lower, upper):
                status[lane] = newton.RUNNING
            if len(rival) and not status[lane] and is_outdone(search, information, rival):
                status[lane] = newton.OUTDONE
    for lane in range(lanes):
        if status[lane] == newton.OUTDONE:
            totals[VALUE, lane] = searches[lane][newton.NOTES, newton.BEST]


@steering(inner=True)
def _next_trials(
    searches: Floats,
    status: Ints,
    rival: Floats,
    hessians: Floats,
    trial: Floats,
    theta: Floats,
    asked: Bools,
) -> bool:
    """Set each lane's next point, and whether it asks for the Hessian. False if no pass is due."""
    (lanes, size), due = theta.shape, False
    for lane in range(lanes):
        search, running = searches[lane], status[lane] == newton.RUNNING
        for i in range(size * (status[lane] != newton.OUTDONE)):
            due = due or search[newton.TRIAL, i] != trial[i, lane]
            trial[i, lane] = theta[lane, i] = search[newton.TRIAL, i]
        behind = len(rival) > 0 and search[newton.NOTES, newton.BEST] >= rival[size]
        stale = lanes == 1 or is_slow(search) or not _known(hessians[lane])
        asked[lane] = running and not behind and stale and wants_hessian(search)
        due = due or running
    return due


@steering(inner=True)
def _anyone(asked: Bools) -> bool:
    count = 0
    for lane in range(len(asked)):
        count += asked[lane]
    return count > 0


@steering(inner=True)
def _known(hessian: Floats) -> bool:
    return len(hessian) > 0 and hessian[0, 0] == hessian[0, 0]


@steering(inner=True)
def _read(totals: Floats, lane: int, first: int, matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = totals[first + i * len(matrix) + j, lane]
