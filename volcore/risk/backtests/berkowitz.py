"""Is the whole forecast distribution right? The test of Berkowitz (2001)."""

from __future__ import annotations

import math

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Floats


def berkowitz(history: History) -> Outcome:
    """The likelihood ratio of a Gaussian AR(1) for Φ⁻¹(PIT) against independent N(0, 1).

    It sees a wrong mean, spread or autocorrelation, and not fat tails. ``level_share`` is
    the part of the statistic that comes from the mean square, ``ratio``, alone.
    """
    n = len(history)
    require_length(n, 3)
    z = normal_scores(history.pit)
    if np.ptp(z) < 1e-9:
        raise Untestable("singular", "the PIT does not vary")
    best, width = 0.0, 1.0
    for _ in range(5):
        rho = np.clip(best + width * np.linspace(-1, 1, 201), -1 + 1e-9, 1 - 1e-9)
        deviance, mean, variance = _profile(z, rho)
        i = int(deviance.argmin())
        best, width = float(rho[i]), width / 100
    figures = {"mean": float(mean[i]), "sigma": float(variance[i]) ** 0.5, "rho": best}
    statistic, ratio = float(z @ z - deviance[i]), float(z @ z) / n
    figures |= {"ratio": ratio, "level_share": n * (ratio - 1 - math.log(ratio)) / statistic}
    return nulls.outcome(statistic, 3, None, "asymptotic", **figures)


def normal_scores(pit: Floats) -> Floats:
    """Φ⁻¹(PIT). A 0 or 1, which ranks and rounding give, is taken as the sample's most extreme."""
    from scipy.special import ndtri

    inside, edge = pit[(pit > 0) & (pit < 1)], 0.5 / len(pit)
    return ndtri(np.clip(pit, inside.min(initial=edge), inside.max(initial=1 - edge)))


def _profile(z: Floats, rho: Floats) -> tuple[Floats, Floats, Floats]:
    """At each ρ, the exact −2 log-likelihood less n log 2π, and the best mean and variance."""
    n, shift = len(z), z.mean()
    x = z - shift
    now, before, start = x[1:], x[:-1], 1 - rho**2
    squares = start * x[0] ** 2 + now @ now - 2 * rho * (now @ before) + rho**2 * (before @ before)
    sums = start * x[0] + (1 - rho) * (now.sum() - rho * before.sum())
    mean = sums / (start + (n - 1) * (1 - rho) ** 2)
    variance = np.maximum(squares - mean * sums, 1e-300) / n
    return n * np.log(variance) + n - np.log(start), mean + shift, variance
