"""Recognising a covariate that was made from the returns themselves.

A bootstrap draw has new returns, so such a covariate must be made anew. Kept as it is, it would
be independent of the draw, and the draws would not share the null distribution of the statistic.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from volcore.inference.covariates import Driver
from volcore.models.base import Fit
from volcore.series.arrays import Floats
from volcore.series.calendar import Covariate

MAX_WINDOW = 260

Maker = Callable[[Fit], Floats]

_MAKERS: tuple[Maker, ...] = (
    lambda fit: fit.sample.y**2,
    lambda fit: fit.eps**2,
    lambda fit: fit.z**2,
    lambda fit: np.abs(fit.sample.y),
    lambda fit: np.abs(fit.z),
    lambda fit: fit.sample.y,
    lambda fit: fit.z,
)
# The share of a covariate's changes that rounding, or a mean taken out, may leave unexplained.
_TOLERANCE = 1e-4


def rebuilding(driver: Driver, fit: Fit, by_return: bool) -> Driver:
    """The covariate as a function of the fit, if it is one; else as it is.

    A ``Covariate`` may say that it is one. For a test that reads it ``by_return``, it also is if,
    up to its level and units, it is the square, size or value of the returns or of z, or a rolling
    mean of that over at most ``MAX_WINDOW`` returns.
    """
    source = driver.source
    if callable(source):
        return driver
    if by_return and (maker := _recognise(driver, fit)):
        return Driver(driver.name, maker, driver.sample)
    if isinstance(source, Covariate) and source.made_from:
        return Driver(
            driver.name, lambda new: source.rebuilt(new.sample.index, new.sample.y), driver.sample
        )
    return driver


def _recognise(driver: Driver, fit: Fit) -> Maker | None:
    changes = np.diff(driver.raw_lags(fit, 1)[0, 1:], prepend=np.nan)
    mismatch, window, position = min(
        (*_best_window(changes, make(fit)[:-1]), position) for position, make in enumerate(_MAKERS)
    )
    if mismatch > _TOLERANCE:
        return None
    return functools.partial(_rolling_sum, _MAKERS[position], window)


def _best_window(changes: Floats, series: Floats) -> tuple[float, int]:
    """1 − R² and N, for the N at which the changes are closest to series[t] − series[t − N]."""
    longest = min(MAX_WINDOW, len(series) // 3)
    known = ~np.isnan(changes[longest:])
    changes = np.where(known, changes[longest:], 0.0)
    earlier = np.correlate(series[:-1] - series.mean(), changes)[::-1]
    window = 1 + int(np.abs(changes @ (series[longest:] - series.mean()) - earlier).argmax())
    steps = (series[longest:] - series[longest - window : -window]) * known
    size = (changes @ changes) * (steps @ steps)
    return (float(1 - (changes @ steps) ** 2 / size) if size else 1.0), window


def _rolling_sum(make: Maker, window: int, fit: Fit) -> Floats:
    values = make(fit)
    return np.concatenate(
        [np.full(window - 1, np.nan), np.convolve(values, np.ones(window), "valid")]
    )
