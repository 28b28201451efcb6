"""Is there ARCH at all? Tests on ranks, which no outlier can blind."""

from __future__ import annotations

import functools
import math
from typing import Annotated, Any

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.inference.settings import real
from volcore.inference.spec import specification_test
from volcore.inference.tails import skewed_tail
from volcore.inference.terms import slow_part
from volcore.series.arrays import Floats

# Lags that weigh less than this are left out.
_NEGLIGIBLE = 1e-8

Decay = Annotated[float, real(above=0, most=0.99)]
Exponent = Annotated[float, real(above=0.3, most=0.99)]


@specification_test(
    title="Rank test for ARCH",
    meaning="Large returns come together: volatility clusters, or it drifts.",
    finding="arch",
    target="series",
)
def rank_arch(residuals: Any, *, decay: Decay = 0.8) -> Outcome:
    """Test whether the sizes of the residuals cluster, whatever their law.

    The statistic is Σ decayʲ ρ(j), for the autocorrelations ρ of the squared ranks of |ε|, less
    its mean and over its standard deviation under independence. Only large values reject.

    Parameters
    ----------
    residuals : the residuals of the mean; or a fit, for its own
    decay : how fast the weights of the lags fall
    """
    require_length(len(residuals), 1)
    return _clustering(np.abs(residuals), decay, 0)


def _drifting_scale(residuals: Floats, settings: Any) -> Floats:
    """The exponential of the slow cosines in log |ε|, which a few outliers hardly move."""
    sizes = np.abs(residuals)
    floor = np.median(sizes) or sizes.mean() or 1.0
    return np.exp(slow_part(np.log(sizes + floor / 2), _waves(len(sizes), settings["bandwidth"])))


@specification_test(
    title="Rank test for ARCH beyond a drift",
    meaning="Volatility clusters beyond a slowly drifting scale: a GARCH-type model is needed.",
    finding="remaining_arch",
    target="series",
    null_scale=_drifting_scale,
)
def rank_arch_beyond_drift(
    residuals: Any, *, decay: Decay = 0.8, bandwidth: Exponent = 0.7
) -> Outcome:
    """The test of :func:`volcore.rank_arch`, once a slowly drifting scale is taken out.

    The drift is made of the cosines whose half-periods exceed T^``bandwidth``. They are
    fitted to log |ε| and divided out, and then taken out of the ranks too.
    """
    n = len(residuals)
    waves = _waves(n, bandwidth)
    require_length(n, waves)
    sizes = np.abs(residuals) / _drifting_scale(residuals, {"bandwidth": bandwidth})
    return _clustering(sizes, decay, waves)


def _waves(n: int, bandwidth: float) -> int:
    return int(n ** (1 - bandwidth))


def _clustering(sizes: Floats, decay: float, waves: int) -> Outcome:
    """A weighted share of the ranks' cosine transform, whose moments are Durbin and Watson's."""
    n, ranks = len(sizes), _mean_ranks(sizes) ** 2
    ranks -= slow_part(ranks, waves) if waves else ranks.mean()
    total = float(ranks @ ranks)
    if not (total > 1e-12 * n and np.ptp(sizes) > 1e-9 * sizes.max()):
        raise Untestable("singular", "the series under test does not vary")
    # With the series mirrored at its ends, each cosine is an eigenvector of the sum over lags.
    taps = decay ** np.arange(math.ceil(math.log(_NEGLIGIBLE) / math.log(decay)))
    mirrored = np.pad(ranks, len(taps), "symmetric")
    sums = np.correlate(mirrored, np.concatenate([taps[::-1], [0.0], taps]))
    mean, spread, skewness = _null_moments(n, decay, waves)
    statistic = (float(ranks @ sums) / (2 * total) - mean) / spread
    return Outcome(statistic, None, skewed_tail(statistic, skewness))


@functools.lru_cache(maxsize=16)
def _null_moments(n: int, decay: float, waves: int) -> tuple[float, float, float]:
    """The mean, standard deviation and skewness of Σ decayʲ⁻¹ ρ(j)."""
    cosines = np.cos(np.arange(waves + 1, n) * (np.pi / n))
    weights = (cosines - decay) / (1 - 2 * decay * cosines + decay**2)
    mean, m = float(weights.mean()), len(weights)
    weights -= mean
    spread = math.sqrt(2 * (weights @ weights) / (m * (m + 2)))
    return mean, spread, 8 * float(weights**2 @ weights) / (m * (m + 2) * (m + 4)) / spread**3


def _mean_ranks(values: Floats) -> Floats:
    """The ranks over their number. Tied values share the mean of theirs."""
    order, n = np.argsort(values), len(values)
    edges = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
    ranks = np.empty(n)
    ranks[order] = np.repeat((edges[1:] + edges[:-1]) / (2 * n), np.diff(edges))
    return ranks
