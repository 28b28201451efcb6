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
    spans = [(source, *span) for span in zip(starts.tolist(), ends.tolist(), strict=True)]
    solver, means = solver_for(model, source.shape), source.means
    short, thorough = ends - starts < _SHORT, _looks(starts, ends, due)
    if solver.several_optima:
        short = ends - starts < _LOOK_EVERY[0][0]
    # Row 0 holds the warm start, and row i + 1 the estimates of window i.
    params = np.full((len(ends) + 1, means + len(model.parameters)), np.nan)
    params[0] = np.nan if warm is None else warm
    variance, fresh = np.full(len(ends), np.nan), np.zeros(len(ends), dtype=bool)
    last, hessian = params[0], None
    for used, lanes in _groups(due):
        block, looks = cut([spans[lane] for lane in lanes]), thorough[lanes]
        if np.isfinite(last).all():
            start = units.to_theta(solver, block, last)
            if short[lanes].any():
                start = np.where(short[lanes, None], search.cold_start(solver, block), start)
        else:
            start, looks[0] = search.cold_start(solver, block), True
        alike = not short[lanes[0]]
        solution, faults = search.settle(
            solver, block, start, newton.LOOSE, used, looks, alike, hessian if alike else None
        )
        good = [lane for lane, fault in enumerate(faults) if not fault]
        if good:
            windows = lanes[good]
            params[windows + 1] = units.to_estimates(solver, block, solution.theta)[good]
            variance[windows] = _forecasts(model, block, solution)[good]
            _keep(kept, model, block, solution, {lane: lanes[lane] for lane in good})
            fresh[windows], last = True, params[windows[-1] + 1]
            hessian = solution.hessians[good[-1]]
    params = params[np.maximum.accumulate(np.where(fresh, np.arange(1, len(params)), 0))]
    for _, lanes in _groups(~fresh & np.isfinite(params).all(axis=1)):
        block = cut([spans[lane] for lane in lanes], params[lanes, :means])
        solution = solver.evaluate(block, units.to_theta(solver, block, params[lanes]))
        forecasts = _forecasts(model, block, solution)
        variance[lanes] = np.where(np.isfinite(solution.value), forecasts, np.nan)
        _keep(kept, model, block, solution, dict(enumerate(lanes)))
    return params, fresh, variance


def _forecasts(model: Dynamics, block: Block, solution: Solution) -> Floats:
    levels = solution.levels[block.constants[LENGTH].astype(np.int64), np.arange(WIDTH)]
    return units.to_variance(model, levels, block.scale)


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
