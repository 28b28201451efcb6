"""Covariates as the tests read them: lagged, centred, and only once they were public."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.inference.caveats import DOMINANT_SHARE
from volcore.inference.result import Untestable, join_notes
from volcore.models.base import Fit
from volcore.series import calendar
from volcore.series.arrays import Floats, index_of
from volcore.series.calendar import Covariate, as_covariate
from volcore.series.sample import Sample

# The least share of the returns for which a covariate must be known.
MIN_COVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Driver:
    """One covariate beside one sample.

    Attributes
    ----------
    source : what the user gave: a ``Covariate``, a Series, an array with one value per return, or
        a function of a fit that gives one of those. A function is called anew on each redraw.
    cache : room for what does not change from one bootstrap draw to the next.
    """

    name: str
    source: Any
    sample: Sample
    cache: dict[Any, Any] = field(default_factory=dict)

    def lags(self, fit: Fit, count: int) -> tuple[Floats, str]:
        """The latest values before each return, one row per lag, and any caveat.

        The rows are centred and scaled. An unknown value counts as the mean: the rows are still
        known in advance, which is all that the tests' null distributions ask.
        """
        if callable(self.source):
            return self._centred(self.raw_lags(fit, count))
        if count not in self.cache:
            self.cache[count] = self._centred(self.raw_lags(fit, count))
        return self.cache[count]

    def value(self, fit: Fit) -> Any:
        """The covariate beside this fit: a ``Covariate``, a Series or an array."""
        return self.source(fit) if callable(self.source) else self.source

    def raw_lags(self, fit: Fit, count: int) -> Floats:
        """The latest values before each return, one row per lag, NaN where there is none."""
        source, index = self.value(fit), self.sample.index
        if index_of(source) is not None and not source.count():
            return np.full((count, len(self.sample)), np.nan)
        if (covariate := as_covariate(source, index, self.name)) is not None:
            return covariate.lags(index, count).T
        if index is not None and index_of(source) is not None:
            source = _on_labels(source, index, len(self.sample.presample))
        return self._shifted(source, count)

    def _shifted(self, source: Any, count: int) -> Floats:
        n, presample = len(self.sample), len(self.sample.presample)
        try:
            rows = calendar.lagged(source, None, count).T
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if len(source) not in (n, n + presample):
            raise InputError(
                f"the covariate '{self.name}' has {len(source)} values for {n + presample} "
                "returns: give one for each return, or give both their dates"
            )
        return rows[:, -n:]

    def _centred(self, rows: Floats) -> tuple[Floats, str]:
        known = ~np.isnan(rows)
        n, counts = rows.shape[1], known.sum(axis=1, keepdims=True)
        coverage = f"'{self.name}' is known before {counts[0, 0]:,} of the {n:,} returns"
        if counts.min() < MIN_COVERAGE * n:
            if counts[0, 0] >= MIN_COVERAGE * n:
                raise Untestable("too_short", f"'{self.name}' is too short for {len(rows)} lags")
            raise Untestable("covariate_gaps", f"{coverage}: fit the period that it covers")
        rows = np.ascontiguousarray(np.where(known, rows, 0.0))
        size = np.abs(rows).max()
        rows = (rows - rows.sum(axis=1, keepdims=True) / counts) * known
        spread = np.abs(rows[0]).max()
        if spread <= 1e-10 * size:
            raise Untestable("constant_covariate", f"'{self.name}' is constant over the sample")
        rows /= spread
        gaps = f"{coverage}; the rest take its mean" * bool(counts[0, 0] < n - 1)
        spike = f"one value makes most of the variance of '{self.name}', so the p-value is rough"
        return rows, join_notes(gaps, spike * bool(rows[0] @ rows[0] < 1 / DOMINANT_SHARE))


def covariate_lags(fit: Fit, drivers: Sequence[Driver], count: int) -> tuple[Floats, str]:
    """The lags of several covariates, stacked, and their caveats."""
    rows, notes = zip(*(driver.lags(fit, count) for driver in drivers), strict=True)
    return np.concatenate(rows), join_notes(*notes)


def bind(x: Any, sample: Sample) -> tuple[Driver, ...]:
    """The covariates in ``x``: one, or a mapping, list, DataFrame or matrix of them."""
    if x is None:
        return ()
    if isinstance(x, Mapping) or hasattr(x, "columns"):
        return tuple(Driver(str(name), source, sample) for name, source in x.items())
    if isinstance(x, np.ndarray) and x.ndim == 2:
        if x.shape[1] > x.shape[0]:
            raise InputError(f"the covariates have the shape {x.shape}: give one in each column")
        x = list(x.T)
    if not isinstance(x, list | tuple) or (x and not _is_covariate(x[0])):
        x = [x]
    names = [f"x{i + 1}" for i in range(len(x))] if len(x) > 1 else ["x"] * len(x)
    return tuple(
        Driver(str(getattr(source, "name", None) or name), source, sample)
        for name, source in zip(names, x, strict=True)
    )


def _is_covariate(value: Any) -> bool:
    return isinstance(value, Covariate) or callable(value) or np.ndim(value) > 0


def _on_labels(source: Any, index: Any, presample: int) -> Any:
    """An undated Series, cut to the returns' rows where its labels hold them in one stretch."""
    if source.index.is_unique and index[0] in source.index:
        first = source.index.get_loc(index[0])
        if source.index[first : first + len(index)].equals(index):
            start = first - presample if first >= presample else first
            return source.iloc[start : first + len(index)]
    return source
