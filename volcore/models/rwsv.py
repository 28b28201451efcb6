"""Random-walk stochastic volatility, by Kalman-filter quasi-maximum likelihood."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.common.jit import jit
from volcore.engine.covariance import covariances
from volcore.engine.layout import ZERO
from volcore.models.base import Fit, WindowFits
from volcore.models.flags import flagged
from volcore.models.local_level import maximise, predict
from volcore.models.origin import Origin
from volcore.models.windows import TwoStepModel, carry_forward, smallest_squares, with_mean
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

# A level predicted from fewer observations can be so low that ε²/exp(level) has no mean, and one
# such ratio would inflate every later forecast. So the first levels are the one after this many.
START_UP = 10


class RandomWalkSV(TwoStepModel):
    """log ε²[t] = κ[t] + ξ[t], where κ[t] = drift + κ[t − 1] + η[t] (Ruiz 1994).

    The variance is c exp(κ̂[t]), where κ̂ is the Kalman filter's prediction and c, the mean of
    ε²/exp(κ̂), corrects for the logarithm. The log-likelihood is that of log ε².

    Parameters
    ----------
    drift : whether κ has a drift, as in Chronopoulos, Giraitis and Kapetanios (2021)
    """

    family = "rwsv"

    def __init__(self, drift: bool = False) -> None:
        if not isinstance(drift, bool):
            raise InputError(f"drift must be true or false, not {drift!r}")
        self.drift = drift
        self.name = "rwsv(drift=true)" if drift else "rwsv"
        self.parameters = ("sigma2_eta", "sigma2_xi", "drift")[: 2 + drift]

    def fit(self, sample: Sample) -> Fit:
        """Estimate the mean by least squares, and then the two variances."""
        self.check(sample)
        coefficients, eps = sample.least_squares()
        edges = np.array([0, len(eps)])
        (y, zeros), theta = _log_squares(eps, edges), np.zeros(3)
        converged = maximise(y, self.drift, theta)
        if not theta[1] > 1e-12:
            raise InputError("rwsv cannot be fitted: every residual that is not zero has one size")
        h, correction = _variances(eps, y, edges, theta[None])
        found = {}
        if not converged:
            found["not_converged"] = "The noise in log ε² vanishes, as it cannot for returns."
        if not theta[0]:
            found["on_bound"] = "On a bound: sigma2_eta. The variance does not wander."
        if zeros:
            found["zeros"] = f"{zeros} zero residuals took the smallest size that is not zero."
        k = len(self.parameters)
        errors = with_mean(sample, eps, *_covariances(y, theta, k)) if converged else {}
        fit = Fit(
            model=self,
            sample=sample,
            estimates=np.concatenate([coefficients, theta[:k]]),
            eps=eps,
            h=h[:-1] * correction[0],
            loglik=float(_log_densities(y, theta).sum()),
            converged=converged,
            extras=Frozen({"correction": float(correction[0]), "zeros": float(zeros)}),
        )
        return flagged(fit, found, **errors)

    def fit_pieces(self, eps: Floats, edges: Ints, refit: Bools, warm: Floats | None) -> WindowFits:
        """Each refit is a global search, so ``warm`` serves only where there is none."""
        y, k = _log_squares(eps, edges)[0], len(self.parameters)
        theta, converged = np.zeros((len(refit), 3)), np.ones(len(refit), bool)
        for i in np.flatnonzero(refit):
            converged[i] = maximise(y[edges[i] : edges[i + 1]], self.drift, theta[i])
        before = np.zeros(3)
        before[:k] = np.nan if warm is None else warm
        theta = carry_forward(theta, refit & converged, before)
        h, correction = _variances(eps, y, edges, theta)
        return WindowFits(
            theta[:, :k], converged, h[edges[1:] + np.arange(len(refit))] * correction
        )

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        """E h grows by exp(drift + var η/2) a period. Along paths the filter goes on."""
        eps, theta = sample.residuals(estimates[: len(sample.names)]), np.zeros(3)
        theta[: len(self.parameters)] = estimates[len(sample.names) :]
        edges, (signal, noise, drift) = np.array([0, len(eps)]), theta
        y = _log_squares(eps, edges)[0]
        h, (correction,) = _variances(eps, y, edges, theta[None])
        doubt = (signal + math.sqrt(signal * (signal + 4 * noise))) / 2  # in the steady state
        start = math.log(h[-1]), doubt / (doubt + noise), drift, math.exp(y.min()), correction
        h *= correction
        return Origin(
            sample,
            estimates,
            h[:-1],
            float(h[-1]),
            lambda: _Filter(*start),
            lambda _, n: h[-1] * np.exp((drift + signal / 2) * np.arange(n)),
        )

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        """From a variance of one. η is normal and seeded by z, whose law sets ``sigma2_xi``."""
        if params["sigma2_eta"] < 0:
            raise InputError(f"sigma2_eta must not be negative, but is {params['sigma2_eta']}")
        eta = np.random.default_rng(zlib.crc32(z.tobytes())).standard_normal(len(z))
        h = np.exp(np.cumsum(params.get("drift", 0.0) + math.sqrt(params["sigma2_eta"]) * eta))
        return np.sqrt(h) * z, h

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        """A new path of κ, from the fit's first variance."""
        return math.sqrt(fit.h[0]) * self.simulate(fit.params, z)[0]

    def persistence(self, params: Mapping[str, float]) -> float:
        """One: a shock to a random walk stays."""
        return 1.0


