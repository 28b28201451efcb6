"""The generalised spectral derivative of Hong and Lee (2017), as real linear algebra.

On a quadrature grid for W, ψ[t](v) = exp(iv z[t]) − its mean is a short real vector of weighted
cosines and sines, and every integral over v is an inner product of such vectors. The
cosines and D's Gram matrix are taken in single precision, which moves a statistic by about 10⁻⁷.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np

from volcore.inference.lag_windows import Window, lag_weights
from volcore.inference.scores import eigen
from volcore.series.arrays import Floats, Ints

FREQUENCIES = tuple(np.linspace(0, math.pi, 25).tolist())

# The grid must follow exp(iv Δ) over [−3, 3] for the largest gap Δ between two z.
_NODES_PER_GAP, _SPARE_NODES, _MAX_NODES = 1.5, 10, 128
# Up to this many lags, products with each are cheaper than the FFT.
_DIRECT_LAGS = 128
# The share of the variance of the lagged ψ that D's Gram matrix may leave to its diagonal term:
# the first at most, and the second where few columns reach it.
_LEFT_OUT = np.array([1e-3, 1e-5])
_CHEAP_COLUMNS, _FAR_COLUMNS, _MAX_COLUMNS = 80, 400, 1500
_BLOCK_VALUES = 80_000

# glibc gives free memory back to the system beyond twice the largest block that it has seen freed.
# Until it has seen one this large, each test would pay to have its megabytes of ψ mapped again.
np.empty(1 << 21)


class Spectrum:
    """The sums over one series of standardised residuals that both Hong–Lee tests need."""

    def __init__(self, z: Floats, weight: Any = "normal", cutoff: float = 3) -> None:
        self.n = len(z)
        self.u = z * z - 1
        self.fourth = self.u * (self.u + 2)  # z⁴ − 1
        half = math.ceil((_NODES_PER_GAP * cutoff / 3 * np.ptp(z) + _SPARE_NODES) / 4) * 2
        nodes, self.roots = _quadrature(min(2 * half, _MAX_NODES), weight, cutoff)
        self.psi = _waves(nodes, z, self.roots)
        self._single = self.psi.astype(np.float32)
        self.covariance = self.psi @ self.psi.T / self.n
        self.axes = eigen(self.covariance)
        self._sigma = np.empty((0, len(self.psi)))

    def sigma(self, lags: int) -> Floats:
        """cov(z²[t], exp(iv z[t − j])) for j = 0 to ``lags``, one row each."""
        if len(self._sigma) <= lags:
            n, u, psi = self.n, self.u, self.psi
            counts = (n - np.arange(lags + 1))[:, None]
            # ψ sums to zero, so its sum over the first n − j is minus that over the last j.
            tails = np.zeros((lags + 1, len(psi)))
            tails[1:] = np.cumsum(psi[:, : -lags - 1 : -1], axis=1).T
            u_sums = u.sum() - np.concatenate([[0.0], np.cumsum(u[:lags])])
            products = _lagged_products(u, psi, lags)
            self._sigma = (products + u_sums[:, None] * tails / counts) / counts
        return self._sigma[: lags + 1]

    def profile(self, weights: Floats, shown: int) -> tuple[float, dict[str, Any]]:
        """Σ k² (T − j) ∫ |σⱼ|² dW, the first lags' shares of it, and the modulus (3.9)."""
        sigma, lags = self.sigma(len(weights)), np.arange(len(weights) + 1)
        terms = weights**2 * (self.n - lags[1:]) * np.einsum("jv,jv->j", sigma[1:], sigma[1:])
        taper = np.concatenate([[0.5], weights]) * np.sqrt(1 - lags / self.n) / math.pi
        derivative = (np.cos(np.outer(FREQUENCIES, lags)) * taper) @ sigma
        half = len(self.roots)
        modulus = (np.hypot(derivative[:, :half], derivative[:, half:]) / self.roots).max(axis=1)
        total = float(terms.sum())
        return total, {
            "lag_shares": tuple((terms[:shown] / total).tolist()),
            "frequencies": FREQUENCIES,
            "modulus": tuple(modulus.tolist()),
        }

    def plug_in(self, window: Window, kernel: str, pilot: float) -> float:
        """The bandwidth (6.4), from a first estimate with this kernel and this bandwidth."""
        n, u, psi = self.n, self.u, self.psi
        weights = lag_weights(kernel, pilot, n)
        lags = np.arange(1, len(weights) + 1)
        sigma, both_sides = self.sigma(len(lags))[1:], 2 * (n - lags) * weights**2
        roughness = both_sides * lags ** (2.0 * window.order) @ np.einsum("jv,jv->j", sigma, sigma)
        # Read as one long row, ψ gives each lag in one product, less the pairs that span two rows.
        flat = self._single.ravel()
        spans = [np.vdot(psi[1:, :j], psi[:-1, -j:]) for j in lags]
        products = np.array([flat[j:] @ flat[:-j] for j in lags]) - spans
        ends = np.cumsum(psi[:, : len(lags)], axis=1) * np.cumsum(psi[:, -lags], axis=1)
        of_psi = (products - ends.sum(axis=0) / (n - lags)) / (n - lags)
        of_u = np.array([u[j:] @ u[:-j] for j in lags]) / n
        level = u @ u * self.covariance.trace() + both_sides @ (of_u * of_psi)
        ratio = 2 * window.order * window.curvature**2 * roughness / (window.energy * level)
        return float(ratio * n) ** (1 / (2 * window.order + 1)) if ratio > 0 else 0.0

    def iid_moments(self, squares: Floats) -> tuple[float, float]:
        """C° and D° of (3.14), for the squared lag weights."""
        excess, covariance = float(self.fourth.mean()), self.covariance
        centre = excess * covariance.trace() * squares.sum()
        inner = squares[: self.n - 2]
        return centre, 2 * excess**2 * np.vdot(covariance, covariance) * (inner @ inner)

    def robust_moments(self, squares: Floats) -> tuple[float, float]:
        """C and D of (3.15), for the squared lag weights.

        D is twice the squared norm of Σ w[t] x[t] x[t]′, where w = z⁴ − 1 and x[t] stacks the
        weighted ψ of every lag. In ψ's principal components nearly all of x lies in a few columns
        for each lag, and the Gram matrix is formed of those. What the other columns add is, in
        expectation, their part of the terms w[t]² |x[t]|⁴, which is added in full.
        """
        n, w = self.n, self.fourth
        lags = np.arange(1, len(squares) + 1)
        scales = squares / (n - lags)
        sizes = np.einsum("vt,vt->t", self.psi, self.psi)
        norms = _delayed_sum(sizes, scales)
        centre = float(w @ norms)
        if len(lags) == n - 1:  # D stops one lag short of C
            norms[-1] -= scales[-1] * sizes[0]
            lags, squares, scales = lags[:-1], squares[:-1], scales[:-1]
        variances, axes = self.axes
        ranks = _ranks(squares, variances[::-1], n)
        components = axes.T[::-1][: ranks.max()].astype(np.float32) @ self._single
        gram, kept_norms = _weighted_gram(components, ranks, scales[: len(ranks)], self.u + 1)
        # The paper divides a pair of lags by the count of the later one, and x by both their roots.
        counts = np.repeat(n - lags[: len(ranks)], ranks)
        ratios = np.maximum.outer(counts, counts) / np.minimum.outer(counts, counts)
        # So the columns that were left out weigh n/(n − j) more beside the early lags.
        left_out = np.full(len(lags), variances.sum())
        left_out[: len(ranks)] -= np.concatenate([[0.0], np.cumsum(variances[::-1])])[ranks]
        extra = np.zeros(n)
        extra[lags] = scales * left_out * lags / (n - lags)
        rest = w**2 @ ((norms + np.cumsum(extra)) ** 2 - kept_norms**2)
        return centre, 2 * float(np.vdot(gram * ratios, gram) + rest)


