"""Minimisation within bounds: scoring steps far from the optimum, and Newton's near it.

The search is a state machine: evaluate the objective at ``search[TRIAL]``, pass the result to
``advance``, and repeat while it answers ``RUNNING``. So one search, or eight in step, run inside a
compiled loop.

The objective is a negative log-likelihood. Progress is measured by the Newton decrement
g′H⁻¹g, the squared distance to the optimum in standard errors, which no change of units alters.
"""

from __future__ import annotations

import math

from volcore.common.jit import steering
from volcore.series.arrays import Floats

RUNNING, CONVERGED, STALLED, EXHAUSTED, NOT_FINITE, OUTDONE = range(6)
REASONS = {
    STALLED: "no step improves the likelihood, though its gradient is not zero",
    EXHAUSTED: "the likelihood was still rising at the limit of iterations",
    NOT_FINITE: "the likelihood is not finite at the starting values",
    OUTDONE: "another search found a better optimum",
}

TIGHT = 1e-13  # a decrement that leaves the estimates 3e-7 standard errors from the optimum
LOOSE = 1e-8  # 1e-4 standard errors: enough for a forecast or a bootstrap draw
MAX_EVALUATIONS = 200
_FLAT = 1e-6  # a search that can go no further has converged if the decrement is below this
_NEAR = 8.0  # the decrement below which Newton's step is better than scoring's
_NOISE = 1e-13  # the objective's rounding error, relative to its size or to a thousand terms
_BRISK = 0.02  # an old Hessian serves while each step leaves less than this of the decrement
_JOINED = 0.5  # a search this near an optimum, in squared standard errors, will end there
_PROSPECT = 20.0  # no search gains more than this many decrements
_PATIENCE = 30  # the evaluations in which a search must beat its rival
_RIDGE = 1e-11  # keeps the information positive where a parameter is not identified

# The rows of a search. From _FACTOR on they hold a Cholesky factor.
THETA, TRIAL, NOTES, _STEP, _SLOPE, _FREE, _WORK, _FACTOR = range(8)
# The columns of its NOTES.
BEST, STATUS, EVALUATIONS, DECREMENT, _CLOSE_STEPS, _SLOW, _MISSED, _LENGTH = range(8)


def search_shape(size: int) -> tuple[int, int]:
    """The rows and columns of a search's state."""
    return _FACTOR + size, max(size, _LENGTH + 1)


@steering(inner=True)
def begin(search: Floats, start: Floats, lower: Floats, upper: Floats) -> None:
    """Make zeros the state of a search from ``start``."""
    for i in range(len(start)):
        search[THETA, i] = search[TRIAL, i] = _clipped(start[i], lower[i], upper[i])
    search[NOTES, BEST] = search[NOTES, DECREMENT] = math.inf


@steering(inner=True)
def wants_hessian(search: Floats) -> bool:
    """Whether the next evaluation should include the Hessian."""
    return search[NOTES, DECREMENT] < _NEAR or search[NOTES, EVALUATIONS] >= 8


@steering(inner=True)
def is_slow(search: Floats) -> bool:
    """Whether the last step gained too little for its Hessian to serve again."""
    return search[NOTES, _SLOW] != 0


@steering(inner=True)
def is_outdone(search: Floats, information: Floats, rival: Floats) -> bool:
    """Whether a search is heading for a known optimum, or has no prospect of beating it.

    ``rival`` is that optimum, followed by its value. A search that joins it takes that value.
    """
    notes, size, distance = search[NOTES], len(rival) - 1, 0.0
    if notes[_MISSED] or notes[BEST] < rival[size]:
        return notes[BEST] >= rival[size] and notes[EVALUATIONS] >= _PATIENCE
    for i in range(size):
        for j in range(i + 1):
            apart = (search[TRIAL, i] - rival[i]) * (search[TRIAL, j] - rival[j])
            distance += apart * information[i, j] * (1 + (i != j))
    if distance < _JOINED:
        notes[BEST] = rival[size]
        return True
    hopeless = notes[BEST] - _PROSPECT * notes[DECREMENT] > rival[size] + 1
    return notes[EVALUATIONS] >= (6 if hopeless else _PATIENCE)


