"""Is there ARCH at all? Tests on ranks, which no outlier can blind."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.inference.settings import real
from volcore.inference.spec import specification_test
from volcore.inference.tails import skewed_tail
from volcore.series.arrays import Floats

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
    transform = _cosine_transform(np.log(sizes + floor / 2))
    transform[_waves(len(sizes), settings["bandwidth"]) + 1 :] = 0
    n = len(sizes)
    smooth = np.fft.irfft(transform * np.exp(0.5j * np.pi * np.arange(n) / n), 2 * n)[:n] * 2
    return np.exp(smooth)


@specification_test(
    title="Rank test for ARCH beyond a drift",
    meaning="Volatility clusters beyond a slowly drifting scale: a GARCH-type model is needed.",
    finding="remaining_arch",
    target="series",
    null_scale=_drifting_scale,
)
def rank_arch_beyond_drift(
    residuals: Any, *, decay: Decay = 0.8, bandwidth: Exponent = 0.6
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
    """A weighted share of the ranks' periodogram, whose moments are those of Durbin and Watson."""
    n = len(sizes)
    power = _cosine_transform(_mean_ranks(sizes) ** 2)[waves + 1 :] ** 2
    if not power.sum() > 1e-12 * n:
        raise Untestable("singular", "the series under test does not vary")
    cosines = np.cos(np.arange(waves + 1, n) * (np.pi / n))
    weights = (cosines - decay) / (1 - 2 * decay * cosines + decay**2)  # Σ decayʲ⁻¹ cos(j ω)
    weights -= weights.mean()
    m, squares = len(weights), weights * weights
    spread = math.sqrt(2 * squares.sum() / (m * (m + 2)))
    skewness = 8 * (squares @ weights) / (m * (m + 2) * (m + 4)) / spread**3
    statistic = float(weights @ power / power.sum()) / spread
    return Outcome(statistic, None, skewed_tail(statistic, skewness))


def _mean_ranks(values: Floats) -> Floats:
    """The ranks over their number. Tied values share the mean of theirs."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[groups]


def _cosine_transform(series: Floats) -> Floats:
    """Σ series[t] cos(π k (t + ½)/n) for k = 0 to n − 1."""
    n = len(series)
    return (np.fft.rfft(series, 2 * n)[:n] * np.exp(-0.5j * np.pi * np.arange(n) / n)).real
