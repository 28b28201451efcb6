"""The one-step forecasts that a fit of the ``arch`` package makes of its own sample."""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.risk.backtests.running import check_confidence
from volcore.validation.aligning import align
from volcore.validation.settling import Settled


def from_arch(result: Any, confidence: float) -> Settled:
    """The variance, VaR, ES and PIT under the fit's own mean and law, in the data's first units.

    ``arch`` leaves NaN on the days that it held back, and reports a rescaled fit in its new units.
    """
    model, p = result.model, 1 - check_confidence(confidence)
    law, factor = model.distribution, float(getattr(model, "scale", 1.0))
    shape = np.asarray(result.params)[len(result.params) - law.num_params :]
    returns = model.y
    sigma = np.asarray(result.conditional_volatility) / factor
    residuals = np.asarray(result.resid) / factor
    mean, known = np.ravel(returns) - residuals, np.isfinite(residuals / sigma)
    quantile = float(np.squeeze(law.ppf(p, shape)))
    pit = np.full(len(sigma), np.nan)
    pit[known] = law.cdf((residuals / sigma)[known], shape)
    forecasts = {
        "variance": sigma**2,
        "var": -(mean + sigma * quantile),
        "es": -(mean + sigma * law.partial_moment(1, quantile, shape) / p),
        "pit": pit,
        "mean": mean,
    }
    settled = Settled(align(returns, forecasts), confidence, in_sample=True)
    settled.assumptions.append(f"the VaR, ES and PIT are those of the fit's own law ({law.name})")
    if factor != 1:
        settled.assumptions.append(f"arch rescaled the returns by {factor:g}, which is undone")
    if not known.all():
        settled.assumptions.append(f"the {(~known).sum():,} days that arch held back are left out")
    if getattr(result, "convergence_flag", 0):
        settled.doubts.append("arch says that this fit did not converge")
    return settled
