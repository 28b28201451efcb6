"""A range or realized variance as the proxy that forecasts are scored against.

Both leave out the night, and a biased proxy spoils QLIKE's ranking (Patton 2011). So each day's is
multiplied by Σ ε² / Σ x over the days of the window from which that day was forecast.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.series import periods
from volcore.series.arrays import Floats, Ints, index_of
from volcore.series.calendar import Covariate
from volcore.series.matching import numbers, on_index
from volcore.series.order import is_dated
from volcore.series.sample import Sample

LEAST_DAYS = 20  # of the measure in a window, from which its scale is taken


def beside(measure: Any, sample: Sample) -> Floats:
    """The measure of each return's own period, or NaN: from an array, a Series or a Covariate."""
    if isinstance(measure, str):
        raise InputError(f"the proxy must be each day's variance, not the name '{measure}'")
    if isinstance(measure, Covariate):
        values = _of_periods(measure, sample)
    elif index_of(measure) is not None and sample.index is not None:
        values = on_index(measure, sample.index, "the proxy")
    else:
        values, given = numbers(measure, "the proxy"), len(sample.presample) + len(sample)
        if len(values) != given:
            raise InputError(f"the proxy has {len(values)} values for {given} returns")
        values = values[len(sample.presample) :]
    if (values < 0).any():
        raise InputError("the proxy must not be negative: give each day's variance")
    if (known := np.count_nonzero(np.isfinite(values) & (values > 0))) < LEAST_DAYS:
        raise InputError(f"the proxy has a value for only {known} of the returns")
    return np.where(np.isfinite(values), values, np.nan)


def rescaled(
    measure: Floats, squares: Floats, sample: Sample, starts: Ints, ends: Ints, means: Floats
) -> Floats:
    """The proxy of the row after each window, whose mean has these coefficients.

    Where that row has no measure, or its window too few, its squared error in ``squares`` serves.
    """
    proxy, known = squares.copy(), ~np.isnan(measure)
    for i in np.flatnonzero(known[ends]):
        days = slice(starts[i], ends[i])
        x = measure[days][known[days]]
        if np.count_nonzero(x) >= LEAST_DAYS:
            eps = sample.window(starts[i], ends[i]).residuals(means[i])[known[days]]
            proxy[i] = measure[ends[i]] * (eps @ eps) / x.sum()
    return proxy


def _of_periods(measure: Covariate, sample: Sample) -> Floats:
    if not is_dated(sample.index):
        raise InputError(f"{measure.name} is dated, so the returns must be a dated Series too")
    days = periods.as_days(sample.index)
    if measure.frequency != (frequency := periods.detect_frequency(days)):
        raise InputError(f"the proxy is {measure.frequency}, and the returns are {frequency}")
    rows = np.minimum(np.searchsorted(measure.period_end, days), len(measure.values) - 1)
    within = (measure.period_start[rows] <= days) & (days <= measure.period_end[rows])
    return np.where(within, measure.values[rows], np.nan)
