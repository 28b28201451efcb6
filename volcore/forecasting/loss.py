"""The losses of a variance forecast against its proxy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.series.arrays import Floats, dated, index_of


def _log_error(h: Floats, proxy: Floats) -> Floats:
    return np.log(np.where(proxy > 0, proxy, np.nan) / h)


LOSSES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "mse": lambda h, proxy: (proxy - h) ** 2,
    "qlike": lambda h, proxy: np.log(h) + proxy / h,
    "mae": lambda h, proxy: np.abs(proxy - h),
    "log_mse": lambda h, proxy: _log_error(h, proxy) ** 2,
    "log_mae": lambda h, proxy: np.abs(_log_error(h, proxy)),
}


def losses(forecast: Any, proxy: Any, loss: str = "qlike") -> Any:
    """Each day's loss of the forecast h against the proxy p, dated where the forecasts are.

    ``mse`` is (p − h)², ``qlike`` log h + p/h, ``mae`` |p − h|, ``log_mse`` log²(p/h) and
    ``log_mae`` |log(p/h)|. Only the first two rank forecasts correctly when the proxy is noisy
    (Patton 2011). The last two, from Francq, Wintenberger and Zakoïan (2018), are NaN where the
    proxy is zero, and the tests leave those days out.
    """
    if loss not in LOSSES:
        raise InputError(f"unknown loss '{loss}': {did_you_mean(str(loss), LOSSES)}")
    (h, p), index = side_by_side({"forecasts": forecast, "proxies": proxy})
    if (h <= 0).any() or (p < 0).any():
        raise InputError("forecasts of a variance must be positive, and its proxies not negative")
    with np.errstate(over="ignore"):
        return dated(LOSSES[loss](h, p), index, loss)


def side_by_side(series: dict[str, Any]) -> tuple[Floats, Any]:
    """The series as the rows of one array, and its index. pandas Series meet on their labels."""
    index, *others = (index_of(values) for values in series.values())
    labelled = index is not None and all(other is not None for other in others)
    if labelled and not all(index.equals(other) for other in others):
        series, index = _on_shared_labels(series, [index, *others])
    rows = {}
    for name, values in series.items():
        try:
            rows[name] = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"the {name} are not all numbers: {error}") from None
        if rows[name].ndim != 1:
            raise InputError(
                f"the {name} must be one series, but have the shape {np.shape(values)}"
            )
    if len({len(row) for row in rows.values()}) > 1:
        lengths = ", ".join(f"{len(row)} {name}" for name, row in rows.items())
        raise InputError(f"the series must be equally long, but there are {lengths}")
    return np.array(list(rows.values())), index


def _on_shared_labels(series: dict[str, Any], indexes: list[Any]) -> tuple[dict[str, Any], Any]:
    shared = indexes[0]
    for name, index in zip(series, indexes, strict=True):
        if not index.is_unique:
            raise InputError(f"the dates of the {name} repeat")
        shared = shared[shared.isin(index)]
    return {name: values.loc[shared] for name, values in series.items()}, shared
