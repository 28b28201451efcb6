"""Whether a pandas index runs forward in time, however its dates are written."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from volcore.common.errors import InputError

_DATE_NAME = re.compile(r"dat[eu]|day|time|year|month|period|fecha|caldt", re.I)
_ISO = re.compile(r"\d{4}([-/.])\d\d(\1\d\d)?")
_PARSED_ONE_BY_ONE = 64


def is_dated(index: Any) -> bool:
    """Whether an index or an array holds dates."""
    kind = getattr(getattr(index, "dtype", None), "kind", None)
    return kind == "M" or getattr(index, "inferred_type", None) in ("period", "date", "datetime")


def check_order(index: Any, what: str) -> None:
    """Refuse dates that do not ascend. Labels that are not dates may be in any order."""
    if index is not None and not _runs_forward(index):
        raise InputError(f"the dates of the {what} must ascend, without repeats")


def _runs_forward(index: Any) -> bool:
    if len(index) < 2:
        return True
    if index.nlevels > 1:  # a day may repeat beside its hours, but not go back
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        return all(_runs_forward(level.unique()) for level in levels)
    if is_dated(index):
        return _ascends(index)
    if index.dtype.kind in "iuf":
        return _ascends(index) or not _numbers_are_dates(index.to_numpy(float), index.name)
    return not isinstance(index[0], str) or _text_runs_forward(index.astype(str))


def _ascends(index: Any) -> bool:
    return bool(index.is_monotonic_increasing and index.is_unique)


def _numbers_are_dates(numbers: np.ndarray, name: Any) -> bool:
    """20240131, 202401, 2024.25, Unix times or serial days. Row numbers may well descend."""
    numbers = np.unique(numbers[np.isfinite(numbers)])
    if len(numbers) < 2 or numbers[0] < 1600:
        return False
    if numbers[0] >= 1e8 or _DATE_NAME.search(str(name)):
        return True
    if (numbers % 1).any():
        return True
    months = numbers // 100 % 100 if numbers[0] > 1e7 else numbers % 100
    if numbers[0] > 160_000 and months.min() >= 1 and months.max() <= 12:
        return True
    steps = np.diff(numbers)
    skips_weekends = np.median(steps) == 1 and len(np.unique(numbers % 7)) == 5
    return bool(len(numbers) > 10 and (skips_weekends or set(steps) == {28, 29, 30, 31}))


def _text_runs_forward(index: Any) -> bool:
    """01/02/2024 may be read in two ways: it is enough that the dates ascend under one."""
    import pandas as pd

    first = index[0]
    if _ISO.fullmatch(first) and _ascends(index):
        return True
    if first.strip().isdecimal():
        return _runs_forward(pd.to_numeric(index, errors="coerce"))
    readings = [dates for dayfirst in (False, True) if len(dates := _parsed(index, dayfirst))]
    return not readings or (index.is_unique and any(map(_ascends, readings)))


def _parsed(index: Any, dayfirst: bool) -> Any:
    """The labels as dates, or a spread of them if they follow no one pattern; else none."""
    import pandas as pd
    from pandas.tseries.api import guess_datetime_format

    if not re.search(r"\d\d", index[0]) or re.match(r"\d\d?:", index[0]):  # or a time of day
        return ()
    with warnings.catch_warnings(action="ignore"):
        pattern = guess_datetime_format(index[0], dayfirst=dayfirst)
        if pattern and "%Y" in pattern:
            dates = pd.to_datetime(index, format=pattern, errors="coerce", utc=True)
            if not dates.hasnans:
                return dates
        some = index[:: len(index) // _PARSED_ONE_BY_ONE + 1]
        some = some.str.replace(r"^(\d{4}) ?[Mm](\d\d?)$", r"\1-\2", regex=True)
        dates = pd.to_datetime(some, format="mixed", dayfirst=dayfirst, errors="coerce", utc=True)
    if dates.hasnans or dates.year.min() < 1600:
        return ()
    if not re.search(r"\d{4}", index[0]):  # 1962 written as 62 is read as 2062
        years = np.unwrap(dates.year.to_numpy(np.int64), period=100)
        return pd.Index((years * 13 + dates.month) * 32 * 86_400 + _seconds_in_month(dates))
    return dates


def _seconds_in_month(dates: Any) -> Any:
    return ((dates.day.astype(np.int64) * 24 + dates.hour) * 60 + dates.minute) * 60 + dates.second
