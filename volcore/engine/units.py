"""Between the engine's standardised parameters and those in the data's own units."""

from __future__ import annotations

import numpy as np

from volcore.engine.block import Block
from volcore.engine.solver import Solver
from volcore.series.arrays import Floats


def to_estimates(solver: Solver, block: Block, theta: Floats) -> Floats:
    """One row per lane: the mean's coefficients, and then the variance's parameters."""
    coefficients = block.coefficients
    if solver.means:
        coefficients = coefficients + block.scale[:, None] * theta[:, : solver.means]
    params = solver.model.to_public(theta[:, solver.means :], block.scale**2)
    return np.concatenate([coefficients, params], axis=1)


def to_theta(solver: Solver, block: Block, estimates: Floats) -> Floats:
    """The inverse of ``to_estimates``. One row of estimates serves every lane."""
    rows = np.empty((len(block.scale), estimates.shape[-1]))
    rows[:] = estimates
    means = block.coefficients.shape[1]
    working = solver.model.to_working(rows[:, means:], block.scale**2)
    if not solver.means:
        return working
    deviations = (rows[:, :means] - block.coefficients) / block.scale[:, None]
    return np.concatenate([deviations, working], axis=1)


def jacobian(solver: Solver, scale: float) -> Floats:
    """∂(jointly estimated parameters)/∂θ. The map is affine, so unit steps give it exactly."""
    size, means = len(solver.lower), solver.means
    images = solver.model.to_public(np.eye(size - means + 1, size - means), scale**2)
    result = np.eye(size) * scale
    result[means:, means:] = (images[:-1] - images[-1]).T
    return result


def to_variance(solver: Solver, levels: Floats, scale: Floats | float) -> Floats:
    """Variances in the data's units, from the recursion's levels."""
    if not solver.model.logarithmic:
        return levels * scale**2
    with np.errstate(over="ignore"):  # only a failed fit gets there
        return np.exp(levels) * scale**2
