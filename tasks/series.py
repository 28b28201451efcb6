"""The dated series that a source yields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
Kind = Literal["price", "return", "log_return", "simple_return", "level"]
Unit = Literal["percent", "decimal", "basis_points"]


PERCENT_IN = {"percent": 1.0, "decimal": 100.0, "basis_points": 0.01}


@dataclass(frozen=True, eq=False)
class Bars:
    """A series' highs and lows, with the open and close on their basis; NaN where there is none.

    They have their own dates, so that the series can be cut or extended without them.
    """

    dates: NDArray[np.datetime64]
    open: NDArray[np.float64]
    high: NDArray[np.float64]
    low: NDArray[np.float64]
    close: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Realized:
    """A series' realized variances, on their own dates."""

    dates: NDArray[np.datetime64]
    values: NDArray[np.float64]
    column: str | None = None  # their label, if they are in its unknown unit and not in percent²


@dataclass(frozen=True, eq=False)
class DatedSeries:
    """One series with its values as the source has them.

    Dates ascend and are unique, and missing values are left out. ``kind`` is ``return`` for
    returns not said to be log or simple. ``kind`` and ``unit`` are None where the source leaves
    them ambiguous, and then a note names the flag or key that settles it.
    """

    name: str
    dates: NDArray[np.datetime64]  # datetime64[D]
    values: NDArray[np.float64]
    frequency: Frequency
    kind: Kind | None
    unit: Unit | None = None
    origin: str = ""  # the file or address, for messages; never holds a secret
    notes: tuple[str, ...] = ()
    error: str | None = None  # why this series cannot be used, though its neighbours can
    dated: bool = True  # False where the source has no dates, and these only number the rows
    question: str | None = None  # the note that says why the kind or the unit is open
    adjusted: bool = False  # known to allow for splits
    bars: Bars | None = None
    realized: Realized | None = None


@dataclass(frozen=True)
class Drift:
    """How a service's answers change although its data do not.

    Attributes
    ----------
    noise : the largest relative difference between two answers that is no revision.
    forgets : whether it may drop its oldest values.
    """

    noise: float = 0.0
    forgets: bool = False
