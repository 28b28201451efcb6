"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from volcore.common.display import Frozen, Printable, table
from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.forecasting.loss import side_by_side
from volcore.forecasting.pairwise import ROUNDING, default_lags, fewest_days, overlap
from volcore.models.ahead import checked_horizons
from volcore.series.arrays import Floats

LEVEL = 0.10
DRAWS = 999
MAX_DRAWS = 100_000
MAX_MODELS = 200


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet(Printable):
    """The models that cannot be told from the best.

    Attributes
    ----------
    p_values : for each model, the highest level at which it is in the set; the best has 1.
    mean_losses : over the ``n_obs`` days on which every loss is known.
    """

    p_values: Mapping[str, float]
    mean_losses: Mapping[str, float]
    level: float
    n_obs: int

    @property
    def included(self) -> tuple[str, ...]:
        """The models in the set, from the smallest mean loss on."""
        return tuple(name for name in self._ranked if self.p_values[name] >= self.level)

    @property
    def excluded(self) -> tuple[str, ...]:
        """The others."""
        return tuple(name for name in self._ranked if self.p_values[name] < self.level)

    def summary(self) -> str:
        """The set as plain text."""
        rows = [("", "mean loss", "p-value", "")]
        for name in self._ranked:
            mark = "in the set" * (self.p_values[name] >= self.level)
            rows.append((name, f"{self.mean_losses[name]:.6g}", f"{self.p_values[name]:.3f}", mark))
        return (
            f"{100 - 100 * self.level:g}% model confidence set, {self.n_obs:,} days\n{table(rows)}"
        )

    @property
    def _ranked(self) -> list[str]:
        return sorted(self.mean_losses, key=self.mean_losses.__getitem__)