@functools.lru_cache(maxsize=128)
def _quadrature(count: int, weight: Any, cutoff: float) -> tuple[Floats, Floats]:
    """W's positive points, or its Gauss–Legendre nodes, and the roots of their doubled masses."""
    if not isinstance(weight, str):
        return np.array(weight, float), np.full(len(weight), len(weight) ** -0.5)
    nodes, masses = np.polynomial.legendre.leggauss(count)
    nodes, masses = cutoff * nodes[count // 2 :], masses[count // 2 :]
    if weight == "normal":
        masses = masses * np.exp(-(nodes**2) / 2)
    return nodes, np.sqrt(masses / masses.sum())


def _waves(nodes: Floats, z: Floats, roots: Floats) -> Floats:
    """The centred, weighted cos(v z) above sin(v z)."""
    angles = np.multiply.outer(nodes.astype(np.float32), z.astype(np.float32))
    waves = np.empty((2 * len(nodes), len(z)))
    waves[: len(nodes)] = np.cos(angles)
    waves[len(nodes) :] = np.sin(angles, out=angles)
    waves -= waves.mean(axis=1, keepdims=True)
    waves *= np.concatenate([roots, roots])[:, None]
    return waves


def _lagged_products(u: Floats, psi: Floats, lags: int) -> Floats:
    """Σ u[t] ψ[t − j] for j = 0 to ``lags``."""
    n = len(u)
    if lags <= _DIRECT_LAGS:
        leads = np.zeros((lags + 1, n))
        for j in range(lags + 1):
            leads[j, : n - j] = u[j:]
        return leads @ psi.T
    size = 1 << (n + lags).bit_length()
    transform = np.fft.rfft(u, size) * np.fft.rfft(psi, size).conj()
    return np.fft.irfft(transform, size)[:, : lags + 1].T


def _delayed_sum(series: Floats, weights: Floats) -> Floats:
    """Σ weights[j − 1] series[t − j] for each t."""
    n, taps = len(series), np.concatenate([[0.0], weights])
    if len(weights) <= _DIRECT_LAGS:
        return np.convolve(series, taps)[:n]
    size = 1 << (n + len(taps)).bit_length()
    return np.fft.irfft(np.fft.rfft(series, size) * np.fft.rfft(taps, size), size)[:n]


def _ranks(squares: Floats, variances: Floats, n: int) -> Ints:
    """How many leading components each lag keeps, up to the last lag that keeps one."""
    sizes = np.outer(squares, variances)
    cheap = max(_CHEAP_COLUMNS, _BLOCK_VALUES // n)
    # The far lags of an unbounded kernel are many, and nearly all in the diagonal term.
    most = min(max(_FAR_COLUMNS + int(40 * squares.sum()), cheap), _MAX_COLUMNS)
    descending = np.sort(sizes, axis=None)[::-1][:most]
    enough, ample = np.searchsorted(np.cumsum(descending), (1 - _LEFT_OUT) * sizes.sum())
    last = min(max(enough, min(ample, cheap)), len(descending) - 1)
    ranks = (sizes >= descending[last]).sum(axis=1)
    return ranks[: np.flatnonzero(ranks)[-1] + 1]


def _weighted_gram(
    components: Any, ranks: Ints, scales: Floats, squares: Floats
) -> tuple[Floats, Floats]:
    """Σ (z⁴ − 1) x x′ and each |x[t]|², where x[t] stacks √scale[j] × components[:rank[j], t − j].

    The part in z⁴ is a matrix times itself, for which BLAS needs half the work. Once x has run on
    past the sample, the other part holds only the components' autocovariances.
    """
    (width, n), last = components.shape, len(ranks)
    padded = np.zeros((width, n + 2 * last), np.float32)
    padded[:, last:-last] = components
    weights = np.concatenate([squares, np.ones(last)]).astype(np.float32)
    edges = [0, *np.cumsum(ranks).tolist()]
    gram, block = np.zeros((edges[-1],) * 2), max(256, _BLOCK_VALUES // edges[-1])
    room = np.empty((edges[-1], block), np.float32)
    for start in range(0, n + last, block):
        own = weights[start : start + block]
        x = room[:, : len(own)]
        for lag, (low, high) in enumerate(itertools.pairwise(edges), 1):
            past = padded[: high - low, start + last - lag :]
            np.multiply(past[:, : len(own)], own, out=x[low:high])
        gram += x @ x.T
    # covariances[j] pairs each component with those of j days before.
    covariances = np.zeros((last, width, width))
    for gap, rank in enumerate(np.maximum.accumulate(ranks[::-1])[::-1].tolist()):
        covariances[gap, :, :rank] = components[:, gap:] @ components[:rank, : n - gap].T
    lags = np.repeat(np.arange(last), ranks)
    places = np.arange(edges[-1]) - np.repeat(edges[:-1], ranks)
    gaps = lags - lags[:, None]
    plain = covariances[gaps, places[:, None], places]
    gram -= np.where(gaps >= 0, plain, plain.T)
    roots = np.sqrt(scales)[lags]
    # Each lag adds the squares of its own leading components.
    kept = (np.arange(width) < ranks[:, None]) * scales[:, None]
    norms = np.zeros(n)
    for lag, row in enumerate(kept.astype(np.float32) @ (components * components), 1):
        norms[lag:] += row[: n - lag]
    return gram * roots * roots[:, None], norms
