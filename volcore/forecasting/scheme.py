"""Which days are forecast, from which window, and when the parameters are estimated.

An origin is the number of a sample's rows that are known, and so also the row that is forecast.
"""

from __future__ import annotations

import contextlib
import datetime
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.models.base import MIN_OBSERVATIONS
from volcore.series.arrays import Ints
from volcore.series.sample import Sample

_MOST = 10**9


@dataclass(frozen=True)
class Scheme:
    """The settings of a forecast exercise.

    Attributes
    ----------
    start : the first window, as a share of the returns or a number of them, or else the date of
        the first day to forecast
    window : the length of a rolling window; None for an expanding one
    refit : the steps between estimates, or ``never`` for one fixed fit
    """

    start: Any = 0.2
    window: int | None = None
    refit: int | str = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", _start(self.start))
        if self.window is not None:
            window = whole_number(self.window, "window", MIN_OBSERVATIONS, _MOST)
            object.__setattr__(self, "window", window)
        if self.refit != "never":
            refit = whole_number(self.refit, "refit, unless it is 'never',", 1, _MOST)
            object.__setattr__(self, "refit", refit)

    @property
    def key(self) -> dict[str, Any]:
        """The settings, as JSON can hold them."""
        start = self.start.isoformat() if isinstance(self.start, datetime.date) else self.start
        return {"start": start, "window": self.window, "refit": self.refit}

    def first_origin(self, sample: Sample) -> int:
        """The first row that is forecast. A share too small for a full window is raised."""
        lags = len(sample.presample)
        total = len(sample) + lags
        if isinstance(self.start, float):
            first = max(math.floor(self.start * total + 1e-9) - lags, self._earliest)
            if first > len(sample):
                raise InputError(
                    f"too few observations to forecast: {total} returns, "
                    f"and the first window takes {first + lags}"
                )
            return first
        first = (
            self.start - lags if isinstance(self.start, int) else _rows_before(sample, self.start)
        )
        if first > len(sample):
            raise InputError(f"the forecasts start after {self.start} returns, of only {total}")
        if first < self._earliest:
            raise InputError(
                f"only {first + lags} returns precede the forecasts' start, {self.start}, "
                f"and the first window takes {self._earliest + lags}"
            )
        return first

    def estimated_at(self, origins: Ints, first: int) -> Ints:
        """For each origin, the origin whose window gave its parameters.

        A share moves ``first`` as the sample grows. The refits then fall on the multiples of their
        step, so that a forecast does not depend on where the exercise began; ``first`` stands in
        for a multiple that would have under half its data.
        """
        if isinstance(self.refit, str):
            return np.full(len(origins), first)
        if not isinstance(self.start, float):
            return origins - (origins - first) % self.refit
        multiples = origins - origins % self.refit
        return np.where(multiples >= max(self._earliest, first / 2), multiples, first)

    def starts(self, origins: Ints) -> Ints:
        """The first row of each origin's window."""
        return np.zeros_like(origins) if self.window is None else origins - self.window

    def __str__(self) -> str:
        window = "expanding window" if self.window is None else f"rolling window of {self.window}"
        refits = {"never": "one fixed fit", 1: "a refit at every step"}
        return f"{window}, {refits.get(self.refit, f'a refit every {self.refit} steps')}"

    @property
    def _earliest(self) -> int:
        return self.window or MIN_OBSERVATIONS


def _start(start: Any) -> float | int | datetime.date:
    if isinstance(start, Integral) and int(start) > 1:
        return int(start)
    if isinstance(start, Real) and 0 < float(start) < 1:
        return float(start)
    if isinstance(start, str | datetime.date | np.datetime64):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(str(start)).date()
    raise InputError(
        "start must be a share between 0 and 1, a whole number of returns, "
        f"or a date such as 2012-01-19, not {start!r}"
    )


def _rows_before(sample: Sample, day: datetime.date) -> int:
    import pandas as pd

    index = sample.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if index is None or index.inferred_type not in ("datetime64", "datetime", "date"):
        raise InputError(f"the forecasts start on a date, {day}, but the returns have no dates")
    dates = pd.DatetimeIndex(index).tz_localize(None)
    if pd.Timestamp(day) > dates[-1]:
        raise InputError(f"the forecasts start on {day}, after the last return, {dates[-1].date()}")
    return int(dates.searchsorted(pd.Timestamp(day)))
