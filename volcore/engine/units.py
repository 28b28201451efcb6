"""Between the engine's standardised parameters and those in the data's own units."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from volcore.engine.block import Block
from volcore.engine.dynamics import Dynamics, Units
from volcore.engine.solver import Solver
from volcore.laws.arithmetic import STEP
from volcore.series.arrays import Floats


def to_estimates(solver: Solver, block: Block, theta: Floats) -> Floats:
    """One row per lane: the mean's coefficients, and then the model's parameters."""
    coefficients, model = block.coefficients, solver.model
    if solver.means:
        coefficients = coefficients + block.scale[:, None] * theta[:, : solver.means]
    params = _convert(model, model.to_public, theta[:, solver.means :], block.units)
    return np.concatenate([coefficients, params], axis=1)


def to_theta(solver: Solver, block: Block, estimates: Floats) -> Floats:
    """The inverse of ``to_estimates``. One row of estimates serves every lane."""
    rows, model = np.empty((len(block.scale), estimates.shape[-1])), solver.model
    rows[:] = estimates
    means = block.coefficients.shape[1]
    working = _convert(model, model.to_working, rows[:, means:], block.units)
    if not solver.means:
        return working
    deviations = (rows[:, :means] - block.coefficients) / block.scale[:, None]
    return np.concatenate([deviations, working], axis=1)


def jacobian(solver: Solver, block: Block, theta: Floats) -> Floats:
    """∂(jointly estimated parameters)/∂θ, for a block of one lane."""
    return _slopes(solver, block, solver.model.to_public, theta[solver.means :], block.scale[0])


def inverse_jacobian(solver: Solver, block: Block, estimates: Floats) -> Floats:
    """∂θ/∂(jointly estimated parameters), which stays finite where a bound folds the box."""
    params = estimates[block.coefficients.shape[1] :]
    return _slopes(solver, block, solver.model.to_working, params, 1 / block.scale[0])


def to_variance(model: Dynamics, levels: Floats, scale: Floats | float) -> Floats:
    """Variances in the data's units, from the recursion's levels."""
    if not model.logarithmic:
        return levels * scale**2
    with np.errstate(over="ignore"):  # only a failed fit gets there
        return np.exp(levels) * scale**2


def _slopes(
    solver: Solver, block: Block, change: Callable[..., Floats], at: Floats, of_mean: float
) -> Floats:
    steps = at + STEP * np.eye(len(at))
    result = np.eye(solver.size) * of_mean
    images = _convert(solver.model, change, steps, block.units)
    result[solver.means :, solver.means :] = images.imag.T / STEP.imag
    return result


def _convert(
    model: Dynamics, change: Callable[..., Floats], values: Floats, units: Units
) -> Floats:
    own, converted = len(model.equation), values.copy()
    with np.errstate(all="ignore"):  # given parameters may lie anywhere
        converted[:, :own] = change(values[:, :own], units)
        for i, name in enumerate(model.law.parameters, own):
            converted[:, i] = model.law.mirrored(name, values[:, i])
    return converted
