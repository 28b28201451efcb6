"""Whether a plain series is autocorrelated, where nothing was estimated from it."""

from __future__ import annotations

import numpy as np

from volcore.inference.lm import explained_share
from volcore.inference.result import Outcome, Untestable, chi_squared, require_length
from volcore.inference.terms import autocorrelations, lagged
from volcore.series.arrays import Floats


def autoregression_test(series: Floats, lags: int) -> Outcome:
    """(T − p) R² of a series on a constant and its p lags, and its mean autocorrelation there."""
    require_length(len(series), lags)
    share = explained_share(series[lags:], lagged(series, lags)[:, lags:])
    mean = float(autocorrelations(series, lags).mean())
    return chi_squared((len(series) - lags) * share, lags, autocorrelation=mean)


def ljung_box_of(series: Floats, lags: int) -> Outcome:
    """The Ljung–Box test of a series, with its correlogram and the 95% band for one lag."""
    n = len(series)
    require_length(n, lags)
    rho = autocorrelations(series, lags)
    if np.isnan(rho[0]):
        raise Untestable("singular", "the series under test does not vary")
    statistic = n * (n + 2) * float(rho**2 @ (1 / (n - np.arange(1, lags + 1))))
    return chi_squared(statistic, lags, correlogram=tuple(rho.tolist()), band=1.96 / n**0.5)
