"""Forecasts that were made elsewhere, in the form of our own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.forecasting.further import sums_ahead
from volcore.forecasting.run import Forecasts
from volcore.series.arrays import Floats, dated, index_of
from volcore.series.matching import numbers, on_index

# A typical forecast this far from the mean proxy is in other units: no model is so wrong.
OTHER_UNITS = 50.0


def as_runs(forecasts: Mapping[str, Any], proxy: Any = None, horizon: int = 1) -> list[Forecasts]:
    """Each model's forecasts, with positions that mean the same day for all."""
    runs = {name: getattr(given, "run", given) for name, given in forecasts.items()}
    ours = [name for name, run in runs.items() if isinstance(run, Forecasts)]
    if proxy is None and len(ours) == len(runs):
        return list(runs.values())
    for name, given in [*forecasts.items(), *([] if proxy is None else [("proxy", proxy)])]:
        if index_of(given) is None:
            raise InputError(
                f"'{name}' has no dates to match it with the others: give a pandas Series, "
                f"not {type(given).__name__}"
            )
    if proxy is None and not ours:
        raise InputError("there is nothing to score the forecasts against: give proxy=returns**2")
    target = proxy
    if proxy is None:
        target = max((forecasts[name].proxy for name in ours), key=len)
    values = numbers(target, "the proxy")
    if (values < 0).any():
        raise InputError("the proxy must not be negative: give the squared returns")
    if proxy is not None and horizon > 1:
        target = dated(sums_ahead(values, horizon), target.index, "proxy")
    return [
        _run(name, given, target.index, given.proxy if name in ours and proxy is None else target)
        for name, given in forecasts.items()
    ]


def _run(name: str, given: Any, index: Any, target: Any) -> Forecasts:
    h, proxy = on_index(given, index, f"'{name}'"), on_index(target, index, "the proxy")
    _check(name, h, proxy)
    return Forecasts(np.arange(len(h)), h, proxy, np.zeros(len(h), dtype=bool))


def _check(name: str, h: Floats, proxy: Floats) -> None:
    if (h < 0).any():
        raise InputError(f"'{name}' has negative values: compare takes forecasts of the variance")
    both = (h > 0) & np.isfinite(proxy)
    if both.sum() < 30 or not proxy[both].any():
        return
    # The upper quartile of the proxy is near its mean, and no outlier moves it.
    ratio = np.median(h[both]) / np.quantile(proxy[both & (proxy > 0)], 0.75)
    if not 1 / OTHER_UNITS < ratio < OTHER_UNITS:
        raise InputError(
            f"'{name}' is about {ratio:.2g} times the squared returns: give each period's variance "
            "in the returns' own units, or let volcore.validate work them out"
        )
