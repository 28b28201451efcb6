"""From a local optimum to an estimate that can be trusted.

One search usually finds the only optimum there is. Where the likelihood shows signs of having
several, as it often has with more than one β, more searches start from far apart, side by side in
the lanes, and the best one stands.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from volcore.engine import newton
from volcore.engine.block import Block
from volcore.engine.layout import LENGTH, WIDTH
from volcore.engine.solver import Solution, Solver
from volcore.series.arrays import Floats

if TYPE_CHECKING:
    from volcore.models.recursion import Recursion

# Starting values, as the arguments of ``Recursion.starting_point``. The first is the usual one.
_STARTS = (
    (0.07, 0.985, 0.5, 0.3),
    (0.01, 0.997, 0.0, 0.3),
    (0.03, 0.99, 0.9, 1.0),
    (0.05, 0.90, 0.0, 3.0),
    (0.20, 0.95, 0.4, 0.1),
    (0.10, 0.70, 0.6, 1.0),
    (0.30, 0.60, -0.3, 3.0),
    (0.10, 0.15, 0.0, 1.0),
    (0.002, 0.9995, 0.0, 1.0),
)
_WEAK = 40.0  # a smaller gain in log-likelihood over a constant variance leaves room for rivals
_DOMINANT = 0.02  # as does one day with more than this share of Σ z²
_TIE = 1e-4  # optima closer than this in log-likelihood count as one, and the first found stands
_RIVAL = 5.0  # an optimum this far behind in log-likelihood may lead a few days later
_COLLAPSED = 1e-7  # a variance this far below the sample's is fitting a run of zeros


def cold_start(solver: Solver, lanes: int) -> Floats:
    """The usual starting values, for each lane."""
    return _starts(solver.model, solver.means)[:1].repeat(lanes, axis=0)


def settle(
    solver: Solver,
    block: Block,
    start: Floats,
    tolerance: float,
    used: int = 1,
    alike: bool = False,
) -> tuple[Solution, list[str]]:
    """The best optimum of each lane, and why it is not sound, or "" where it is.

    Lanes from ``used`` on only fill the block. Where the lanes are ``alike``, as successive
    windows are, a likelihood with one optimum vouches for the next until a new extreme arrives.
    """
    if solver.model.region is not None:
        from volcore.engine.constrained import settle_within

        return settle_within(solver.model.region, solver, block, start, used)
    solution = solver.solve(block, start, tolerance)
    faults = [fault(solver, block, solution, lane) for lane in range(used)]
    theta, moved, vouched = solution.theta.copy(), [False] * len(start), math.nan
    lanes = (block.constants[LENGTH], solution.value, solution.largest_square)
    for lane, (reason, rows, value, extreme) in enumerate(
        zip(faults, *(own.tolist() for own in lanes), strict=False)
    ):
        doubtful = solver.model.p > 1 or rows / 2 - value < _WEAK or extreme > _DOMINANT * rows
        if reason or (doubtful and not abs(extreme / vouched - 1) < 0.2):
            best = math.inf if reason else value
            theta[lane], alone = _explore(solver, block.repeated(WIDTH, lane), theta[lane], best)
            vouched = extreme if alike and alone else math.nan
            moved[lane] = not np.array_equal(theta[lane], solution.theta[lane], equal_nan=True)
    if not any(moved):
        return solution, faults
    # The other lanes repeat their searches, so that no lane's result depends on its neighbours.
    solution = solver.solve(block, np.where(np.c_[moved], theta, start), tolerance)
    return solution, [fault(solver, block, solution, lane) for lane in range(used)]


def fault(solver: Solver, block: Block, solution: Solution, lane: int) -> str:
    """Why a lane's estimate is not sound, or "" if it is."""
    model, rows = solver.model, int(block.constants[LENGTH, lane])
    levels = solution.levels[:rows, lane]

    def innovations() -> Floats:
        return block.data[:rows, 0, lane] * np.exp(-0.5 * levels)

    if solution.status[lane] == newton.NOT_FINITE:
        return newton.REASONS[newton.NOT_FINITE]
    if not model.is_stable(solution.theta[lane, solver.means :], innovations):
        return solver.model.instability
    if solution.lowest_level[lane] < (math.log(_COLLAPSED) if model.logarithmic else _COLLAPSED):
        return "the variance collapses to zero, as over a run of unchanged prices"
    return newton.REASONS.get(solution.status[lane], "")


def _explore(solver: Solver, block: Block, theta: Floats, value: float) -> tuple[Floats, bool]:
    """The best sound optimum from the other starts, or ``theta`` if none beats its ``value``.

    Also whether ``theta`` stood alone, with no other optimum anywhere near as good.
    """
    rivals = solver.solve(block, _starts(solver.model, solver.means)[1:], newton.LOOSE)
    gaps = rivals.value - value
    alone = math.isfinite(value) and not ((np.abs(gaps) > _TIE) & (gaps < _RIVAL)).any()
    for lane in range(WIDTH):
        if rivals.value[lane] < value - _TIE and not fault(solver, block, rivals, lane):
            theta, value = rivals.theta[lane], rivals.value[lane]
    return theta, alone


@functools.lru_cache(maxsize=256)
def _starts(model: Recursion, means: int) -> Floats:
    return np.array([[*[0.0] * means, *model.starting_point(*start)] for start in _STARTS])
