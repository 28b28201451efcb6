"""Fits of a recursion: one with its standard errors, or many side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine import covariance, flags, newton, search, units
from volcore.engine.block import ZERO, Block, Source, cut
from volcore.engine.layout import WIDTH
from volcore.engine.solver import Solution, Solver, solver_for
from volcore.models.base import Fit
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

if TYPE_CHECKING:
    from volcore.models.recursion import Recursion

_LOG_2PI = math.log(2 * math.pi)


def fit(model: Recursion, sample: Sample) -> Fit:
    """Estimate a model, with its standard errors and flags."""
    model.check(sample)
    solver, block = whole_sample(model, sample)
    solution, (fault,) = search.settle(solver, block, search.cold_start(solver, 1), newton.TIGHT)
    result = _fit(
        solver, block, solution, units.to_estimates(solver, block, solution.theta), sample
    )
    if fault:
        return flags.flagged(result, {"not_converged": f"{fault.capitalize()}."}, converged=False)
    theta = solution.theta[0]
    free = (solver.lower < theta) & (theta < solver.upper)
    bound = [name for name, own in zip(result.score_names, free.tolist(), strict=True) if not own]
    idle = model.is_idle(theta[solver.means :])
    if idle:
        free[len(free) - model.p :] = False
    jacobian = units.jacobian(solver, block.scale[0])
    matrices = solution.matrix("hessian"), solution.matrix("outer")
    sandwich, inverse = covariance.covariances(*matrices, free, jacobian)
    found = flags.about_estimates(result, model, bound, idle, singular=np.isnan(inverse).all())
    if sample.names and not model.joint_mean:
        first = covariance.least_squares(sample.x, result.eps)
        sandwich, inverse = map(covariance.side_by_side, first, (sandwich, inverse))
    return flags.flagged(result, found, covariance=sandwich, hessian_covariance=inverse)


def fit_many(model: Recursion, samples: Sequence[Sample], warm: Floats | None) -> list[Fit]:
    """Estimate a model on each sample. One that cannot be fitted gives a fit that says why."""
    if len({(sample.names, sample.mean) for sample in samples}) > 1:
        raise InputError("samples that are fitted together must have the same mean")
    fits = []
    for first in range(0, len(samples), WIDTH):
        group = samples[first : first + WIDTH]
        sources = [Source(sample, model.joint_mean) for sample in group]
        sources += sources[-1:] * (WIDTH - len(group))
        solver, block = solver_for(model, sources[0]), cut([(s, 0, len(s.y)) for s in sources])
        start = search.cold_start(solver, WIDTH)
        if warm is not None:
            start = units.to_theta(solver, block, np.asarray(warm, dtype=float))
        solution, faults = search.settle(solver, block, start, newton.LOOSE, len(group))
        estimates = units.to_estimates(solver, block, solution.theta)
        for lane, (sample, fault) in enumerate(zip(group, faults, strict=True)):
            result = _fit(solver, block, solution, estimates, sample, lane)
            if len(sample) < model.min_observations(sample):
                fault = "too few observations"
            fits.append(_unsound(result, "not_converged", fault) if fault else result)
    return fits


def evaluate(model: Recursion, sample: Sample, estimates: Floats) -> Fit:
    """What given parameters make of a sample."""
    model.check(sample)
    solver, block = whole_sample(model, sample, estimates)
    solution = solver.evaluate(block, units.to_theta(solver, block, estimates))
    result = _fit(solver, block, solution, estimates[None], sample)
    if not (math.isfinite(result.loglik) and result.h.min() > 0):
        raise InputError(f"{model.name} explodes or turns negative at {dict(result.params)}")
    return _unsound(result, "fixed", "the parameters were given, not estimated")


def log_variance_gradient(model: Recursion, fit: Fit) -> Floats:
    """∂log h/∂(the parameters that users see)."""
    solver, block = whole_sample(model, fit.sample, fit.estimates)
    d = solver.log_variance_gradient(block, units.to_theta(solver, block, fit.estimates))
    return (np.linalg.inv(units.jacobian(solver, block.scale[0])).T @ d.T).T  # by columns


def whole_sample(
    model: Recursion, sample: Sample, estimates: Floats | None = None
) -> tuple[Solver, Block]:
    """A sample as a block of one lane. A mean taken first comes from ``estimates``, if given."""
    source = Source(sample, model.joint_mean)
    given = None if estimates is None else estimates[None, : len(sample.names)]
    return solver_for(model, source), cut([(source, 0, len(sample))], given)


def _fit(
    solver: Solver,
    block: Block,
    solution: Solution,
    estimates: Floats,
    sample: Sample,
    lane: int = 0,
) -> Fit:
    n, scale = len(sample), float(block.scale[lane])
    eps = sample.residuals(estimates[lane, : len(sample.names)])
    extras = {}
    if solver.model.logarithmic:
        zeros = np.abs(eps) < ZERO * scale
        extras["zeros"] = float(np.count_nonzero(zeros))
        eps = np.where(zeros, 0.0, eps) if extras["zeros"] else eps
    return Fit(
        model=solver.model,
        sample=sample,
        estimates=estimates[lane],
        eps=eps,
        h=units.to_variance(solver, solution.levels[:n, lane], scale),
        loglik=-float(solution.value[lane]) - n * (_LOG_2PI / 2 + math.log(scale)),
        converged=True,
        extras=Frozen(extras),
    )


def _unsound(result: Fit, code: str, reason: str) -> Fit:
    return replace(result, converged=False, flags=(code,), message=f"{reason.capitalize()}.")
