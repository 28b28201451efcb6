"""A series' own range or realized variance, which must be drawn together with its returns."""

from __future__ import annotations

import numpy as np

from volcore.models.covariate import WithCovariate
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample

OWN = ("realized", "range")  # the better measure first
# Over h, a day's range has a correlation of about 0.7 with |z|, and an implied variance 0.1.
_TOGETHER = 0.2
# A realized variance follows h closely, and what h leaves of it hardly lasts a day.
_FOLLOWS, _LASTS = 0.5, 0.4


def same_day(table: LagTable, start: int, end: int) -> Floats:
    """What became known at the close of each of these days; NaN where nothing new did."""
    rows = table.rows[start : end + 1]
    return np.where(rows[1:] > rows[:-1], table.values[rows[1:], 0], np.nan)


def is_informed(
    model: WithCovariate, sample: Sample, starts: Ints, ends: Ints, least: int
) -> Bools:
    """Whether each window has so many values of a model's covariate, and one for the day after."""
    table = model.lag_table(sample, "windows")
    known = ~np.isnan(table.values[table.rows, 0])
    counts = np.cumsum(known)
    return known[ends] & (counts[ends] - counts[starts] >= least)


def is_measure(z: Floats, h: Floats, x: Floats) -> bool:
    """Whether a covariate behaves as a measure of its own day's variance."""
    known = np.isfinite(x)
    if 2 * known.sum() < len(z) or x[known].min() < 0:
        return False
    size, scale = np.sqrt(x[known]), np.sqrt(h[known])
    rest = size / scale
    with np.errstate(all="ignore"):
        pairs = ((np.abs(z[known]), rest), (size, scale), (rest[1:], rest[:-1]))
        together, follows, lasts = (np.corrcoef(*pair)[0, 1] for pair in pairs)
    return bool(together > _TOGETHER or (follows > _FOLLOWS and lasts < _LASTS))


class Pairs:
    """Each day's z with its measure over its variance.

    A drawn z gets the ratio of its own day, and any other that of the day whose z is nearest. So
    the pairs hold under a law too, and along the paths of a combination.
    """

    def __init__(self, z: Floats, ratios: Floats) -> None:
        known = np.isfinite(ratios)
        order = np.argsort(z[known], kind="stable")
        self.ratios = ratios[known][order]
        levels, self._first, self._ties = np.unique(
            z[known][order], return_index=True, return_counts=True
        )
        self._edges, self._rng = (levels[1:] + levels[:-1]) / 2, np.random.default_rng(0)

    def beside(self, z: Floats) -> Floats:
        """The ratio for each z. Days of one z, as those of a zero return, share it at random."""
        nearest = np.searchsorted(self._edges, z)
        tie = self._rng.random(np.shape(z)) * self._ties[nearest]
        return self.ratios[self._first[nearest] + tie.astype(np.intp)]
