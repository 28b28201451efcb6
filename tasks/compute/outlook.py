"""What to expect of one series, and how its model has done lately, as rows."""

from __future__ import annotations

import numpy as np

from volcore.common.errors import InputError
from volcore.models.ahead import look_ahead
from volcore.models.base import Fit
from volcore.plotting.catalogue import probabilities
from volcore.series import periods
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.plan import Outlook, Part
from volspec.tasks.compute.rows import Columns, Tables, note


def of_outlook(fit: Fit, aligned: AlignedSample, asked: Outlook) -> tuple[Tables, Columns]:
    """The volatility, VaR and ES that a fit foresees, and its volatility at every horizon."""
    year, model = periods_per_year(aligned), fit.model.name
    variance, var, es = look_ahead(fit.origin, asked.horizons, asked.confidences)
    horizons = np.arange(1, len(variance) + 1)
    volatility = np.sqrt(year * np.cumsum(variance) / horizons)
    usual = float(np.sqrt(year * np.median(fit.h)))
    # The model is of the return over the risk-free rate, which is taken to stay as it is.
    rate = 0.0 if aligned.risk_free is None else aligned.risk_free[-1]
    rows = [
        {
            "model": model,
            "horizon": horizon,
            "confidence": confidence,
            "volatility": float(volatility[horizon - 1]),
            "var": float(var[i, j] - horizon * rate),
            "es": float(es[i, j] - horizon * rate),
            "usual_volatility": usual,
        }
        for i, horizon in enumerate(asked.horizons)
        for j, confidence in enumerate(asked.confidences)
    ]
    if not np.isfinite([volatility[-1], *var.flat, *es.flat]).all():
        raise InputError("the variance explodes within the horizon")
    structure = {
        "model": model,
        "horizon": horizons,
        "volatility": volatility,
        "forward_volatility": np.sqrt(year * variance),
    }
    return {"outlooks": rows} | _caution(fit, max(asked.confidences)), {
        "term_structures": structure
    }


def _caution(fit: Fit, confidence: float) -> Tables:
    """A warning where the sample is too short to have seen a loss as rare as the VaR's."""
    if not fit.risk(confidence).message:
        return {}
    message = (
        f"{fit.n_obs:,} returns do not reach as far as a {100 * confidence:g}% VaR, so the "
        "outlook's VaR and ES are likely too low; set a lower confidence in [analyses.risk]"
    )
    return note(Part("outlook", fit.model.name), "warning", message)


def of_recent(fit: Fit, aligned: AlignedSample, asked: Outlook) -> Columns:
    """A fit's last volatilities with their VaR, and its residuals against its law."""
    last, confidence = slice(-min(asked.recent, fit.n_obs), None), max(asked.confidences)
    returns, scale = aligned.returns[last], np.sqrt(fit.h[last])
    mean = returns - fit.eps[last]
    seen = probabilities(fit.n_obs)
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
            "volatility": scale * np.sqrt(periods_per_year(aligned)),
            "realised_return": returns,
            "confidence": confidence,
            "var": -(mean + scale * np.quantile(fit.z, 1 - confidence)),
        }
    return columns


def periods_per_year(aligned: AlignedSample) -> int:
    """How many of the returns make a year."""
    return periods.periods_per_year(aligned.frequency, aligned.dates if aligned.dated else None)
