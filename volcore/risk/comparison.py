"""A competition between forecasts of VaR and ES."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.forecasting.comparison import Comparison, compare_losses, merge_twins, the_one
from volcore.forecasting.further import RiskForecasts, sums_ahead
from volcore.models.ahead import checked_confidences, checked_horizons
from volcore.risk.loss import fz0_loss, quantile_loss
from volcore.series.arrays import Floats, index_of
from volcore.series.matching import numbers, on_index


def compare_risk(
    forecasts: Mapping[str, Any],
    returns: Any = None,
    *,
    confidence: float | None = None,
    horizon: int | None = None,
) -> Comparison:
    """Compare forecasts of VaR by the ``quantile`` loss, and with their ES by ``fz0``.

    Parameters
    ----------
    forecasts : by model, what ``volcore.forecast_risk`` returned, any dated frame with a column
        ``var`` and perhaps ``es``, or a Series of VaR; or else all from ``Forecasts.risk``
        They are positive losses, dated by the first day that they cover.
    returns : dated Series of each period's return; ``Forecasts.risk`` brings its own
    confidence, horizon : by default those that our own forecasts carry, or else 0.99 and 1
    """
    if not forecasts:
        return Comparison((), ())
    told = [_settings(given) for given in forecasts.values()]
    confidence = the_one("confidence", [confidence, *(own.get("confidence") for own in told)], 0.99)
    horizon = the_one("horizon", [horizon, *(own.get("horizon") for own in told)], 1)
    (confidence,), (horizon,) = checked_confidences([confidence]), checked_horizons([horizon])
    if all(isinstance(given, RiskForecasts) for given in forecasts.values()):
        sums, var, es = _by_position(list(forecasts.values()))
    else:
        sums, var, es = _by_date(forecasts, returns, horizon)
    known = np.isfinite(sums)
    known[: np.isfinite(var).argmax(axis=1).max()] = False  # before the last forecast has begun
    sums, var, es = sums[known], var[:, known], es[:, known]
    merge_twins(var)
    merge_twins(es)
    losses = {"quantile": (quantile_loss(sums, var, confidence), 0)}
    if np.isfinite(es).any():
        losses["fz0"] = fz0_loss(sums, var, es, confidence), 0
    return compare_losses(list(forecasts), losses, horizon)


def _settings(given: Any) -> Mapping[str, Any]:
    return given._asdict() if isinstance(given, RiskForecasts) else getattr(given, "attrs", {})


def _by_position(runs: list[RiskForecasts]) -> tuple[Floats, Floats, Floats]:
    sums, var, es = np.full((3, len(runs), max(run.position[-1] for run in runs) + 1), np.nan)
    for i, run in enumerate(runs):
        sums[i, run.position], var[i, run.position] = run.returns, run.var
        es[i, run.position] = run.es
    if not np.allclose(np.fmin.reduce(sums), np.fmax.reduce(sums), atol=0, equal_nan=True):
        raise InputError("the forecasts are of different returns")
    return np.fmax.reduce(sums), var, es


def _by_date(
    forecasts: Mapping[str, Any], returns: Any, horizon: int
) -> tuple[Floats, Floats, Floats]:
    if (index := index_of(returns)) is None:
        raise InputError("give the returns to score the forecasts against, as a pandas Series")
    var, es = np.full((2, len(forecasts), len(index)), np.nan)
    for i, (name, given) in enumerate(forecasts.items()):
        columns = given if hasattr(given, "columns") else {"var": given}
        if "var" not in columns or index_of(columns["var"]) is None:
            raise InputError(
                f"'{name}' must be a dated Series of VaR, or a frame with a column var"
            )
        var[i] = on_index(columns["var"], index, f"the var of '{name}'")
        if "es" in columns:
            es[i] = on_index(columns["es"], index, f"the es of '{name}'")
        if np.sum(var[i] < 0) > np.sum(var[i] > 0):
            raise InputError(f"the var of '{name}' is negative: give it as a positive loss")
    return sums_ahead(numbers(returns, "the returns"), horizon), var, es