@dataclass
class _Filter:
    """``Paths`` of the Kalman filter, on which no ε² is below the ``least`` that it has seen."""

    level: Any
    gain: float
    drift: float
    least: float
    correction: float

    @property
    def variance(self) -> Any:
        return self.correction * np.exp(self.level)

    def advance(self, eps: Any) -> None:
        surprise = np.log(np.maximum(eps * eps, self.least)) - self.level
        self.level = self.level + self.gain * surprise + self.drift


def _log_squares(eps: Floats, edges: Ints) -> tuple[Floats, int]:
    """log ε² and the count of zeros, which take the smallest other size in their piece."""
    squares, zeros = eps * eps, 0
    if squares.min() <= ZERO**2 * squares.max():
        lengths = np.diff(edges)
        zero = squares <= ZERO**2 * np.repeat(
            np.add.reduceat(squares, edges[:-1]) / lengths, lengths
        )
        least = smallest_squares(np.where(zero, 0.0, squares), edges)
        squares, zeros = np.where(zero, np.repeat(least, lengths), squares), int(zero.sum())
    return np.log(squares, out=squares), zeros


def _variances(eps: Floats, y: Floats, edges: Ints, theta: Floats) -> tuple[Floats, Floats]:
    """exp(κ̂) for each piece's observations and the one after them, and each piece's correction."""
    h, correction = np.empty(len(y) + len(theta)), np.empty(len(theta))
    _levels(y, edges, theta, h, np.empty(np.diff(edges).max() + 1))
    _corrections(eps, edges, np.exp(h, out=h), correction)
    return h, correction


@jit
def _levels(y: Floats, edges: Ints, theta: Floats, levels: Floats, scratch: Floats) -> None:
    for i in range(len(theta)):
        level = levels[edges[i] + i : edges[i + 1] + i + 1]
        predict(y[edges[i] : edges[i + 1]], theta[i], level, scratch)
        settled = min(START_UP, len(level) - 1)
        for t in range(settled):
            level[t] = level[settled]


@jit(fastmath={"reassoc"})
def _corrections(eps: Floats, edges: Ints, h: Floats, correction: Floats) -> None:
    for i in range(len(correction)):
        shocks, variances = eps[edges[i] : edges[i + 1]], h[edges[i] + i :]
        total = 0.0
        for t in range(len(shocks)):
            total += shocks[t] * shocks[t] / variances[t]
        correction[i] = total / len(shocks)


def _log_densities(y: Floats, theta: Floats) -> Floats:
    level, spread = np.empty((2, len(y) + 1))
    predict(y, theta, level, spread)
    return -0.5 * (np.log(2 * np.pi * spread[1:-1]) + (y[1:] - level[1:-1]) ** 2 / spread[1:-1])


def _covariances(y: Floats, theta: Floats, k: int) -> tuple[Floats, Floats]:
    """The sandwich and the inverse Hessian of the first k parameters, by central differences."""
    free = np.array([theta[0] > 0, True, True][:k])
    sizes = 1e-3 * np.array([theta[0] + theta[1] / len(y) ** 2, theta[1], 1 / len(y)])
    steps = np.diag(sizes)

    def score(at: Floats, i: int) -> Floats:
        return (_log_densities(y, at + steps[i]) - _log_densities(y, at - steps[i])) / (
            2 * sizes[i]
        )

    scores = np.array([score(theta, i) for i in range(k)])
    hessian = np.empty((k, k))
    for i, j in product(range(k), repeat=2):
        hessian[i, j] = np.sum(score(theta - steps[j], i) - score(theta + steps[j], i)) / (
            2 * sizes[j]
        )
    return covariances(hessian, scores @ scores.T, free)
