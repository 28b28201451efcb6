"""Are the losses beyond the VaR as large as the ES says? Both tests look for too low an ES."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from volcore.inference.result import Outcome, Untestable
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Floats

# The fewest breaches that are resampled. Fewer are drawn from the tail that the forecasts imply.
LEAST_RESAMPLED = 15
HEAVIEST_SHAPE = 0.4
# The Pareto shape that has the spread of the normal's excesses at 99% and 97.5%. A light tail is
# the cautious side for a t statistic, as a heavy one is for a sum.
NORMAL_SHAPE = -0.1


def acerbi_szekely(history: History) -> Outcome:
    """Z₂ of Acerbi and Szekely (2014): 1 − Σ(loss/ES on breaches)/(np). Negative understates.

    It sees both the number of breaches and their size. Their fixed thresholds hold for one
    length, confidence and tail only, so Z₂ is simulated, from the tail of :func:`_excesses`.
    """
    n, p, hits = len(history), history.p, history.hits
    statistic = 1 + float((history.returns / history.es)[hits].sum()) / (n * p)
    ratio, rng = history.var / history.es, nulls.generator(n, int(hits.sum()))
    if n * p > nulls.MOST_SIMULATED:
        squares = np.mean(1 + (1 - ratio) ** 2 / (1 - 2 * _shape(history)))
        return _normal(statistic, math.sqrt((squares - p) / (n * p)))
    days = nulls.breach_days(n, p, rng)
    start = ratio.take(days, mode="clip")
    sizes = start + (1 - start) * _excesses(_shape(history), days.shape, rng)
    draws = 1 - sizes.sum(axis=1, where=days < n) / (n * p)
    return _simulated(statistic, draws)


def mcneil_frey(history: History) -> Outcome:
    """The t statistic of (ES − loss)/volatility on the breaches (McNeil and Frey 2000).

    It sees their size alone. Without a variance on each of them, the ES is the unit.
    """
    breaches = history.rows(history.hits)
    k = len(breaches)
    if k < 2:
        raise Untestable("too_short", f"the test needs two breaches, and there is {k or 'none'}")
    unit = np.sqrt(breaches.variance) if breaches.known("variance").all() else breaches.es
    residuals = (breaches.returns + breaches.es) / unit
    if np.ptp(residuals) <= 1e-12 * np.abs(breaches.es / unit).max():
        raise Untestable("singular", "every breach is the same multiple of its ES")
    statistic, rng = float(_t(residuals)), nulls.generator(len(history), k)
    if k > nulls.MOST_SIMULATED:
        return _normal(statistic, 1.0)
    if k >= LEAST_RESAMPLED:
        draws = rng.choice(residuals - residuals.mean(), (nulls.DRAWS, k))
    else:
        excesses = _excesses(_shape(history) + NORMAL_SHAPE, (nulls.DRAWS, k), rng)
        draws = (breaches.es - breaches.var) / unit * (1 - excesses)
    return _simulated(statistic, _t(draws))


def _shape(history: History) -> float:
    """A Pareto tail of shape ξ has ES/VaR = 1/(1 − ξ). Here, of what exceeds the normal's ratio."""
    normal = NormalDist()
    z = -normal.inv_cdf(history.p)
    usual = np.median(history.var / history.es) * normal.pdf(z) / (history.p * z)
    return float(np.clip(1 - usual, 0, HEAVIEST_SHAPE))


def _excesses(shape: float, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Losses beyond the VaR, in units of ES − VaR: generalised Pareto with mean one.

    A VaR and an ES fix the tail's start and mean. The tests depend little on the rest of it.
    """
    draws = rng.standard_exponential(size)
    return np.expm1(shape * draws) * (1 - shape) / shape if shape else draws


def _t(values: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        t = math.sqrt(values.shape[-1]) * values.mean(axis=-1) / values.std(axis=-1, ddof=1)
    return np.where(np.isnan(t), 0.0, t)


def _simulated(statistic: float, draws: Floats) -> Outcome:
    return Outcome(statistic, None, nulls.monte_carlo(-draws, -statistic), {"method": "simulated"})


def _normal(statistic: float, spread: float) -> Outcome:
    return Outcome(statistic, None, NormalDist(0, spread).cdf(statistic), {"method": "asymptotic"})
