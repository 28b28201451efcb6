"""The specification tests on given forecasts, which stand in as a model with no parameters."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from volcore.common.errors import InputError
from volcore.inference.result import MIN_OBSERVATIONS, TestResult
from volcore.laws import get_law
from volcore.models.base import Fit, Model
from volcore.risk.backtests.berkowitz import normal_scores
from volcore.series.arrays import Floats
from volcore.series.sample import Sample, get_mean
from volcore.suite.running import run_tests
from volcore.validation.settling import Settled

# The tests use the bounded score of this t law, which holds under any tails and no outlier sways.
NU = 6.0
# The forecasts' own recursion is unknown. An omitted term is taken to fade as in a usual GARCH.
MEMORY = 0.9
LAW_TEST = "innovation_law"
# Right forecasts may fail these: they claim no law, and the other two take more than that as given.
LEFT_OUT = (LAW_TEST, "hong_lee_iid", "rv_regression")


class Given(Model):
    """A variance that somebody else has worked out."""

    name = family = "given"
    one_step = True

    def __init__(self, law: str) -> None:
        self.law = get_law(law)
        self.parameters = self.law.parameters

    def fit(self, *_: Any, **__: Any) -> NoReturn:
        """There is nothing to estimate."""
        raise InputError("given forecasts cannot be refitted")

    fit_windows = fit

    def log_variance_gradient(self, fit: Fit) -> Floats:
        """No parameter moves the variance."""
        return np.zeros((fit.n_obs, len(self.parameters)))

    def response(self, fit: Fit, rows: Floats, scaled: bool) -> Floats:
        """What a term would add to log h, were it a factor or a part of the variance."""
        if scaled:
            return rows
        fading = MEMORY ** np.arange(min(fit.n_obs, 200))
        return np.array([np.convolve(row, fading)[: fit.n_obs] for row in rows]) / fit.h


def specification_tests(settled: Settled, covariates: Any = None) -> list[TestResult]:
    """Every default test that needs no estimates. The level of volatility is left to the backtests.

    A VaR or an ES stands for a volatility in proportion to it. Only a PIT claims a law, and only
    without any of the others does it stand for the standardised return.
    """
    table, scale, results = settled.table, settled.scale, []
    residuals = table["returns"] - table.get("mean", 0.0)
    if "pit" in table:
        pit = table["pit"].dropna()
        scores = pd.Series(normal_scores(pit.to_numpy()), pit.index)
        results = _tests(scores, 1.0, "normal", [LAW_TEST], None)
        if scale is None:
            residuals = scores
    dynamics = _tests(residuals, 1.0 if scale is None else scale, "t", None, covariates)
    return [result for result in dynamics if result.test not in LEFT_OUT] + results


def _tests(residuals: pd.Series, scale: Any, law: str, tests: Any, covariates: Any) -> list[Any]:
    z = (residuals / scale).dropna()
    if len(z) < MIN_OBSERVATIONS or not z.var() > 0:
        return []
    known = residuals.index.isin(z.index)
    eps, sigma = residuals[known], np.broadcast_to(scale, len(known))[known]
    sigma = sigma * _best_scale(z.to_numpy(), law)
    unit = math.sqrt(np.mean(sigma**2))
    sample = Sample(eps.to_numpy() / unit, np.empty((len(z), 0)), (), get_mean("zero"), z.index)
    model = Given(law)
    shape = np.full(len(model.parameters), NU)
    fixed = np.zeros(len(shape), dtype=bool)
    fit = Fit(model, sample, shape, sample.y, (sigma / unit) ** 2, math.nan, True, free=fixed)
    return run_tests(fit, tests, covariates)


def _best_scale(z: Floats, law: str) -> float:
    """The scale of z that is most likely under the law."""
    squares = z * z
    variance = float(squares.mean())
    for _ in range(50 * (law == "t")):
        variance = float(np.mean((NU + 1) * squares / (NU - 2 + squares / variance)))
    return math.sqrt(variance)