@steering(inner=True)
def advance(
    search: Floats,
    value: float,
    gradient: Floats,
    information: Floats,
    hessian: Floats,
    exact: bool,
    lower: Floats,
    upper: Floats,
    tolerance: float,
) -> int:
    """Take in the objective at the trial point, set the next one, and return the status.

    Only the lower triangles are read, and ``hessian`` only if ``exact``. Once the search has
    ended, the trial point is the best point.
    """
    size, notes = len(gradient), search[NOTES]
    notes[EVALUATIONS] += 1
    finite = math.isfinite(value)
    for i in range(size):
        finite = finite and math.isfinite(gradient[i] + information[i, i])
    status, before = RUNNING, notes[DECREMENT]
    promised = notes[_LENGTH] * notes[DECREMENT]
    if notes[EVALUATIONS] == 1 and not finite:
        status = NOT_FINITE
    elif notes[EVALUATIONS] == 1 or (
        finite and value <= notes[BEST] - 1e-4 * promised + _NOISE * (abs(value) + 1e3)
    ):
        near = wants_hessian(search)
        # After a step that had to be shortened, the next is likely to be too long as well.
        reach = 2 * notes[_LENGTH] if notes[_MISSED] else 1.0
        notes[BEST], notes[_LENGTH], notes[_MISSED] = value, _clipped(reach, 0.05, 1.0), False
        for i in range(size):
            search[THETA, i] = search[TRIAL, i]
        _choose_step(search, gradient, information, hessian, exact, near, lower, upper)
        if exact and notes[DECREMENT] < tolerance:
            status, notes[_LENGTH] = CONVERGED, 0.0
    else:
        # Go back to the low point of the parabola through what is known along the step.
        share = promised / (2 * (value - notes[BEST] + promised)) if finite else 0.0
        notes[_LENGTH] *= _clipped(share, 0.2, 0.5)
        notes[_MISSED] = True
        status = STALLED if notes[_LENGTH] < 1e-9 else RUNNING
    if status == RUNNING and notes[EVALUATIONS] >= MAX_EVALUATIONS:
        status = EXHAUSTED
    if status != RUNNING and notes[DECREMENT] < _FLAT:
        status = CONVERGED
    _set_trial(search, notes[_LENGTH] if status == RUNNING else 0.0, lower, upper)
    notes[STATUS], notes[_SLOW] = status, not notes[DECREMENT] <= _BRISK * before
    return status


@steering(inner=True)
def hold_if_stuck(search: Floats, count: int, lower: Floats, upper: Floats) -> bool:
    """Hold the first parameters where they are, once kinks in them are all that delays the end.

    Returns whether it did. The search then goes on in the others, within the changed bounds.
    """
    notes = search[NOTES]
    notes[_CLOSE_STEPS] += notes[DECREMENT] < 1
    stuck = notes[STATUS] != RUNNING or notes[DECREMENT] < _FLAT or notes[_CLOSE_STEPS] > 12
    if lower[0] == upper[0] or notes[STATUS] == CONVERGED or notes[STATUS] == NOT_FINITE:
        return False
    if not (stuck or notes[EVALUATIONS] > MAX_EVALUATIONS / 3):
        return False
    for i in range(len(lower)):
        search[TRIAL, i] = search[THETA, i]
        if i < count:
            lower[i] = upper[i] = search[THETA, i]
    notes[STATUS], notes[EVALUATIONS], notes[DECREMENT] = RUNNING, 0, 1.0
    notes[_MISSED] = False
    return True


