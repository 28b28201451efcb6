"""What chance alone makes of a right model's breaches.

Simulated breaches are held by their days, one row per draw, since all but a few days have none.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from volcore.inference.result import Outcome, chi_squared_tail
from volcore.series.arrays import Floats, Ints

DRAWS = 1999
# Statistics that count breaches in a row are near χ² once this many such pairs are expected.
MANY_PAIRS = 25
# The most breaches per draw that are simulated.
MOST_SIMULATED = 1000
# Equal statistics that were summed in another order must count as ties.
TIE = 1e-7


def generator(n: int, breaches: int = 0) -> np.random.Generator:
    """Seeded by the data, so that a p-value repeats, but a panel does not share one set's luck."""
    return np.random.default_rng([n, breaches])


def pairs_are_few(n: int, p: float) -> bool:
    """Whether a test on breaches in a row needs an exact or simulated p-value."""
    return n * p * p < MANY_PAIRS and n * p <= MOST_SIMULATED


def log_factorials(n: int) -> Floats:
    """log k! for k = 0 to n."""
    return np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, n + 1)))])


def binomial(n: int, p: float) -> Floats:
    """The chance of each number of breaches from 0 to n."""
    k, logs = np.arange(n + 1), log_factorials(n)
    return np.exp(logs[n] - logs - logs[::-1] + k * math.log(p) + (n - k) * math.log1p(-p))


def breach_days(n: int, p: float, rng: np.random.Generator) -> Ints:
    """Independent breaches, each row's days ascending. Days from n on lie past the sample."""
    most = min(n, math.ceil(n * p + 6 * math.sqrt(n * p) + 6))
    return np.cumsum(rng.geometric(p, (DRAWS, most)), axis=1) - 1


def scattered_days(n: int, k: int, rng: np.random.Generator) -> Ints:
    """Exactly k of n days, every choice as likely as any other."""
    quiet = rng.multinomial(n - k, rng.dirichlet(np.ones(k + 1), DRAWS))
    return np.cumsum(quiet[:, :k] + 1, axis=1) - 1


def earlier(days: Ints, marks: Floats, lag: int) -> Floats:
    """For each breach, the mark of the one that came ``lag`` days before it, or zero."""
    found = np.zeros(days.shape)
    for back in range(1, lag + 1):
        found[:, back:] += (days[:, back:] - days[:, :-back] == lag) * marks[:, :-back]
    return found


def reach(draws: Floats, statistic: float) -> Any:
    """Which draws are at least as large as the statistic."""
    return draws >= statistic - TIE * max(abs(statistic), 1.0)


def monte_carlo(draws: Floats, statistic: float) -> float:
    """The p-value of a statistic among its draws, which is never below 1/(draws + 1)."""
    return (1 + int(reach(draws, statistic).sum())) / (1 + len(draws))


def outcome(
    statistic: float, df: int, p_value: float | None = None, method: str = "simulated", **more: Any
) -> Outcome:
    """A statistic that tends to χ², with its exact or simulated p-value where it has one."""
    statistic = max(float(statistic), 0.0)
    asymptotic = chi_squared_tail(statistic, df)
    if p_value is None:
        p_value, method = asymptotic, "asymptotic"
    details = {"method": method, "p_asymptotic": asymptotic, **more}
    return Outcome(statistic, df, min(float(p_value), 1.0), details)