def model_confidence_set(
    losses: Any,
    level: float = LEVEL,
    *,
    draws: int = DRAWS,
    block: int | None = None,
    seed: int = 0,
    horizon: int = 1,
) -> ConfidenceSet:
    """The set that holds the models of least expected loss with probability 1 − ``level``.

    t[i, j] is the mean of loss i − loss j over its bootstrap standard error. The model with the
    largest t against any other leaves, for as long as the range statistic max |t[i, j]| rejects
    that those left are equal (Hansen, Lunde and Nason 2011). The bootstrap draws circular blocks
    of days; a p-value is (1 + exceedances)/(1 + draws), and never below an earlier one.

    Parameters
    ----------
    losses : DataFrame, mapping of series, or array with one column per model
        In any units. Days on which any loss is NaN are left out.
    block : the days in a block; by default as many as ``diebold_mariano`` has lags
    horizon : the periods that each day's forecast covers, so that their errors overlap
    """
    if not 0 < level < 1:
        raise InputError(f"the level must be between 0 and 1, not {level!r}")
    columns = _columns(losses)
    rows = side_by_side({f"losses of {name}": column for name, column in columns.items()})[0]
    rows = rows.compress(~np.isnan(rows).any(axis=0), axis=1)
    n, fewest = rows.shape[1], fewest_days(*checked_horizons([horizon]))
    if n < fewest:
        raise InputError(f"only {n} days have every model's loss, and the set needs {fewest}")
    for name, row in zip(columns, rows, strict=True):
        if np.isinf(row).any():
            raise InputError(f"a loss of {name} is infinite")
    p_values = set_p_values(
        rows,
        whole_number(draws, "draws", 19, MAX_DRAWS),
        None if block is None else whole_number(block, "block", 1, n // 2),
        whole_number(seed, "seed", 0, 2**64),
        horizon,
    )
    return ConfidenceSet(
        Frozen(zip(columns, p_values.tolist(), strict=True)),
        Frozen(zip(columns, rows.mean(axis=1).tolist(), strict=True)),
        level,
        n,
    )


def set_p_values(
    rows: Floats, draws: int = DRAWS, block: int | None = None, seed: int = 0, horizon: int = 1
) -> Floats:
    """Each model's p-value, from one row of finite losses per model."""
    # Only differences matter, and each day's common part can be far larger than they are.
    excess = rows - rows.min(axis=0)
    means = excess.mean(axis=1)
    block = block or default_lags(rows.shape[1], horizon)
    errors = _resampled_means(excess - means[:, None], draws, block, seed)
    spread = np.array([_root_mean_square(row - errors) for row in errors])
    if horizon > 1:  # long blocks give a spread that is as low and as noisy as Bartlett's
        share, df = overlap(rows.shape[1], block - 1, horizon)
        errors = errors / np.sqrt(
            share * np.random.default_rng([seed, 1]).chisquare(df, draws) / df
        )
    gaps = means[:, None] - means
    sizes = ROUNDING * np.abs(rows).mean(axis=1)
    noise = np.minimum(sizes[:, None], sizes)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(np.abs(gaps) <= noise, 0.0, gaps / spread)
    spread[spread <= noise] = np.inf
    # The order of leaving depends on t alone, so the sets can be built up from the last one.
    order, statistics = _elimination(t)
    p_values, largest = np.ones(len(rows)), np.zeros(draws)
    for step in reversed(range(len(rows) - 1)):
        model, rest = order[step], order[step + 1 :]
        resampled = np.abs(errors[model] - errors[rest]) / spread[model, rest, None]
        largest = np.maximum(largest, resampled.max(axis=0))
        p_values[model] = (1 + np.sum(largest >= statistics[step])) / (1 + draws)
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values


def _elimination(t: Floats) -> tuple[list[int], list[float]]:
    """The models from the first to leave on, and the range statistic as each leaves."""
    t = t.copy()
    order, statistics = [], []
    for _ in range(len(t)):
        worst = int(t.argmax()) // len(t)
        order.append(worst)
        statistics.append(float(t.max()))
        t[worst, :] = t[:, worst] = -np.inf
    return order, statistics


def _resampled_means(rows: Floats, draws: int, block: int, seed: int) -> Floats:
    """Each row's mean in each bootstrap sample, from the sums of its blocks."""
    n = rows.shape[1]
    totals = np.zeros((n + block + 1, len(rows)))
    np.cumsum(np.concatenate([rows.T, rows.T[:block]]), axis=0, out=totals[1:])
    whole, short = totals[block : n + block], totals[n % block : n + n % block]
    sums = np.concatenate([whole - totals[:n], short - totals[:n]])
    return np.ascontiguousarray((_blocks(n, block, draws, seed) @ sums).T) / n


@functools.lru_cache(maxsize=4)
def _blocks(n: int, block: int, draws: int, seed: int) -> Any:
    """A sparse matrix that picks each draw's whole blocks, and the short one that fills it up."""
    from scipy.sparse import csr_array

    count = n // block + 1
    starts = np.random.default_rng(seed).integers(n, size=(draws, count), dtype=np.int32)
    starts[:, -1] += n
    rows = np.arange(draws + 1, dtype=np.int32) * count
    return csr_array((np.ones(starts.size), starts.ravel(), rows), shape=(draws, 2 * n))


def _root_mean_square(rows: Floats) -> Floats:
    size = np.maximum(np.abs(rows).max(axis=1), np.finfo(float).tiny)
    scaled = rows / size[:, None]
    return size * np.sqrt(np.einsum("ij,ij->i", scaled, scaled)) / math.sqrt(rows.shape[1])


def _columns(losses: Any) -> dict[str, Any]:
    if isinstance(losses, Mapping) or hasattr(losses, "columns"):
        named = list(losses.items())
    elif np.ndim(losses) == 2:
        named = list(enumerate(np.asarray(losses).T))
    else:
        raise InputError("the losses must have one column per model")
    columns = {str(name): column for name, column in named}
    if not 0 < len(named) <= MAX_MODELS or len(columns) < len(named):
        raise InputError(f"the losses must have 1 to {MAX_MODELS} columns, with different names")
    return columns
