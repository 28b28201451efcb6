"""A made-up market with intraday prices, and so with highs, lows and a realized variance."""

import functools

import numpy as np
import pandas as pd

from volcore.series.ranges import parkinson, realized_variance

BARS = 26


@functools.cache
def bars(n, seed=0):
    """Each day's prices, under a stochastic volatility of which the night has a third."""
    rng, level = np.random.default_rng(seed), np.zeros(n)
    for t in range(1, n):
        level[t] = 0.96 * level[t - 1] + 0.25 * rng.standard_normal()
    shares = np.sqrt([1 / 3, *[2 / 3 / BARS] * BARS])
    moves = np.exp(level / 2)[:, None] * shares * rng.standard_normal((n, BARS + 1))
    prices = 100 * np.exp(moves.cumsum() / 100).reshape(n, -1)
    return pd.DataFrame(prices, pd.bdate_range("2010-01-04", periods=n))


def measures(prices):
    """The returns, and the range and realized variances."""
    close, days = prices.iloc[:, -1], prices.index.to_numpy().astype("datetime64[D]")
    seconds = np.tile(900.0 * np.arange(BARS + 1), len(days))
    realized = realized_variance(days.repeat(BARS + 1), seconds, prices.to_numpy().ravel())[1]
    return (
        100 * np.log(close).diff().dropna(),
        parkinson(prices.max(axis=1), prices.min(axis=1), close),
        pd.Series(realized, prices.index, name="realized"),
    )
