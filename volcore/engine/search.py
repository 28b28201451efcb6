"""From a local optimum to an estimate that can be trusted.

One search usually finds the only optimum there is. Where the likelihood shows signs of having
several, as it often has with more than one β, more searches start from far apart, side by side in
the lanes, and the best one stands.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from volcore.engine import newton
from volcore.engine.block import Block
from volcore.engine.layout import LENGTH, WIDTH
from volcore.engine.solver import Solution, Solver
from volcore.series import moving_average
from volcore.series.arrays import Bools, Floats
from volcore.series.sample import PARTIAL_LIMIT

# Starting values, as the arguments of ``Dynamics.starting_point``. The first is the usual one.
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
_CONSTANT = (1 + math.log(2 * math.pi)) / 2  # −loglik a day, of a constant variance of one
_COLLAPSED = 1e-7  # a variance this far below the sample's is fitting a run of zeros


def cold_start(solver: Solver, block: Block) -> Floats:
    """The usual starting values, for each lane. The mean starts from least squares."""
    starts, shape = _starts(solver)[:1].repeat(len(block.scale), axis=0), solver.shape
    for lane in range(len(starts)) if shape.ma else ():
        y, columns = block.residuals(lane), block.regressors(shape, lane)
        starts[lane, : shape.means] = moving_average.least_squares(
            y, columns, shape.ma, PARTIAL_LIMIT
        )
    return starts


def settle(
    solver: Solver,
    block: Block,
    start: Floats,
    tolerance: float,
    used: int = 1,
    thorough: Sequence[bool] | Bools = (True,),
    alike: bool = False,
    hessian: Floats | None = None,
) -> tuple[Solution, list[str]]:
    """The best optimum of each lane, and why it is not sound, or "" where it is.

    Lanes from ``used`` on only fill the block. A model with ``several_optima`` looks for them in
    the lanes that are ``thorough``, and otherwise trusts its start. Where the lanes are ``alike``,
    as successive windows are, what is found in one serves the next: a better optimum, or that
    there is only one, which holds until a new extreme arrives.
    """
    model = solver.model
    if model.region is not None:
        from volcore.engine.constrained import settle_within

        return settle_within(model.region, solver, block, start, used)
    solution = solver.solve(block, start, tolerance, hessian=hessian)
    found_faults = faults(solver, block, solution, used)
    doubts = thorough if model.several_optima else _doubts(solver, block, solution, used)
    restart, boxes, vouched = start, solution.boxes, math.nan
    extremes = solution.largest_square.tolist()
    for lane, (reason, extreme) in enumerate(zip(found_faults, extremes, strict=False)):
        doubt = doubts[lane] or (solver.several_optima and thorough[lane])
        if not reason and not (doubt and not abs(extreme / vouched - 1) < 0.2):
            continue
        window = block.repeated(WIDTH, lane)
        found = None if reason else np.append(solution.theta[lane], solution.value[lane])
        better, alone = _explore(solver, window, found)
        if reason and better is None and model.safer_bounds:
            boxes = boxes.copy()
            boxes[lane] = model.box(solver.means, True, solver.shape.ma)
            better = _explore(solver, window, None, boxes[[lane] * WIDTH])[0]
        vouched = extreme if alike and alone else math.nan
        if better is None and restart is not start:
            restart[lane] = start[lane]
        elif better is not None:
            restart = restart.copy()
            restart[lane : None if alike and solver.several_optima else lane + 1] = better
    if restart is start:
        return solution, found_faults
    # The other lanes repeat their searches, so that none depends on the lanes that follow it.
    solution = solver.solve(block, restart, tolerance, boxes, hessian)
    return solution, faults(solver, block, solution, used)


def faults(solver: Solver, block: Block, solution: Solution, used: int = WIDTH) -> list[str]:
    """Why each lane's estimate is not sound, or "" if it is."""
    model = solver.model
    found: list[str] = []
    least = math.log(_COLLAPSED) if model.logarithmic else _COLLAPSED
    thetas = solution.theta[:used, solver.means : solver.means + len(model.equation)]

    def innovations() -> Floats:
        levels = solution.levels[: block.length(len(found)), len(found)]
        return block.residuals(len(found)) * np.exp(-0.5 * levels)

    lanes = zip(thetas, solution.status.tolist(), solution.lowest_level.tolist(), strict=False)
    for theta, status, lowest in lanes:
        if status in (newton.NOT_FINITE, newton.OUTDONE):
            found.append(newton.REASONS[status])
        elif not model.is_stable(theta, innovations):
            found.append(model.instability)
        elif lowest < least:
            found.append("the variance collapses to zero, as over a run of unchanged prices")
        else:
            found.append(newton.REASONS.get(status, ""))
    return found


def _doubts(solver: Solver, block: Block, solution: Solution, used: int) -> list[bool]:
    """Whether each lane's likelihood shows signs of having another optimum."""
    model = solver.model
    if len(model.equation) < 2:
        return [False] * used

    def gain(lane: int, rows: float, value: float) -> float:
        if not model.law.parameters:
            return _CONSTANT * rows - value
        # Fat tails gain on a normal law even with no ARCH, so take what the levels promise.
        levels = solution.levels[: int(rows) : 4, lane]
        logs = levels if model.logarithmic else np.log(np.abs(levels))
        return rows * (logs @ logs / len(logs) - (logs.sum() / len(logs)) ** 2) / 8

    lanes = (block.constants[LENGTH, :used], solution.value, solution.largest_square)
    return [
        rows < model.doubtful_below
        or extreme > _DOMINANT * rows
        or gain(i, rows, value) < _WEAK
        or model.may_have_rival(solution.theta[i, solver.means :])
        for i, (rows, value, extreme) in enumerate(
            zip(*map(np.ndarray.tolist, lanes), strict=False)
        )
    ]


def _explore(
    solver: Solver, block: Block, found: Floats | None, boxes: Floats | None = None
) -> tuple[Floats | None, bool]:
    """The best sound optimum from the other starts, if one beats that ``found``, and its value.

    Also whether that one stood alone, with no other optimum anywhere near as good.
    """
    theta, value = None, math.inf if found is None else found[-1]
    alone = math.isfinite(value)
    for starts in _other_starts(solver, block, found):
        rivals = solver.solve(block, starts, newton.LOOSE, boxes, rival=found)
        gaps = rivals.value - value
        alone = alone and not ((np.abs(gaps) > _TIE) & (gaps < _RIVAL)).any()
        for lane, fault in enumerate(faults(solver, block, rivals)):
            if rivals.value[lane] < value - _TIE and not fault:
                theta, value = rivals.theta[lane], rivals.value[lane]
    return theta, alone


def _other_starts(solver: Solver, block: Block, found: Floats | None) -> list[Floats]:
    """A block's worth of other variances, and with MA terms one of other means."""
    starts, shape = _starts(solver), solver.shape
    if not shape.ma:
        return [starts[1:]]
    centre = cold_start(solver, block.repeated(1))[0] if found is None else found[:-1]
    variances, means = np.tile(centre, (2, WIDTH, 1))
    variances[:, shape.means :] = starts[1:, shape.means :]
    y, columns = block.residuals(), block.regressors(shape)
    means[:, : shape.means] = moving_average.starting_points(y, columns, shape.ma)
    return [variances, means]


@functools.lru_cache(maxsize=128)
def _starts(solver: Solver) -> Floats:
    model, mean = solver.model, [0.0] * solver.means
    return np.array([[*mean, *model.starting_point(*own), *model.typical_shape] for own in _STARTS])
