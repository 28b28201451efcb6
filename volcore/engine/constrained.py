"""Fits within a model's ``region``, by SLSQP on the compiled likelihood.

The edge of such a region may have a kink at every observation, which Newton's method cannot bear.
"""

from __future__ import annotations

import numpy as np
from scipy import optimize

from volcore.engine import newton
from volcore.engine.block import Block
from volcore.engine.dynamics import Region
from volcore.engine.solver import Solution, Solver
from volcore.series.arrays import Floats

_EXPLODED = 1e12  # stands for a likelihood that is not finite


def settle_within(
    region: Region, solver: Solver, block: Block, start: Floats, used: int
) -> tuple[Solution, list[str]]:
    """Like ``search.settle``: the free optimum where it is allowed, else the constrained one."""
    free = solver.solve(block, start, newton.TIGHT)
    theta, faults = free.theta, []
    for lane in range(used):
        window = block.repeated(1, lane)
        sound = free.status[lane] == newton.CONVERGED
        sound = sound and region.contains(theta[lane, : len(region.lower)], window.residuals())
        if not sound and np.isfinite(window.scale[0]):
            found = [_search(region, solver, window, point) for point in region.starts]
            best = min(value for value, _ in found)
            theta[lane] = next(own for value, own in found if value <= best + 1e-3)
            sound = best < _EXPLODED
        faults.append("" if sound else "no optimum was found within the constraints")
    return solver.evaluate(block, theta), faults


def _search(region: Region, solver: Solver, window: Block, start: Floats) -> tuple[float, Floats]:
    eps, own = window.residuals(), len(start)
    # The law's parameters follow the region's coordinates, as they are.
    start = np.r_[start, solver.model.typical_shape]
    lower, upper = np.r_[region.lower, solver.lower[own:]], np.r_[region.upper, solver.upper[own:]]

    def to_theta(point: Floats) -> tuple[Floats, Floats]:
        theta, jacobian = np.clip(point, lower, upper), np.eye(len(point))
        theta[:own], jacobian[:own, :own] = region.to_theta(theta[:own], eps)
        return theta, jacobian

    theta, jacobian = to_theta(start)
    triangle = solver.evaluate(window, theta[None]).matrix("information")
    information = triangle + np.tril(triangle, -1).T
    # Each coordinate is measured in its standard errors at the start.
    unit = (jacobian.T @ information @ jacobian).diagonal() ** -0.5

    def objective(scaled: Floats) -> tuple[float, Floats]:
        theta, jacobian = to_theta(scaled * unit)
        at = solver.evaluate(window, theta[None])
        if not np.isfinite(at.totals).all():
            return _EXPLODED, np.zeros_like(theta)
        return at.value[0], at.gradient @ jacobian * unit

    if not np.isfinite(unit).all():
        return _EXPLODED, theta
    bounds = optimize.Bounds(lower / unit, upper / unit)
    options = {"ftol": 1e-9, "maxiter": 200}
    found = optimize.minimize(
        objective, start / unit, jac=True, method="SLSQP", bounds=bounds, options=options
    )
    theta = to_theta(found.x * unit)[0]
    return found.fun if found.success else _EXPLODED, theta
