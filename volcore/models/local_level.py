"""A random walk seen through noise: y[t] = κ[t] + ξ[t], κ[t] = drift + κ[t − 1] + η[t].

The first level is diffuse. The variance of ξ and the drift have closed forms given the ratio
s = σ_η/σ_ξ, so the search is over s alone. That likelihood often has one peak at s = 0 and another
inside, so every peak of a grid is climbed, and the result depends on no starting value.
"""

from __future__ import annotations

import math

import numpy as np

from volcore.common.jit import jit
from volcore.series.arrays import Floats

MAX_RATIO = 10.0
# So many ratios are tried in one pass over the data, in the processor's vector lanes.
_LANES = 16


@jit
def maximise(y: Floats, drift: bool, estimates: Floats) -> bool:
    """Write var η, var ξ and the drift at the likelihood's maximum; False if it has none."""
    # On this axis the peaks are about equally wide, and zero is a stationary point.
    unit = 4 / len(y)
    step = math.asinh(MAX_RATIO / unit) / (_LANES - 1)
    grid, fine = np.empty((3, _LANES)), np.empty((3, _LANES))
    _profile(y, drift, unit, 0.0, step, grid)
    best, found = -math.inf, math.nan
    for i in range(_LANES):
        if not grid[0, i] >= max(grid[0, max(i - 1, 0)], grid[0, min(i + 1, _LANES - 1)]):
            continue
        low, width, k = 0.0, step, i
        for _ in range(2):
            left, right = max(k - 1, 0), min(k + 1, _LANES - 1)
            low, width = low + left * width, (right - left) * width / (_LANES - 1)
            _profile(y, drift, unit, low, width, fine)
            k = _highest(fine[0])
        if fine[0, k] > best:
            shift = _vertex(fine[0], k)
            best, found = fine[0, k], low + (k + shift) * width
            estimates[1] = _between(fine[1], k, shift)
            estimates[2] = _between(fine[2], k, shift)
    ratio = unit * math.sinh(found)
    estimates[0] = ratio * ratio * estimates[1]
    return ratio < 0.999 * MAX_RATIO and estimates[1] > 1e-12


@jit
def predict(y: Floats, estimates: Floats, level: Floats, spread: Floats) -> None:
    """The Kalman filter: the mean and variance of y[t] given its past, for t = 1 … len(y)."""
    signal, noise, drift = estimates[0], estimates[1], estimates[2]
    state, uncertainty = y[0] + drift, noise + signal
    gain, settled = 0.0, False
    for t in range(1, len(y)):
        level[t], spread[t] = state, uncertainty + noise
        if not settled:
            gain = uncertainty / (uncertainty + noise)
            settled = gain * noise + signal == uncertainty
            uncertainty = gain * noise + signal
        state = (1 - gain) * state + (gain * y[t] + drift)
    level[len(y)], spread[len(y)] = state, uncertainty + noise


@jit(fastmath={"contract"})
def _profile(y: Floats, drift: bool, unit: float, low: float, step: float, out: Floats) -> None:
    """The concentrated log-likelihood, var ξ and the drift at the ratios unit × sinh(low + i step).

    The differences of y are an MA(1) with the root θ. Filtered by θ they are e = u − g u₀ with
    g[t] = θ^t and white u, so their covariance is (I + g g′) var ξ/θ. That is the Kalman filter's
    likelihood exactly, without its division at each step. w is the drift's filtered regressor.
    """
    lanes, count = out.shape[1], len(y) - 1
    theta, g = np.empty(lanes), np.empty(lanes)
    e, ee, eg = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    w, ww, wg, we = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for i in range(lanes):
        theta[i] = math.exp(-2 * math.asinh(unit * math.sinh(low + i * step) / 2))
        g[i], e[i], ee[i], eg[i], w[i], ww[i], wg[i], we[i] = 1.0, 0, 0, 0, 0, 0, 0, 0
    for t in range(count):
        change = y[t + 1] - y[t]
        for i in range(lanes):
            e[i] = theta[i] * e[i] + change
            g[i] = theta[i] * g[i] + 1e-100  # subnormal numbers are slow
            ee[i] += e[i] * e[i]
            eg[i] += e[i] * g[i]
        if drift:
            for i in range(lanes):
                w[i] = theta[i] * w[i] + 1
                ww[i] += w[i] * w[i]
                wg[i] += w[i] * g[i]
                we[i] += w[i] * e[i]
    for i in range(lanes):
        decay = 2 * math.log(theta[i])
        size = math.expm1(len(y) * decay) / math.expm1(decay) if decay else float(len(y))  # 1 + g′g
        squares, cross = ee[i] - eg[i] * eg[i] / size, we[i] - wg[i] * eg[i] / size
        slope = cross / (ww[i] - wg[i] * wg[i] / size) if drift else 0.0
        squares -= slope * cross
        out[0, i] = -0.5 * (count * math.log(squares) + math.log(size))
        out[1, i], out[2, i] = theta[i] * squares / count, slope


@jit
def _highest(values: Floats) -> int:
    k = 0
    for i in range(len(values)):
        if values[i] > values[k]:
            k = i
    return k


@jit
def _vertex(values: Floats, k: int) -> float:
    """How far from k the parabola through its neighbours peaks."""
    if k == 0 or k == len(values) - 1:
        return 0.0
    bend = 2 * values[k] - values[k - 1] - values[k + 1]
    return (values[k + 1] - values[k - 1]) / (2 * bend) if bend > 0 else 0.0


@jit
def _between(values: Floats, k: int, shift: float) -> float:
    return values[k] + shift * (values[k + 1] - values[k - 1]) / 2 if shift else values[k]
