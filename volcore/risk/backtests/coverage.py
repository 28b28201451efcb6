"""Are the breaches as many as promised, and do they come alone? Exact likelihood-ratio tests."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from volcore.inference.result import Outcome, Untestable
from volcore.risk.backtests import nulls
from volcore.risk.backtests.history import History
from volcore.series.arrays import Bools, Floats, Ints

# Counts of breaches that are less likely than this are left out of the joint test's sum.
NEGLIGIBLE = 1e-16


def kupiec(history: History) -> Outcome:
    """Kupiec's (1995) test of the number of breaches, too many or too few."""
    n, p, k = len(history), history.p, int(history.hits.sum())
    ratios = _coverage(np.arange(n + 1), n, p)
    exact = nulls.binomial(n, p)[nulls.reach(ratios, ratios[k])].sum()
    return nulls.outcome(ratios[k], 1, exact, "exact")


def christoffersen_independence(history: History) -> Outcome:
    """Christoffersen's (1998) test of whether a breach changes the chance of one the next day.

    The p-value takes the number of breaches as given, so it holds where that number is wrong.
    """
    n, (k, pairs, first, last) = len(history), _pattern(history.hits)
    statistic = _dependence(n, k, pairs, first, last)
    if k in (0, n):
        return nulls.outcome(0.0, 1, 1.0, "exact", pairs=pairs)
    ways, ratios = _patterns(n, np.array([k]), k - 1)[1:]
    chances = np.exp(ways - ways.max())
    exact = chances[nulls.reach(ratios, statistic)].sum() / chances.sum()
    return nulls.outcome(statistic, 1, exact, "exact", pairs=pairs)


def christoffersen(history: History) -> Outcome:
    """Both at once: Christoffersen's (1998) test of conditional coverage."""
    n, p, pattern = len(history), history.p, _pattern(history.hits)
    statistic = _coverage(pattern[0], n, p) + _dependence(n, *pattern)
    if not nulls.pairs_are_few(n, p):
        return nulls.outcome(statistic, 2)
    chances, ratios = _joint_law(n, p)
    return nulls.outcome(statistic, 2, chances[nulls.reach(ratios, statistic)].sum(), "exact")


def _pattern(hits: Bools) -> tuple[int, int, int, int]:
    """All that the tests see: the breaches, those that follow one, and the two ends."""
    if len(hits) < 2:
        raise Untestable("too_short", "the test needs two periods")
    return int(hits.sum()), int((hits[1:] & hits[:-1]).sum()), int(hits[0]), int(hits[-1])


def _fitted(k: Any, n: Any) -> Any:
    """The log-likelihood of k breaches in n days at the rate k/n, with 0 log 0 = 0."""
    return sum(part * np.log(np.maximum(part, 1) / np.maximum(n, 1)) for part in (k, n - k))


def _coverage(k: Any, n: int, p: float) -> Any:
    return 2 * (_fitted(k, n) - k * math.log(p) - (n - k) * math.log1p(-p))


def _dependence(n: int, k: Any, pairs: Any, first: Any, last: Any) -> Any:
    later, after_breach = k - first, k - last
    apart = _fitted(pairs, after_breach) + _fitted(later - pairs, n - 1 - after_breach)
    return 2 * (apart - _fitted(later, n - 1))


def _patterns(n: int, counts: Ints, most_pairs: int) -> tuple[Ints, Floats, Floats]:
    """Each pattern's breaches, the log of the number of sequences that have it, and its ratio.

    k breaches fall into k − pairs runs, with runs of quiet days between and around them.
    """
    grid = np.meshgrid(counts, np.arange(most_pairs + 1), [0, 1], [0, 1])
    k, pairs, first, last = (axis.ravel() for axis in grid)
    runs = k - pairs
    quiet_runs = runs + 1 - first - last
    possible = _fits(k, runs) & _fits(n - k, quiet_runs) & (runs >= np.maximum(first, last))
    k, pairs, first, last, runs, quiet_runs = (
        column[possible] for column in (k, pairs, first, last, runs, quiet_runs)
    )
    logs = nulls.log_factorials(n)
    ways = _splits(k, runs, logs) + _splits(n - k, quiet_runs, logs)
    return k, ways, _dependence(n, k, pairs, first, last)


def _fits(days: Ints, runs: Ints) -> Bools:
    return (runs <= days) & (runs >= np.minimum(days, 1))


def _splits(days: Ints, runs: Ints, logs: Floats) -> Floats:
    """The log of the number of ways to cut so many days into so many runs."""
    places, cuts = np.maximum(days - 1, 0), np.maximum(runs - 1, 0)
    return logs[places] - logs[cuts] - logs[places - cuts]


@functools.lru_cache(maxsize=8)
def _joint_law(n: int, p: float) -> tuple[Floats, Floats]:
    counts = np.flatnonzero(nulls.binomial(n, p) > NEGLIGIBLE)
    usual = counts[-1] ** 2 / n
    k, ways, ratios = _patterns(n, counts, math.ceil(usual + 6 * math.sqrt(usual) + 10))
    return np.exp(ways + k * math.log(p) + (n - k) * math.log1p(-p)), ratios + _coverage(k, n, p)
