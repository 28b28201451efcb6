"""Returns and forecasts in any form, as one table with a row for each day."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from volcore.common.errors import InputError
from volcore.series.arrays import Floats, index_of
from volcore.series.matching import labels, numbers, on_index, shown

MOST_RETURNS = 1_000_000


def align(returns: Any, forecasts: Mapping[str, Any]) -> pd.DataFrame:
    """The columns ``returns`` and each forecast, in order of date. NaN stands for what is missing.

    Series meet on their labels, arrays by position, and a number stands for every day.
    """
    values, index = numbers(returns, "the returns"), index_of(returns)
    if len(values) > MOST_RETURNS:
        raise InputError(f"there are {len(values):,} returns, and the most is {MOST_RETURNS:,}")
    own = pd.RangeIndex(len(values)) if index is None else labels(index)
    if not own.is_unique:
        raise InputError(
            f"the dates of the returns repeat, first {shown(own[own.duplicated()][0])}"
        )
    columns = {name: _beside(name, given, index, own) for name, given in forecasts.items()}
    table = pd.DataFrame({"returns": values, **columns}, own)
    if isinstance(own, pd.DatetimeIndex):
        if own.hasnans:
            raise InputError("some of the returns have no date")
        table = _with_other_dates(table, forecasts)
    for name, column in table.items():
        refuse(table, np.isinf(column), f"'{name}' is infinite")
    return table


def refuse(table: pd.DataFrame, rows: Any, cause: str, advice: str = "") -> None:
    """Raise an error that names the first of these rows, if there is one."""
    if np.any(rows):
        raise InputError(f"{cause} {where(table, rows)}" + f": {advice}" * bool(advice))


def where(table: pd.DataFrame, rows: Any) -> str:
    """Such as ``on 3 days, the first 2020-03-16``."""
    count, first = int(np.sum(rows)), shown(table.index[np.argmax(rows)])
    return f"on {count:,} days, the first {first}" if count > 1 else f"on {first}"


def _with_other_dates(table: pd.DataFrame, forecasts: Mapping[str, Any]) -> pd.DataFrame:
    """In order of date, with the forecasts for days that have no return."""
    for name, given in forecasts.items():
        if index_of(given) is not None:
            table = table.reindex(table.index.union(labels(given.index).dropna()))
            table[name] = on_index(given, table.index, f"'{name}'")
    return table.sort_index()


def _beside(name: str, given: Any, index: Any, own: Any) -> Floats:
    if np.ndim(given) == 0:
        return numbers([given] * len(own), f"'{name}'")
    theirs = index_of(given)
    # Beside an array, a shorter Series with whole numbers for labels is labelled by position.
    if theirs is not None and (
        index is not None or (len(theirs) != len(own) and theirs.dtype.kind == "i")
    ):
        return on_index(given, own, f"'{name}'")
    values = numbers(given, f"'{name}'")
    if len(values) != len(own):
        raise InputError(
            f"'{name}' has {len(values):,} values for {len(own):,} returns: give one for each "
            "return, or give both their dates"
        )
    return values
