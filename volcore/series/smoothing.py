"""The kernel estimate of a slowly drifting variance."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.jit import jit
from volcore.series.arrays import Floats, Ints

KERNELS = ("epanechnikov", "flat", "gaussian", "narrow_gaussian")

# The standard deviation of each bell-shaped kernel, in bandwidths.
_BELLS = {"gaussian": 1.0, "narrow_gaussian": math.sqrt(0.5)}

# The FFT rounds relative to the largest sum. Sums below this share of it are taken directly.
_FFT_TRUSTED = 1e-6


def kernel_variance(eps: Any, bandwidth: float, kernel: str = "epanechnikov") -> Floats:
    """The two-sided kernel estimate of the variance at each observation.

    ĥ²[t] = Σ K((t − j)/H) ε²[j] / Σ K((t − j)/H), equation (2.5) of Chronopoulos, Giraitis and
    Kapetanios (2021). The estimate at t has seen the observations after t: it is no forecast.

    Parameters
    ----------
    eps : the residuals
    bandwidth : H, in observations
    kernel : ``epanechnikov``, ``flat``, ``gaussian``, or ``narrow_gaussian`` for exp(−x²)

    Returns
    -------
    ndarray
        Never negative, and zero only where every residual within the kernel's reach is zero.
    """
    check_kernel(kernel)
    if not 0 < bandwidth < math.inf:
        raise InputError(f"the bandwidth must be a positive number, not {bandwidth!r}")
    squares = np.square(np.asarray(eps, dtype=np.float64))
    if squares.ndim != 1 or not len(squares):
        raise InputError(f"the residuals must be one series, but have the shape {squares.shape}")
    return smooth_pieces(squares, np.array([0, len(squares)]), np.array([bandwidth], float), kernel)


def rescale(eps: Floats, variance: Floats) -> Floats:
    """ε/ĥ, taken as zero inside a run of zeros so long that ĥ is zero too."""
    return eps / np.sqrt(np.maximum(variance, np.finfo(np.float64).tiny))


def check_kernel(kernel: str) -> None:
    """Refuse a name that is not one of ``KERNELS``."""
    if kernel not in KERNELS:
        raise InputError(f"unknown kernel '{kernel}': {did_you_mean(str(kernel), KERNELS)}")


def smooth_pieces(squares: Floats, edges: Ints, bandwidths: Floats, kernel: str) -> Floats:
    """Smooth each piece ``edges[i]:edges[i + 1]`` by itself, with its own bandwidth."""
    smooth = np.empty(len(squares))
    if kernel in _BELLS:
        for start, end, bandwidth in zip(edges[:-1], edges[1:], bandwidths, strict=True):
            smooth[start:end] = _gaussian(squares[start:end], float(bandwidth) * _BELLS[kernel])
    else:
        _finite_support(squares, edges, bandwidths, kernel == "flat", smooth)
    return smooth


def smooth_ends(squares: Floats, edges: Ints, bandwidths: Floats, kernel: str) -> Floats:
    """The last value of each piece of ``smooth_pieces``, without the others."""
    ends = np.empty(len(bandwidths))
    _one_sided(squares, edges, bandwidths, kernel == "flat", _BELLS.get(kernel, 0.0), ends)
    return ends


@jit
def _one_sided(
    squares: Floats, edges: Ints, bandwidths: Floats, flat: bool, bell: float, ends: Floats
) -> None:
    for i in range(len(ends)):
        n = edges[i + 1] - edges[i]
        reach, curve = _support(bandwidths[i] * (9 * bell if bell else 1), n, flat)
        total = mass = 0.0
        for k in range(min(reach + 1, n)):
            weight = 1 - curve * k * k
            if bell:
                weight = math.exp(-0.5 * (k / (bandwidths[i] * bell)) ** 2)
            total, mass = total + weight * squares[edges[i + 1] - 1 - k], mass + weight
        ends[i] = total / mass


@jit
def _support(bandwidth: float, n: int, flat: bool) -> tuple[int, float]:
    """The reach of a finite kernel, up to which the weight at a distance k is 1 − curve k²."""
    reach = math.floor(min(bandwidth, n)) if flat else math.ceil(min(bandwidth, n)) - 1
    return reach, 0.0 if flat or not reach else 1 / (bandwidth * bandwidth)


@jit(fastmath={"contract"})
def _finite_support(
    squares: Floats, edges: Ints, bandwidths: Floats, flat: bool, smooth: Floats
) -> None:
    for i in range(len(bandwidths)):
        x, out = squares[edges[i] : edges[i + 1]], smooth[edges[i] : edges[i + 1]]
        n = len(x)
        reach, curve = _support(bandwidths[i], n, flat)
        padded, sums = np.zeros(n + 4 * reach + 1), np.empty(n + 3 * reach + 1)
        middle = padded[reach:]
        for t in range(n):
            middle[t] = x[t]
        for start in range(0, n, 2 * reach + 1):
            _block_of_sums(padded[start:], reach, curve, sums[start:])
        full = 1 + 2 * _mass(reach, curve)
        for t in range(n):
            out[t] = max(sums[t], x[t]) * (1 / full)
        for t in range(min(reach, (n + 1) // 2)):
            share = full / (1 + _mass(t, curve) + _mass(min(n - 1 - t, reach), curve))
            out[t], out[n - 1 - t] = out[t] * share, out[n - 1 - t] * share


@jit(fastmath={"contract"})
def _block_of_sums(x: Floats, reach: int, curve: float, out: Floats) -> None:
    """The weighted sums of the 2 reach + 1 windows that hold x[2 reach].

    Each is a sum that runs left from there plus one that runs right. Nothing is ever taken out of
    a running sum, so an outlier leaves no rounding error in the windows that follow it.
    """
    last, one = np.uint64(2 * reach), np.uint64(1)  # unsigned indices need no check for wrapping
    s0 = s1 = s2 = k = 0.0
    for j in range(last + one):
        value, centre = x[last + j], k - reach
        s0, s1, s2 = s0 + value, s1 + k * value, s2 + k * k * value
        out[j] = s0 - curve * (s2 - centre * (2 * s1 - centre * s0))
        k += 1
    s0 = s1 = s2 = k = 0.0
    for j in range(last):
        k += 1
        value, centre = x[last - one - j], k - reach
        s0, s1, s2 = s0 + value, s1 + k * value, s2 + k * k * value
        out[last - one - j] += s0 - curve * (s2 - centre * (2 * s1 - centre * s0))


@jit
def _mass(k: int, curve: float) -> float:
    """The sum of the weights at the distances 1 to k."""
    return k - curve * (k * (k + 1.0) * (2 * k + 1)) * (1 / 6)


def _gaussian(squares: Floats, bandwidth: float) -> Floats:
    n = len(squares)
    weights, size, spectrum, mass = _gaussian_filter(n, bandwidth)
    sums = np.fft.irfft(np.fft.rfft(squares, size) * spectrum, size)[:n]
    for t in np.flatnonzero(sums < _FFT_TRUSTED * sums.max()):
        sums[t] = weights[: n - t] @ squares[t:] + weights[1 : t + 1] @ squares[:t][::-1]
    return sums / mass


@functools.lru_cache(maxsize=16)
def _gaussian_filter(n: int, bandwidth: float) -> tuple[Floats, int, Floats, Floats]:
    """The weights by distance, the length and values of their transform, and Σ K at each t."""
    weights = np.exp(-0.5 * (np.arange(n) / bandwidth) ** 2)
    reach = min(n - 1, math.ceil(9 * bandwidth))  # beyond it, a weight is below rounding
    size = 1 << (n + reach).bit_length()
    spectrum = 2 * np.fft.rfft(weights[: reach + 1], size).real - 1
    one_side = np.cumsum(weights)
    return weights, size, spectrum, one_side + one_side[::-1] - 1
