"""Array types, and the way from a user's series to an array and back."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volcore.common.errors import InputError
from volcore.series.behaviour import unlike_returns
from volcore.series.order import check_order

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def index_of(values: Any) -> Any:
    """The pandas index of a Series or DataFrame, else None."""
    return values.index if hasattr(values, "iloc") else None


def is_arch_fit(value: Any) -> bool:
    """Whether this is a result of the ``arch`` package, which need not be imported to tell."""
    return type(value).__module__.startswith("arch.") and hasattr(value, "conditional_volatility")


def refuse_arch_fit(value: Any) -> None:
    """Point from what takes only returns, or our own fits, to what takes a fit of ``arch``."""
    if is_arch_fit(value):
        raise InputError("this is a fit of the arch package: test it with volcore.validate(result)")


def as_series(values: Any, what: str = "returns", levels: bool = False) -> tuple[Floats, Any]:
    """A copy of one series as finite floats, and its pandas index if it has one.

    Missing values at either end, as ``diff`` leaves, are dropped from a pandas Series. Any other
    missing value is refused, since closing the gap would change what "yesterday" means. So are
    dates that do not ascend, and ``returns`` or ``residuals`` that behave as prices. With
    ``levels``, for a mean that can follow a level such as an interest rate, the latter only warn.
    """
    refuse_arch_fit(values)
    index = index_of(values)
    try:
        array = np.array(values.to_numpy() if index is not None else values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {what} are not all numbers: {error}") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0].copy()
    if array.ndim != 1:
        raise InputError(f"the {what} must be one series, but have the shape {array.shape}")
    if not np.isfinite(array).all():
        array, index = _trim(array, index, what)
    check_order(index, what)
    if what in ("returns", "residuals") and (doubt := unlike_returns(array)):
        message = f"the {what} {doubt}; give returns, such as 100 * np.log(prices).diff()"
        if not levels:
            raise InputError(message)
        warnings.warn(message, stacklevel=4)
    return array, index


def dated(values: Floats, index: Any, name: str) -> Any:
    """The values as a pandas Series on the index, or as they are where there is none."""
    if index is None:
        return values
    import pandas as pd

    return pd.Series(values, index=index, name=name)


def _trim(array: Floats, index: Any, what: str) -> tuple[Floats, Any]:
    present = np.flatnonzero(~np.isnan(array))
    if index is not None and len(present):
        kept = slice(present[0], present[-1] + 1)
        array, index = array[kept], index[kept]
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        place = f"position {bad[0]}" if index is None else str(index[bad[0]])
        raise InputError(
            f"the {what} have {len(bad)} missing or infinite values, the first at {place}"
        )
    return array, index


def in_order(params: Mapping[str, float] | Any, names: Sequence[str]) -> Floats:
    """The values of exactly these parameters, from a mapping or a pandas Series."""
    params = dict(params)
    if set(params) != set(names):
        wanted, given = ", ".join(names) or "none", ", ".join(map(str, params))
        raise InputError(f"the parameters must be {wanted}, not {given}")
    values = np.array([params[name] for name in names], dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"the parameters must be finite numbers, not {dict(params)}")
    return values
