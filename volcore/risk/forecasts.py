"""Out-of-sample VaR and ES, dated by the day that they are for."""

from __future__ import annotations

from typing import Any

import pandas as pd

from volcore.forecasting.run import run_forecasts
from volcore.forecasting.scheme import Scheme
from volcore.forecasting.series import labels
from volcore.models import get_model
from volcore.models.base import Model
from volcore.series.sample import prepare


def forecast_risk(
    returns: Any,
    model: str | Model = "combined",
    mean: str = "constant",
    *,
    confidence: float = 0.99,
    horizon: int = 1,
    method: str = "fhs",
    start: Any = 0.2,
    window: int | None = None,
    refit: int | str = 1,
    regressors: Any = None,
    risk_free: Any = None,
    intercept: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Forecast each day's VaR and ES from the returns before that day alone.

    Parameters
    ----------
    confidence, horizon, method
        As in ``Fit.risk``. The sum of several returns is dated by the first.
    returns, model, mean, start, window, refit, regressors, risk_free, intercept, **options
        As in :func:`volcore.forecast`.

    Returns
    -------
    DataFrame
        The columns ``var`` and ``es``, as positive losses in the units of the returns. Its
        ``attrs`` hold the ``confidence`` and the ``horizon``, and both figures for ``tomorrow``.
    """
    sample = prepare(returns, mean, regressors=regressors, risk_free=risk_free, intercept=intercept)
    exercise = sample, get_model(model, **options), Scheme(start, window, refit)
    run = run_forecasts(*exercise, horizons=[horizon], confidences=[confidence], method=method)
    risk = run.risk(confidence, horizon)
    frame = pd.DataFrame({"var": risk.var[:-1], "es": risk.es[:-1]}, labels(sample, run))
    tomorrow = {"var": float(risk.var[-1]), "es": float(risk.es[-1])}
    frame.attrs.update(confidence=float(confidence), horizon=int(horizon), tomorrow=tomorrow)
    return frame
