"""Columns of forecasts that were made elsewhere, as the core takes them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from volspec.tasks.problems import UserError
from volspec.tasks.series import DatedSeries

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_CONFIDENCE = 0.99
_CONFIDENCE = re.compile(r"(?<![\d.,])(?:0[.,])?(9[05-9])(?:[._,]?(\d))?(?![\d]|\s?d(?:ays?)?\b)")


def pick(found: Sequence[DatedSeries], series: str, column: str) -> DatedSeries | None:
    """One asset's values, of those that a column of a long file or of a panel gave."""
    names = {series.casefold(), f"{series} {column}".casefold()}
    return next((one for one in found if one.name.casefold() in names), None)


def as_pandas(series: DatedSeries) -> pd.Series:
    """The values by date, or by the number of their row."""
    import pandas as pd

    if series.error:
        raise UserError(series.error)
    index = series.dates if series.dated else series.dates.view(np.int64) + 1
    return pd.Series(series.values, index)


def settle_confidence(given: float | None, columns: Mapping[str, str]) -> tuple[float, list[str]]:
    """The confidence, from the user or from a name such as ``VaR95``, and what was assumed.

    Raises
    ------
    UserError
        Where the names of the VaR and of the ES give different ones.
    """
    named = {}
    for column in filter(None, map(columns.get, ("var", "es"))):
        if found := _CONFIDENCE.search(column):
            named[float(f"0.{found[1]}{found[2] or ''}")] = column
    if given is not None:
        others = [column for confidence, column in named.items() if confidence != given]
        return given, [
            f"{name!r} is at {100 * given:g}%, whatever its name says" for name in others
        ]
    if len(named) > 1:
        raise UserError(
            f"{' and '.join(map(repr, named.values()))} seem to be at different confidences: "
            "validate them apart, or give the one that both have"
        )
    for confidence, column in named.items():
        return confidence, [f"the confidence is {100 * confidence:g}%, as {column!r} says"]
    needed = bool(columns.keys() & {"var", "es"})
    return DEFAULT_CONFIDENCE, [f"the confidence is {DEFAULT_CONFIDENCE:.0%}"] * needed
