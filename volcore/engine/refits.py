"""A recursion refitted on window after window, eight at a time, each from the last estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from volcore.engine import newton, search, units
from volcore.engine.block import Block, Source, cut
from volcore.engine.dynamics import Dynamics
from volcore.engine.layout import LENGTH, WIDTH
from volcore.engine.solver import Solution, solver_for
from volcore.series.arrays import Bools, Floats, Ints

# Shorter windows often have two optima, and a warm start would stay with yesterday's. They are
# searched as a single fit is, so that a forecast does not depend on the windows before it.
_SHORT = 1000
# A model with several optima would pay nine searches a day for that, so it looks for new ones
# only every so many days, in windows up to each length. The shorter, the sooner they appear.
_LOOK_EVERY = ((250, 1), (1000, 10), (2000, 25), (np.inf, 100))
_LANES = np.arange(WIDTH)


def fit_windows(
    model: Dynamics,
    source: Source,
    starts: Ints,
    ends: Ints,
    due: Bools,
    warm: Floats | None,
    kept: dict[int, Floats] | None = None,
) -> tuple[Floats, Bools, Floats]:
    """Each window's parameters, whether they are its own, and its forecast of the next variance.

    A window that is not ``due``, or whose fit fails, keeps those before it, or ``warm``.
    ``kept`` receives each window's conditional variances, by its number.
    """
    solver, means = solver_for(model, source.shape), source.means
    short, thorough = ends - starts < _SHORT, _looks(starts, ends, due) | model.close_optima
    if solver.several_optima:
        short = ends - starts < _LOOK_EVERY[0][0]
    # Row 0 holds the warm start, and row i + 1 the estimates of window i.
    params = np.full((len(ends) + 1, means + len(model.parameters)), np.nan)
    params[0] = np.nan if warm is None else warm
    variance, fresh = np.full(len(ends), np.nan), np.zeros(len(ends), dtype=bool)
    firsts, lasts = starts.tolist(), ends.tolist()

    def block_of(lanes: Ints, coefficients: Floats | None = None) -> Block:
        return cut([(source, firsts[i], lasts[i]) for i in lanes.tolist()], coefficients)

    # One window's working parameters serve the next as they are. They get their units at the end.
    theta, hessian, found = None, None, []
    for used, lanes in _groups(due):
        block, looks, cold = block_of(lanes), thorough[lanes], short[lanes]
        if theta is None and np.isfinite(params[0]).all():
            theta = units.to_theta(solver, block, params[0])[0]
        if theta is None:
            start, looks[0] = search.cold_start(solver, block), True
        elif cold.any():
            start = np.where(cold[:, None], search.cold_start(solver, block), theta)
        else:
            start = theta[None].repeat(WIDTH, axis=0)
        solution, faults = search.settle(
            solver,
            block,
            start,
            newton.LOOSE,
            used,
            looks,
            not cold[0],
            None if cold[0] else hessian,
        )
        if good := [lane for lane, fault in enumerate(faults) if not fault]:
            theta, hessian = solution.theta[good[-1]], solution.hessians[good[-1]]
            _keep(kept, model, block, solution, dict(zip(good, lanes[good], strict=True)))
            own = (block.constants.T, block.coefficients, block.scale, solution.theta, lanes)
            sound = [lane in good for lane in range(WIDTH)]
            found.append((*own, _next_levels(block, solution), sound))
    if found:
        *columns, chosen = map(np.concatenate, zip(*found, strict=True))
        constants, coefficients, scale, thetas, windows, levels = (own[chosen] for own in columns)
        whole = Block(np.empty(0), constants.T, coefficients, scale, source.table)
        params[windows + 1] = units.to_estimates(solver, whole, thetas)
        variance[windows], fresh[windows] = units.to_variance(model, levels, scale), True
    params = params[np.maximum.accumulate(np.where(fresh, np.arange(1, len(params)), 0))]
    for _, lanes in _groups(~fresh & np.isfinite(params).all(axis=1)):
        block = block_of(lanes, params[lanes, :means])
        solution = solver.evaluate(block, units.to_theta(solver, block, params[lanes]))
        forecasts = units.to_variance(model, _next_levels(block, solution), block.scale)
        variance[lanes] = np.where(np.isfinite(solution.value), forecasts, np.nan)
        _keep(kept, model, block, solution, dict(enumerate(lanes)))
    return params, fresh, variance


def _next_levels(block: Block, solution: Solution) -> Floats:
    return solution.levels[block.constants[LENGTH].astype(np.int64), _LANES]


def _keep(
    kept: dict[int, Floats] | None,
    model: Dynamics,
    block: Block,
    solution: Solution,
    windows: dict[int, int],
) -> None:
    if kept is not None:
        for lane, window in windows.items():
            levels = solution.levels[: block.length(lane), lane].copy()
            kept[int(window)] = units.to_variance(model, levels, block.scale[lane])


def _looks(starts: Ints, ends: Ints, due: Bools) -> Bools:
    """The windows that are the first to be refitted in their stretch of days."""
    limits, steps = zip(*_LOOK_EVERY, strict=True)
    every = np.take(steps, np.searchsorted(limits, ends - starts, side="right"))
    before = ends - 1
    before[np.flatnonzero(due)[1:]] = ends[due][:-1]
    return ends // every > before // every


def _groups(chosen: Bools) -> Iterator[tuple[int, Ints]]:
    """The chosen windows in blocks, with their count; the last is repeated to fill its block."""
    windows = np.flatnonzero(chosen)
    padded = np.concatenate([windows, windows[-1:].repeat(WIDTH)])
    for first in range(0, len(windows), WIDTH):
        yield min(WIDTH, len(windows) - first), padded[first : first + WIDTH]
