"""Francq, Wintenberger and Zakoïan's tests of an EGARCH, written out as the paper has them.

volspec refuses to test estimates that are not an optimum, and frees its statistics of the units.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import chdtrc

import volcore
from benchmarks.validation.empirical import FWZ, Cells, located, printed_cells
from volcore.inference.terms import lagged
from volcore.models import get_model
from volcore.models.base import Fit
from volcore.series.arrays import Floats

CURRENCIES = ("USD", "JPY", "GBP", "CHF", "CAD")


def portmanteau(fit: Fit, lags: int) -> float:
    """The p-value of Theorem 5.1."""
    u = fit.z**2 - 1
    past, n, excess = lagged(u, lags), fit.n_obs, np.mean(u**2)
    k = past @ fit.d / n
    variance = excess**2 * np.eye(lags) - excess * k @ np.linalg.solve(fit.d.T @ fit.d / n, k.T)
    return _p_value(past @ u / np.sqrt(n), variance)


def lm(fit: Fit, lags: int) -> float:
    """The p-value of Theorem 4.2, with the variance as printed."""
    falls, sizes = fit.eps < 0, np.abs(fit.eps)
    logs = 2 * np.log(np.maximum(sizes, sizes[sizes > 0].min()))
    r = fit.response(lagged([falls.astype(float), logs * ~falls, logs * falls], lags))
    u, n = fit.z**2 - 1, fit.n_obs
    psi, inverse = r @ fit.d / n, np.linalg.inv(fit.d.T @ fit.d / n)
    k12 = -(psi - np.outer(r.mean(axis=1), fit.d.mean(axis=0))) @ inverse
    variance = np.cov(r, bias=True) + psi @ inverse @ psi.T + k12 @ psi.T + psi @ k12.T
    return _p_value(r @ u / np.sqrt(n), np.mean(u**2) * variance)


def _p_value(score: Floats, variance: Floats) -> float:
    return float(chdtrc(len(score), max(score @ np.linalg.solve(variance, score), 0.0)))


def at_printed_estimates(data: Path) -> tuple[dict[str, Cells], list[float]]:
    """Tables 2, 3 and 7 at the EGARCH estimates of Table 1, and condition (4.2) at each."""
    rates = pd.read_csv(located("data/eurofxref-hist.zip", data), index_col=0, parse_dates=True)
    returns = 100 * np.log(rates.sort_index().loc[:"2015-05-14", CURRENCIES]).diff().dropna()
    printed = {(c["row"], c["column"]): float(c["published"]) for c in printed_cells(f"{FWZ}-1")}
    tables: dict[str, Cells] = {f"{FWZ}-{number}": {} for number in (2, 3, 7)}
    conditions = []
    for currency in CURRENCIES:
        row, whole = f"{currency} egarch", returns[currency]
        params = {name: printed[row, name] for name in get_model("egarch").parameters}
        fit = volcore.fit(whole[:"2012-01-18"], "egarch", "zero", params=params)
        conditions.append(fit.details["invertibility"])
        for lags in range(1, 13):
            tables[f"{FWZ}-2"][row, str(lags)] = portmanteau(fit, lags)
            tables[f"{FWZ}-3"][row, str(lags)] = lm(fit, lags)
        for loss, p_value in _forecast_p_values(whole.to_numpy(), fit).items():
            tables[f"{FWZ}-7"][row, loss] = p_value
    return tables, conditions


def _forecast_p_values(returns: Floats, egarch: Fit) -> dict[str, float]:
    n = egarch.n_obs
    fits = volcore.fit(returns[:n], "loggarch", "zero"), egarch
    squares = returns[n:] ** 2
    forecasts = [volcore.fit(returns, fit.model, "zero", params=fit.params).h[n:] for fit in fits]
    errors = np.array([squares - h for h in forecasts])
    logs = np.log([squares[squares > 0] / h[squares > 0] for h in forecasts])
    losses = {"mse": errors**2, "mae": abs(errors), "log_mse": logs**2, "log_mae": abs(logs)}
    tests = {name: volcore.diebold_mariano(*pair) for name, pair in losses.items()}
    return {n: t.p_value / 2 if t.statistic < 0 else 1 - t.p_value / 2 for n, t in tests.items()}
