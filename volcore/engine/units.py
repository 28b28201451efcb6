"""Between the engine's standardised parameters and those in the data's own units."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from volcore.engine.block import Block
from volcore.engine.dynamics import Dynamics, Units
from volcore.engine.solver import Solver
from volcore.laws.arithmetic import STEP
from volcore.series.arrays import Floats
from volcore.series.moving_average import from_partials, to_partials


def to_estimates(solver: Solver, block: Block, theta: Floats) -> Floats:
    """One row per lane: the mean's coefficients, and then the model's parameters."""
    params = _convert(solver.model, solver.model.to_public, theta[:, solver.means :], block.units)
    return _after_mean(solver, block, theta, params)


def to_theta(solver: Solver, block: Block, estimates: Floats) -> Floats:
    """The inverse of ``to_estimates``. One row of estimates serves every lane."""
    rows, model = np.empty((len(block.scale), estimates.shape[-1])), solver.model
    rows[:] = estimates
    means = block.coefficients.shape[1]
    working = _convert(model, model.to_working, rows[:, means:], block.units)
    if not solver.means:
        return working
    deviations = (rows[:, :means] - block.coefficients) / block.scale[:, None]
    if solver.shape.ma:
        deviations[:, _ma(solver)] = np.transpose(to_partials(rows[:, _ma(solver)].T))
    return np.concatenate([deviations, working], axis=1)


def with_jacobian(solver: Solver, block: Block, theta: Floats) -> tuple[Floats, Floats]:
    """``to_estimates`` for a block of one lane, and ∂(jointly estimated parameters)/∂θ."""
    own, scale = theta[0, solver.means :], block.scale[0]
    params, slopes = _linearised(solver, block, solver.model.to_public, own, scale)
    estimates = _after_mean(solver, block, theta, params)
    return estimates, _with_ma(solver, slopes, from_partials, theta[0])


def inverse_jacobian(solver: Solver, block: Block, estimates: Floats) -> Floats:
    """∂θ/∂(jointly estimated parameters), which stays finite where a bound folds the box."""
    params = estimates[block.coefficients.shape[1] :]
    _, slopes = _linearised(solver, block, solver.model.to_working, params, 1 / block.scale[0])
    return _with_ma(solver, slopes, to_partials, estimates)


def to_variance(model: Dynamics, levels: Floats, scale: Floats | float) -> Floats:
    """Variances in the data's units, from the recursion's levels."""
    if not model.logarithmic:
        return levels * scale**2
    with np.errstate(over="ignore"):  # only a failed fit gets there
        return np.exp(levels) * scale**2


def _after_mean(solver: Solver, block: Block, theta: Floats, params: Floats) -> Floats:
    coefficients = block.coefficients
    if solver.means:
        coefficients = coefficients + block.scale[:, None] * theta[:, : solver.means]
    if solver.shape.ma:
        coefficients[:, _ma(solver)] = np.transpose(from_partials(theta[:, _ma(solver)].T))
    return np.concatenate([coefficients, params], axis=1)


def _linearised(
    solver: Solver, block: Block, change: Callable[..., Floats], at: Floats, of_mean: float
) -> tuple[Floats, Floats]:
    """A change of the model's parameters, as one row, and its slopes after those of the mean."""
    steps, identity = _steps(len(at), solver.size)
    images, slopes = _convert(solver.model, change, at + steps, block.units), identity * of_mean
    slopes[solver.means :, solver.means :] = images[1:].imag.T / STEP.imag
    return images[:1].real, slopes


@functools.cache
def _steps(count: int, size: int) -> tuple[Any, Floats]:
    """No step and then a complex one in each parameter; and the identity of θ's size."""
    return STEP * np.eye(count + 1, count, -1), np.eye(size)


def _with_ma(solver: Solver, slopes: Floats, change: Callable[..., Any], at: Floats) -> Floats:
    if solver.shape.ma:
        own = _ma(solver)
        slopes[own, own] = np.imag(change(at[own, None] + STEP * np.eye(solver.shape.ma)))
        slopes[own, own] /= STEP.imag
    return slopes


def _ma(solver: Solver) -> slice:
    return slice(solver.shape.slopes, solver.means)


def _convert(
    model: Dynamics, change: Callable[..., Floats], values: Floats, units: Units
) -> Floats:
    own, converted = len(model.equation), values.copy()
    with np.errstate(all="ignore"):  # given parameters may lie anywhere
        converted[:, :own] = change(values[:, :own], units)
        for i, name in enumerate(model.law.parameters, own):
            converted[:, i] = model.law.mirrored(name, values[:, i])
    return converted
