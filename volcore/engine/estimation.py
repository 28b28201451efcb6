"""Fits of a recursion: one with its standard errors, or many side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from volcore.engine import covariance, kernels, newton, search, units
from volcore.engine.block import Block, Source, cut
from volcore.engine.dynamics import Dynamics
from volcore.engine.layout import WIDTH, ZERO
from volcore.engine.solver import Solution, Solver, solver_for
from volcore.series.arrays import Bools, Floats


class Estimate(NamedTuple):
    """What a set of parameters makes of a sample, in the data's own units."""

    estimates: Floats  # the mean's parameters, and then the model's
    eps: Floats
    h: Floats
    loglik: float
    theta: Floats  # the jointly estimated working parameters
    free: Bools  # which of those are off their bounds
    fault: str = ""  # why it is no sound optimum
    zeros: int | None = None  # the residuals that are zero, where a logarithm may meet them
    unidentified: Sequence[str] = ()
    covariance: Floats | None = None
    hessian_covariance: Floats | None = None
    singular: bool = False


def fit(model: Dynamics, source: Source) -> Estimate:
    """Estimate a model, with the covariances of a sound optimum."""
    solver, block = whole_sample(model, source)
    solution, (fault,) = search.settle(
        solver, block, search.cold_start(solver, block), newton.TIGHT
    )
    estimates, jacobian = units.with_jacobian(solver, block, solution.theta)
    (found,) = _estimates(solver, block, solution, [source], [fault], estimates)
    if fault:
        return found
    idle = model.unidentified(found.theta[solver.means :])
    free = found.free.copy()
    for name in idle:
        free[solver.means + model.parameters.index(name)] = False
    matrices = solution.matrix("hessian"), solution.matrix("outer")
    sandwich, inverse = covariance.covariances(*matrices, free, jacobian)
    singular = not any(map(math.isfinite, inverse.diagonal().tolist())) and bool(free.any())
    if source.sample.names and not model.joint_mean:
        slopes = source.sample.gradient(found.estimates[: source.means])
        first = covariance.least_squares(slopes, found.eps)
        sandwich, inverse = map(covariance.side_by_side, first, (sandwich, inverse))
    return found._replace(
        unidentified=idle, covariance=sandwich, hessian_covariance=inverse, singular=singular
    )


def fit_many(model: Dynamics, sources: Sequence[Source], warm: Floats | None) -> Iterator[Estimate]:
    """Estimate a model on each of some samples that share a mean."""
    for _, alike in itertools.groupby(sources, lambda source: source.table.shape[1]):
        while group := list(itertools.islice(alike, WIDTH)):
            lanes = group + group[-1:] * (WIDTH - len(group))
            solver, block = (
                solver_for(model, group[0].shape),
                cut([(s, 0, len(s.y)) for s in lanes]),
            )
            thorough = [warm is None] * WIDTH
            if warm is None:
                start = search.cold_start(solver, block)
            else:
                start = units.to_theta(solver, block, np.asarray(warm, dtype=float))
            solution, faults = search.settle(
                solver, block, start, newton.LOOSE, len(group), thorough
            )
            estimates = units.to_estimates(solver, block, solution.theta)
            yield from _estimates(solver, block, solution, group, faults, estimates)


def evaluate(model: Dynamics, source: Source, estimates: Floats) -> Estimate:
    """What given parameters make of a sample."""
    solver, block = whole_sample(model, source, estimates)
    solution = solver.evaluate(block, units.to_theta(solver, block, estimates))
    return next(_estimates(solver, block, solution, [source], [""], estimates[None]))


def log_variance_gradient(model: Dynamics, source: Source, estimates: Floats) -> Floats:
    """∂log h/∂(the parameters that users see)."""
    solver, block = whole_sample(model, source, estimates)
    d = np.empty((len(block.data), solver.size))
    solver.run(kernels.SCORES, block, units.to_theta(solver, block, estimates), d)
    return (units.inverse_jacobian(solver, block, estimates).T @ d[:-1].T).T  # by columns


def directions(model: Dynamics, source: Source, estimates: Floats) -> Floats:
    """How the jointly estimated parameters move with each working one, in columns."""
    solver, block = whole_sample(model, source, estimates)
    return units.with_jacobian(solver, block, units.to_theta(solver, block, estimates))[1]


def response(
    model: Dynamics, source: Source, estimates: Floats, rows: Floats, scaled: bool
) -> Floats:
    """∂log h/∂π for each row x, where π x is added to log τ if ``scaled``, else to the equation."""
    solver, block = whole_sample(model, source, estimates)
    theta, result = units.to_theta(solver, block, estimates), np.empty(rows.shape)
    per_unit = 1.0 if scaled or model.logarithmic else block.scale[0] ** -2
    for row, out in zip(rows, result, strict=True):
        series = np.zeros((len(block.data), 2))
        series[:-1, 0 if scaled else 1] = row * per_unit
        out[:] = solver.run(kernels.RESPONSE, block, theta, series)[:-1, 0]
    return result + rows if scaled else result


def whole_sample(
    model: Dynamics,
    source: Source,
    estimates: Floats | None = None,
    span: tuple[int, int] | None = None,
) -> tuple[Solver, Block]:
    """A sample, or a span of it, as one lane. A mean taken first comes from any ``estimates``."""
    given = None if estimates is None else estimates[None, : source.means]
    return solver_for(model, source.shape), cut([(source, *(span or (0, len(source.y))))], given)


def _estimates(
    solver: Solver,
    block: Block,
    solution: Solution,
    sources: Sequence[Source],
    faults: Sequence[str],
    estimates: Floats,
) -> Iterator[Estimate]:
    model, theta, boxes = solver.model, solution.theta, solution.boxes
    free = (boxes[:, 0] < theta) & (theta < boxes[:, 1])
    for lane, (source, fault) in enumerate(zip(sources, faults, strict=True)):
        n, scale, zeros = len(source.y), float(block.scale[lane]), None
        eps = source.sample.residuals(estimates[lane, : source.means])
        if not model.joint_mean:
            blurred = np.abs(eps) < ZERO * scale
            zeros = int(np.count_nonzero(blurred))
            eps = np.where(blurred, 0.0, eps) if zeros else eps
        h = units.to_variance(model, solution.levels[:n, lane], scale)
        loglik = -float(solution.value[lane]) - (n - model.burn) * math.log(scale)
        yield Estimate(estimates[lane], eps, h, loglik, theta[lane], free[lane], fault, zeros)
