"""What a backtest reads: returns beside the forecasts that were made for them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from volcore.series.arrays import Bools, Floats

COLUMNS = ("returns", "var", "es", "variance", "pit")


@dataclass(frozen=True, eq=False)
class History:
    """One row per period, and NaN for what is not known.

    Attributes
    ----------
    p : the chance of a breach, 1 − confidence.
    var, es : positive losses, in the units of the returns.
    variance : of the return about ``mean``.
    pit : the forecast distribution function at the return.
    """

    p: float
    returns: Floats
    mean: Floats
    var: Floats
    es: Floats
    variance: Floats
    pit: Floats

    def __len__(self) -> int:
        return len(self.returns)

    def has(self, column: str) -> bool:
        """Whether any period has this forecast."""
        return bool(self.known(column).any())

    def known(self, column: str) -> Bools:
        """The periods that have a column, or ``hits``."""
        if column == "hits":
            column = "var" if self.has("var") else "pit"
        return ~np.isnan(getattr(self, column))

    @property
    def hits(self) -> Bools:
        """Whether each period's loss was beyond its VaR. Without a VaR, the PIT tells."""
        return self.returns < -self.var if self.has("var") else self.pit < self.p

    def rows(self, kept: Bools | slice) -> History:
        """Only these periods."""
        return replace(self, **{name: getattr(self, name)[kept] for name in (*COLUMNS, "mean")})

    def complete(self, columns: Iterable[str]) -> History:
        """The periods that have a return and all of these."""
        return self.rows(np.logical_and.reduce([self.known(c) for c in ("returns", *columns)]))