@steering(inner=True)
def _set_trial(search: Floats, length: float, lower: Floats, upper: Floats) -> None:
    for i in range(len(lower)):
        theta = search[THETA, i]
        move = length * search[_STEP, i] if length else 0.0
        # Land exactly on a bound that the step was meant to reach.
        if move <= lower[i] - theta:
            search[TRIAL, i] = lower[i]
        elif move >= upper[i] - theta:
            search[TRIAL, i] = upper[i]
        else:
            search[TRIAL, i] = theta + move


@steering(inner=True)
def _choose_step(
    search: Floats,
    gradient: Floats,
    information: Floats,
    hessian: Floats,
    exact: bool,
    near: bool,
    lower: Floats,
    upper: Floats,
) -> None:
    """Scoring's step, or near the optimum that of the Hessian, blended until it is positive."""
    search[NOTES, DECREMENT] = math.inf
    if not (exact and near):
        _step_within_bounds(search, gradient, information, hessian, 0.0, lower, upper)
    if exact and (near or search[NOTES, DECREMENT] < _NEAR):
        for attempt in range(5):
            share = 1 - attempt * (attempt + 1) / 20  # 1, 0.9, 0.7, 0.4, 0
            if _step_within_bounds(search, gradient, information, hessian, share, lower, upper):
                break


@steering(inner=True)
def _step_within_bounds(
    search: Floats,
    gradient: Floats,
    information: Floats,
    hessian: Floats,
    share: float,
    lower: Floats,
    upper: Floats,
) -> bool:
    """Minimise the quadratic model, holding each parameter at the bound that it runs into.

    The curvature is ``share`` of the Hessian and the rest information. Returns False, with no
    step, where that is not positive on the free parameters.
    """
    size = len(gradient)
    theta, step, slope = search[THETA], search[_STEP], search[_SLOPE]
    free, move, factor = search[_FREE], search[_WORK], search[_FACTOR:]
    for i in range(size):
        step[i], slope[i] = 0.0, gradient[i]
        free[i] = theta[i] > lower[i] if gradient[i] > 0 else theta[i] < upper[i]
    for _ in range(size + 1):
        _blend(factor, information, hessian, share, free, size)
        for i in range(size):
            move[i] = -slope[i] * free[i]
        if not solve_positive(factor, move, size):
            for i in range(size):
                step[i] = 0.0
            return False
        reach, blocked, limit = 1.0, -1, 0.0
        for i in range(size):
            room = (lower[i] if move[i] < 0 else upper[i]) - theta[i]
            if move[i] != 0 and (room - step[i]) / move[i] < reach:
                reach, blocked, limit = _clipped((room - step[i]) / move[i], 0.0, 1.0), i, room
        for i in range(size):
            step[i] += reach * move[i]
            slope[i] *= 1 - reach
        if blocked < 0:
            break
        step[blocked], free[blocked] = limit, 0.0
    decrement = 0.0
    for i in range(size):
        decrement -= gradient[i] * step[i]
    search[NOTES, DECREMENT] = decrement
    return True


@steering(inner=True)
def _blend(
    out: Floats, information: Floats, hessian: Floats, share: float, free: Floats, size: int
) -> None:
    for i in range(size):
        for j in range(i + 1):
            exact = share * hessian[i, j] if share else 0.0
            out[i, j] = (exact + (1 - share) * information[i, j]) * free[i] * free[j]
        out[i, i] += _RIDGE * information[i, i] if free[i] and information[i, i] else 1.0


@steering(inner=True)
def _clipped(x: float, low: float, high: float) -> float:
    return low if x < low else high if x > high else x


@steering(inner=True)
def solve_positive(matrix: Floats, vector: Floats, size: int) -> bool:
    """Solve in place by Cholesky, from the lower triangle; False if it is not positive."""
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for m in range(j):
                total -= matrix[i, m] * matrix[j, m]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            elif 0 < total < math.inf:
                matrix[i, i] = math.sqrt(total)
            else:
                return False
    for i in range(size):
        for j in range(i):
            vector[i] -= matrix[i, j] * vector[j]
        vector[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[j, i] * vector[j]
        vector[i] /= matrix[i, i]
    return True
