"""The dated series that a source yields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
Kind = Literal["price", "return", "log_return", "simple_return", "level"]
Unit = Literal["percent", "decimal"]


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
