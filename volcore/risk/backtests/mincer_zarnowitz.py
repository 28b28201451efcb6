"""Is the variance right on average, when it is high as when it is low?"""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Floats

DRAWS = 499
# Beyond this many periods the χ² law is close enough.
LONGEST_SIMULATED = 10_000
# A simulated variance stays within this factor of the range of the forecasts.
ROOM = 1e3


def mincer_zarnowitz(history: History) -> Outcome:
    """Test a = 0 and b = 1 in ε² = a + b h (Mincer and Zarnowitz 1969).

    Both sides are divided by h (Patton and Sheppard 2009). The statistic is the sum of squares of
    z² − 1 that 1/h and a constant explain, over the kurtosis of z less one.

    h is persistent and moves with past z², so the slope is biased as in a test for a unit root,
    and χ² rejects far too often. The p-value resamples z, and lets h answer each draw as the
    forecasts answered the returns.

    ``level_share`` is the part of the statistic that comes from the mean of z², ``ratio``, alone.
    """
    n = len(history)
    require_length(n, 2)
    h = history.variance / np.median(history.variance)
    z = (history.returns - history.mean) / np.sqrt(history.variance)
    ratio, w = float(z @ z) / n, 1 / h
    if not np.ptp(z * z) > 1e-9 * ratio:
        raise Untestable("singular", "the squared standardised returns do not vary")
    varies = bool(np.ptp(h) > 1e-6)
    sums = np.array([z @ z, z**2 @ z**2, w.sum(), w @ w, w @ z**2])
    statistic = float(_statistic(sums, n, varies))
    slope = float(np.polyfit(w, z * z, 1)[1]) if varies else ratio
    share = float(_statistic(sums, n, False)) / statistic if statistic else 0.0
    figures: dict[str, Any] = {"ratio": ratio, "slope": slope, "level_share": share}
    asymptotic = nulls.outcome(statistic, 1 + int(varies), **figures)
    if n > LONGEST_SIMULATED:
        return asymptotic
    draws = _statistic(_resampled_sums(z / ratio**0.5, h), n, varies)
    # A sample that happens to lack the rare large returns makes its own draws too tame.
    p_value = max(nulls.monte_carlo(draws, statistic), asymptotic.p_value)
    return nulls.outcome(statistic, 1 + int(varies), p_value, **figures)


def _statistic(sums: Floats, n: int, varies: bool) -> Floats:
    """From the sums of z², z⁴, w, w² and w z², where w = 1/h."""
    squares, fourths, w, ww, products = sums / n
    explained = (squares - 1) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        if varies:
            explained = explained + (products - w * squares) ** 2 / (ww - w * w)
        return n * explained / (fourths / squares**2 - 1)


def _resampled_sums(z: Floats, h: Floats) -> Floats:
    """The sums of each draw. What a GJR equation does not explain of h recurs as it happened."""
    squares, falls = z * z, np.minimum(z, 0) ** 2
    terms = np.column_stack([1 / h, np.ones(len(z)), squares - falls, falls])
    growth = h[1:] / h[:-1]
    omega, beta, rise, fall = np.maximum(np.linalg.lstsq(terms[:-1], growth)[0], [0, 1e-9, 0, 0])
    factors = beta + rise * (squares - falls) + fall * falls
    rest = np.append(h[1:] / (omega + factors * h)[:-1], 1.0)
    rng, low, high = nulls.generator(len(z)), h.min() / ROOM, h.max() * ROOM
    path, sums = np.full(DRAWS, h[0]), np.zeros((5, DRAWS))
    for block in np.array_split(rest, len(z) // 64 + 1):
        picks = rng.integers(len(z), size=(len(block), DRAWS))
        paths = np.empty(picks.shape)
        for t, (factor, other) in enumerate(zip(factors[picks], block.tolist(), strict=True)):
            paths[t] = path
            path = (omega + factor * path) * other
        path, w, s = path.clip(low, high), 1 / paths.clip(low, high), squares[picks]
        sums += [term.sum(axis=0) for term in (s, s * s, w, w * w, w * s)]
    return sums
