"""What to expect of one series, and how its model has done lately, as rows."""

from __future__ import annotations

import numpy as np

from volcore.common.errors import InputError
from volcore.models.base import Fit
from volcore.series.arrays import Floats
from volcore.series.periods import PERIODS_PER_YEAR, trades_on_weekends
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.plan import Outlook
from volspec.tasks.compute.rows import Columns, Tables

# The probabilities of the residuals' quantiles: closest together in the tails.
_TAIL = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4)
PROBABILITIES = np.array([*_TAIL, 0.5, *(1 - p for p in reversed(_TAIL))])


def of_outlook(fit: Fit, aligned: AlignedSample, asked: Outlook) -> tuple[Tables, Columns]:
    """The volatility, VaR and ES that a fit foresees, and its volatility at every horizon."""
    year, model = _periods_per_year(aligned), fit.model.name
    variance, risks = _ahead(fit, asked)
    horizons = np.arange(1, len(variance) + 1)
    volatility = np.sqrt(year * np.cumsum(variance) / horizons)
    usual = float(np.sqrt(year * np.median(fit.h)))
    rows = [
        {
            "model": model,
            "horizon": horizon,
            "confidence": confidence,
            "volatility": float(volatility[horizon - 1]),
            "var": var,
            "es": es,
            "usual_volatility": usual,
        }
        for (horizon, confidence), (var, es) in risks.items()
    ]
    structure = {
        "model": model,
        "horizon": horizons,
        "volatility": volatility,
        "forward_volatility": np.sqrt(year * variance),
    }
    return {"outlooks": rows}, {"term_structures": structure}


def of_recent(fit: Fit, aligned: AlignedSample, asked: Outlook) -> Columns:
    """A fit's last volatilities with their VaR, and its residuals against its law."""
    last, confidence = slice(-min(asked.recent, fit.n_obs), None), max(asked.confidences)
    returns, scale = aligned.returns[last], np.sqrt(fit.h[last])
    mean = returns - fit.eps[last]
    seen = PROBABILITIES[np.minimum(PROBABILITIES, 1 - PROBABILITIES) * fit.n_obs >= 1]
    columns: Columns = {
        "residual_quantiles": {
            "model": fit.model.name,
            "law": fit.model.law.name,
            "probability": seen,
            "observed": np.quantile(fit.z, seen),
            "expected": np.array([fit.model.law.quantile(p, fit.params) for p in seen], float),
        }
    }
    if asked.recent:
        columns["volatilities"] = {
            "model": fit.model.name,
            "date": aligned.dates[last],
            "volatility": scale * np.sqrt(_periods_per_year(aligned)),
            "realised_return": returns,
            "confidence": confidence,
            "var": -(mean + scale * np.quantile(fit.z, 1 - confidence)),
        }
    return columns


def _periods_per_year(aligned: AlignedSample) -> int:
    if aligned.frequency == "daily" and aligned.dated and trades_on_weekends(aligned.dates):
        return 365
    return PERIODS_PER_YEAR[aligned.frequency]


def _ahead(fit: Fit, asked: Outlook) -> tuple[Floats, dict[tuple[int, float], tuple[float, float]]]:
    """Each coming period's variance, and the VaR and ES by filtered historical simulation."""
    if not hasattr(fit.model, "stepper") or fit.sample.mean.kind not in ("zero", "constant"):
        raise InputError("this model and mean have no forecast beyond the sample")
    stepper, z = fit.model.stepper(fit.sample, fit.estimates), fit.z / np.sqrt(np.mean(fit.z**2))
    rng, mean = np.random.default_rng(0), fit.params.get("mu", 0.0)
    variance, risks, total = [], {}, np.zeros(5000)
    for horizon in range(1, max(asked.horizons) + 1):
        h = stepper.variance
        variance.append(np.mean(h))
        eps = np.sqrt(h) * rng.choice(z, len(total))
        total += mean + eps
        sums = total if horizon > 1 else mean + np.sqrt(variance[0]) * z
        for confidence in asked.confidences if horizon in asked.horizons else ():
            q = np.quantile(sums, 1 - confidence)
            risks[horizon, confidence] = (float(-q), float(-sums[sums <= q].mean()))
        stepper.advance(eps)
    return np.array(variance), risks
