"""The compiled GARCH-MIDAS likelihood, its gradient, and its simulation.

With u = ε²/τ the short-term component is an ordinary GJR recursion,
g[t] = ω + α± u[t − 1] + β g[t − 1], started as the plain models are: the presample u and g are
the mean of u, and half of the presample shocks are negative. So θ = 0 is the plain model.
"""

import math

import numpy as np

from volcore.common.jit import jit
from volcore.series.arrays import Floats, Ints


@jit(fastmath={"reassoc", "contract"})
def weighted_lags(table: Floats, centre: float, weights: Floats, slopes: Floats) -> Floats:
    """Each row's deviations from the centre, summed under two sets of weights. NaN counts as 0."""
    sums = np.empty((2, len(table)))
    for row in range(len(table)):
        first = second = 0.0
        for lag in range(len(weights)):
            value = table[row, lag] - centre
            value = value if value == value else 0.0
            first += weights[lag] * value
            second += slopes[lag] * value
        sums[0, row] = first
        sums[1, row] = second
    return sums


@jit(fastmath={"contract"})
def short_term(
    eps: Floats, rows: Ints, inverse_tau: Floats, omega: float, up: float, down: float, beta: float
) -> tuple[Floats, Floats, float]:
    """u, g with one more value than there are shocks, and Σ (log g + u/g)."""
    n = len(eps)
    u, g = np.empty(n), np.empty(n + 1)
    start = 0.0
    for t in range(n):
        u[t] = eps[t] * eps[t] * inverse_tau[rows[t]]
        start += u[t]
    now = omega + (0.5 * (up + down) + beta) * start / n
    total, product = 0.0, 1.0
    for t in range(n):
        g[t] = now
        total += u[t] / now
        product *= now
        if not 1e-100 < product < 1e100:  # one logarithm for many terms
            total += math.log(product)
            product = 1.0
        now = omega + (down if eps[t] < 0 else up) * u[t] + beta * now
    g[n] = now
    return u, g, total + math.log(product)


@jit(fastmath={"contract"})
def adjoint(
    eps: Floats,
    rows: Ints,
    inverse_tau: Floats,
    u: Floats,
    g: Floats,
    up: float,
    down: float,
    beta: float,
) -> tuple[Floats, Floats, Floats]:
    """The derivatives of ½ Σ (log g + log τ + u/g) by (ω, α₊, α₋, β), each ε and each log τ.

    One pass backwards carries the total derivative by g[t], whatever the number of parameters.
    """
    n = len(eps)
    by_u = np.empty(n)
    later = by_omega = by_up = by_down = by_beta = start = 0.0
    for t in range(n - 1, -1, -1):
        negative = eps[t] < 0
        by_up += 0.0 if negative else later * u[t]
        by_down += later * u[t] if negative else 0.0
        by_beta += later * g[t]
        inverse = 1 / g[t]
        by_u[t] = 0.5 * inverse + later * (down if negative else up)
        later = 0.5 * inverse * (1 - u[t] * inverse) + beta * later
        by_omega += later
        start += u[t]
    by_short = np.empty(4)
    by_short[0] = by_omega
    by_short[1] = by_up + 0.5 * later * start / n
    by_short[2] = by_down + 0.5 * later * start / n
    by_short[3] = by_beta + later * start / n
    through_start = later * (0.5 * (up + down) + beta) / n
    by_eps, by_log_tau = np.empty(n), np.zeros(len(inverse_tau))
    for t in range(n):
        total = by_u[t] + through_start
        by_eps[t] = 2 * total * eps[t] * inverse_tau[rows[t]]
        by_log_tau[rows[t]] += 0.5 - total * u[t]
    return by_short, by_eps, by_log_tau


@jit(fastmath={"contract"})
def short_term_gradient(
    eps: Floats, u: Floats, g: Floats, by_u: Floats, up: float, down: float, beta: float
) -> Floats:
    """∂log g in rows: by ω, α₊, α₋ and β, then by each parameter whose ∂u is a row of ``by_u``."""
    n, others = len(eps), len(by_u)
    state, out = np.empty(4 + others), np.empty((4 + others, n))
    start = u.sum() / n
    state[0], state[1], state[2], state[3] = 1.0, start / 2, start / 2, start
    for i in range(others):
        state[4 + i] = (0.5 * (up + down) + beta) * by_u[i].sum() / n
    for t in range(n):
        inverse, negative = 1 / g[t], 1.0 * (eps[t] < 0)
        for i in range(4 + others):
            out[i, t] = state[i] * inverse
        state[0] = 1.0 + beta * state[0]
        state[1] = (1 - negative) * u[t] + beta * state[1]
        state[2] = negative * u[t] + beta * state[2]
        state[3] = g[t] + beta * state[3]
        for i in range(others):
            state[4 + i] = (up + negative * (down - up)) * by_u[i, t] + beta * state[4 + i]
    return out


@jit
def short_term_path(
    z: Floats, first: float, omega: float, up: float, down: float, beta: float
) -> Floats:
    """The short-term component that these innovations give, from its first value."""
    g = np.empty(len(z))
    now = first
    for t in range(len(z)):
        g[t] = now
        now = omega + ((down if z[t] < 0 else up) * z[t] * z[t] + beta) * now
    return g
