"""Laying a series that was made elsewhere beside ours, by date."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Floats, index_of


def numbers(values: Any, what: str) -> Floats:
    """A copy of one series as floats, with NaN for what is missing."""
    try:
        if index_of(values) is not None:
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{what} must be one series, not of the shape {array.shape}")
    return array


def labels(index: Any) -> Any:
    """An index with its dates in one form: local time without a zone, and by day if they are daily.

    Periods, ``datetime.date`` and ISO text become dates. Any other index stays as it is.
    """
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif index.inferred_type in ("date", "datetime", "string"):
        with contextlib.suppress(TypeError, ValueError):
            index = pd.to_datetime(index, format="ISO8601")
    if not isinstance(index, pd.DatetimeIndex):
        return index
    index = index.tz_localize(None).as_unit("us")
    return index.normalize() if index.normalize().is_unique else index


def on_index(series: Any, index: Any, what: str) -> Floats:
    """The value of a pandas Series at each label of an index, or NaN."""
    own, wanted = labels(series.index), labels(index)
    if not own.is_unique:
        raise InputError(f"the dates of {what} repeat, first {shown(own[own.duplicated()][0])}")
    rows = own.get_indexer(wanted)
    if len(wanted) and not (rows >= 0).any():
        raise InputError(
            f"{what} ({_span(own)}) and the returns ({_span(wanted)}) have no date in common"
        )
    return np.where(rows >= 0, numbers(series, what)[rows], np.nan)


def shown(label: Any) -> str:
    """A date without its midnight, or another label as a row."""
    return str(label).removesuffix(" 00:00:00") if hasattr(label, "year") else f"row {label}"


def _span(index: Any) -> str:
    return f"{shown(index[0])} to {shown(index[-1])}" if len(index) else "empty"
