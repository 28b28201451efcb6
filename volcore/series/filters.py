"""Linear recursions on a series."""

import math

import numpy as np

from volcore.common.jit import jit
from volcore.series.arrays import Floats, Ints


@jit
def autoregression(shocks: Floats, coefficients: Floats, presample: Floats) -> Floats:
    """The presample, followed by y[t] = shocks[t] + Σ coefficients[i] y[t − 1 − i]."""
    lags = len(coefficients)
    values = np.empty(lags + len(shocks))
    for t in range(lags):
        values[t] = presample[t]
    for t in range(len(shocks)):
        total = shocks[t]
        for i in range(lags):
            total += coefficients[i] * values[lags + t - 1 - i]
        values[lags + t] = total
    return values


@jit
def growth_rate(coefficients: Floats, regimes: Ints) -> float:
    """The mean log growth of y[t] = Σ coefficients[regimes[t − 1 − i], i] y[t − 1 − i]."""
    lags = coefficients.shape[1]
    recent, growth = np.ones(lags), 0.0
    for t in range(lags, len(regimes)):
        following = 0.0
        for i in range(lags):
            following += coefficients[regimes[t - 1 - i], i] * recent[i]
        size = max(abs(following), 1e-300)
        for i in range(lags - 1, 0, -1):
            recent[i] = recent[i - 1]
            size = max(size, abs(recent[i]))
        recent[0] = following
        for i in range(lags):
            recent[i] /= size
        growth += math.log(size)
    return growth / (len(regimes) - lags)


@jit
def multiplicative(
    ratios: Floats,
    constant: float,
    weights: Floats,
    low: float,
    high: float,
    usual: float,
    log: bool,
    correction: float,
) -> Floats:
    """The forecasts f of x = f × ratio, from an autoregression in x or in log x.

    A fit that is not from ``low`` to ``high`` is ``usual``, as are the values before the first.
    """
    lags = len(weights)
    values, forecasts = np.full(lags + len(ratios), usual), np.empty(len(ratios))
    for t in range(len(ratios)):
        fitted = constant
        for i in range(lags):
            fitted += weights[i] * values[lags + t - 1 - i]
        fitted = fitted if low <= fitted <= high else usual
        forecasts[t] = correction * math.exp(fitted) if log else fitted
        x = forecasts[t] * ratios[t]
        values[lags + t] = math.log(x) if log else x
    return forecasts
