"""A recursion refitted on window after window, eight at a time, each from the last estimates."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from volcore.engine import newton, search, units
from volcore.engine.block import Source, cut
from volcore.engine.layout import WIDTH
from volcore.engine.solver import solver_for
from volcore.models.base import WindowFits
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

if TYPE_CHECKING:
    from volcore.models.recursion import Recursion

# Shorter windows often have two optima, and a warm start would stay with yesterday's. They are
# searched as a single fit is, so that a forecast does not depend on the windows before it.
_SHORT = 1000


def fit_windows(
    model: Recursion,
    sample: Sample,
    starts: Ints,
    ends: Ints,
    refit: Bools | None,
    warm: Floats | None,
) -> WindowFits:
    """See ``Model.fit_windows``."""
    starts, ends = np.asarray(starts, dtype=np.int64), np.asarray(ends, dtype=np.int64)
    if len(ends) and not (
        starts.min() >= 0 and (ends > starts).all() and ends.max() <= len(sample)
    ):
        raise ValueError("every window must hold some rows of the sample, and no others")
    source = Source(sample, model.joint_mean)
    spans = [(source, *span) for span in zip(starts.tolist(), ends.tolist(), strict=True)]
    solver, means = solver_for(model, source), len(sample.names)
    due = np.ones(len(ends), dtype=bool) if refit is None else np.asarray(refit, dtype=bool)
    # Row 0 holds the warm start, and row i + 1 the estimates of window i.
    params = np.full((len(ends) + 1, means + len(model.parameters)), np.nan)
    params[0] = np.nan if warm is None else warm
    variance, fresh = np.full(len(ends), np.nan), np.zeros(len(ends), dtype=bool)
    last = params[0]
    for used, lanes in _groups(due & (ends - starts >= model.min_observations(sample))):
        block = cut([spans[lane] for lane in lanes])
        short = ends[lanes] - starts[lanes] < _SHORT
        start = search.cold_start(solver, WIDTH)
        if np.isfinite(last).all():
            start[~short] = units.to_theta(solver, block, last)[~short]
        solution, faults = search.settle(solver, block, start, newton.LOOSE, used, not short[0])
        good = [lane for lane, fault in enumerate(faults) if not fault]
        if good:
            windows = lanes[good]
            params[windows + 1] = units.to_estimates(solver, block, solution.theta)[good]
            variance[windows] = units.to_variance(solver, solution.next_level, block.scale)[good]
            fresh[windows], last = True, params[windows[-1] + 1]
    params = params[np.maximum.accumulate(np.where(fresh, np.arange(1, len(params)), 0))]
    for _, lanes in _groups(~fresh & np.isfinite(params).all(axis=1)):
        block = cut([spans[lane] for lane in lanes], params[lanes, :means])
        solution = solver.evaluate(block, units.to_theta(solver, block, params[lanes]))
        forecasts = units.to_variance(solver, solution.next_level, block.scale)
        variance[lanes] = np.where(np.isfinite(solution.value), forecasts, np.nan)
    return WindowFits(params, fresh | ~due, variance)


def _groups(chosen: Bools) -> Iterator[tuple[int, Ints]]:
    """The chosen windows in blocks, with their count; the last is repeated to fill its block."""
    windows = np.flatnonzero(chosen)
    padded = np.concatenate([windows, windows[-1:].repeat(WIDTH)])
    for first in range(0, len(windows), WIDTH):
        yield min(WIDTH, len(windows) - first), padded[first : first + WIDTH]
