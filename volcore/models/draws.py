"""The random numbers of a simulation ahead, laid out so that few paths measure a far tail.

A draw is a rank u in (0, 1) among the innovations. Half of the paths draw it evenly. The others
lean towards the low ranks, with the density k u^(k − 1), and each path is weighted by its chance
under even draws over its chance under this mixture (Hesterberg 1995). No weight is above two.
Within a period the draws are stratified, and they do not depend on how many periods follow.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from volcore.series.arrays import Floats

# Each k has as many paths. The smaller it is, the shorter the horizon whose tail it reaches.
_LEANS = np.array([1.0, 1.0, 1.0, 1.0, 0.35, 0.5, 0.65, 0.8])[:, None]
_MOST_KEPT = 500_000  # draws


def draws(paths: int, horizon: int, seed: int) -> Iterable[tuple[Floats, Floats]]:
    """For each period, the paths' ranks, and their weights so far, which add up to one."""
    return (_kept if paths * horizon <= _MOST_KEPT else _made)(paths, horizon, seed)


@functools.lru_cache(maxsize=8)
def _kept(paths: int, horizon: int, seed: int) -> tuple[tuple[Floats, Floats], ...]:
    return tuple(_made(paths, horizon, seed))


def _made(paths: int, horizon: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    rng, each = np.random.default_rng(seed), -(-paths // len(_LEANS))
    even = int(np.sum(_LEANS == 1))
    groups = [each * even] + [each] * (len(_LEANS) - even)
    power, total = np.repeat(1 / _LEANS, each), 0.0
    for period in range(1, horizon + 1):
        strata = [(rng.permutation(size) + 1 - rng.random(size)) / size for size in groups]
        logs = power * np.log(np.concatenate(strata))
        total = total + logs
        ratios = np.minimum(period * np.log(_LEANS) + (_LEANS - 1) * total, 500.0)
        weights = 1 / np.exp(ratios).sum(axis=0)
        yield np.minimum(np.exp(logs), 1 - 1e-12), weights / weights.sum()
