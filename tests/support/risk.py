"""Returns whose true forecasts are known."""

import numpy as np
import pandas as pd
from scipy import stats


def true_forecasts(n, seed, nu=None, confidence=0.99, gamma=0.0):
    """Daily GJR returns in percent, normal or t, with their variance, VaR, ES and PIT."""
    rng, p = np.random.default_rng(seed), 1 - confidence
    if nu is None:
        z, q = rng.standard_normal(n), stats.norm.ppf(p)
        pit, e = stats.norm.cdf(z), -stats.norm.pdf(q) / p
    else:
        t, s, edge = rng.standard_t(nu, n), (1 - 2 / nu) ** 0.5, stats.t.ppf(p, nu)
        z, q, pit = s * t, s * edge, stats.t.cdf(t, nu)
        e = -s * stats.t.pdf(edge, nu) * (nu + edge**2) / (nu - 1) / p
    h = np.ones(n)
    for t, shock in enumerate(z[:-1]):
        h[t + 1] = 0.02 + (0.89 + (0.09 - gamma / 2 + gamma * (shock < 0)) * shock**2) * h[t]
    columns = {"returns": z * h**0.5, "variance": h, "var": -q * h**0.5, "es": -e * h**0.5}
    return pd.DataFrame(columns | {"pit": pit}, pd.bdate_range("2010-01-04", periods=n))


def riskmetrics(returns):
    """The variance for each day, from the returns before it."""
    squares = returns**2
    squares.iloc[0] = squares.iloc[:30].mean()
    return squares.ewm(alpha=0.06, adjust=False).mean().shift(1)
