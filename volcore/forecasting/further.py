"""What an exercise takes from each origin besides the next variance: horizons, VaR and ES."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from volcore.models import ahead
from volcore.models.origin import Origin
from volcore.series.arrays import Floats, Ints

Columns = dict[tuple[Any, ...], Floats]


class RiskForecasts(NamedTuple):
    """For each origin, the sum of the next ``horizon`` returns, and what was forecast of it.

    Attributes
    ----------
    position : the row of the first of those returns.
    returns : NaN until the last of them is known.
    var, es : positive losses.
    pit : the forecast distribution function at the return; NaN beyond one period.
    """

    confidence: float
    horizon: int
    position: Ints
    returns: Floats
    var: Floats
    es: Floats
    variance: Floats
    pit: Floats


@dataclass(frozen=True)
class Asked:
    """The arguments of ``run_forecasts`` of these names, checked. One period is always in."""

    horizons: tuple[int, ...] = (1,)
    confidences: tuple[float, ...] = ()
    method: str = "fhs"
    spaced: bool = False

    def __post_init__(self) -> None:
        horizons = ahead.checked_horizons((1, *ahead.checked_horizons(self.horizons)))
        object.__setattr__(self, "horizons", horizons)
        object.__setattr__(self, "confidences", ahead.checked_confidences(self.confidences))
        object.__setattr__(self, "method", ahead.checked_method(self.method))

    @property
    def key(self) -> list[Any] | None:
        """The settings as JSON can hold them, or None where the next variance is all."""
        if self.horizons == (1,) and not self.confidences:
            return None
        return [list(self.horizons), sorted(self.confidences), self.method, bool(self.spaced)]

    def blank(self, returns: Floats) -> Columns:
        """The columns beside these returns, one for each origin, with nothing yet in them."""
        keys: list[tuple[Any, ...]] = [("variance", horizon) for horizon in self.horizons[1:]]
        for name in ("var", "es"):
            keys += [
                (name, h, confidence) for h in self.horizons for confidence in self.confidences
            ]
        columns = {key: np.full(len(returns), np.nan) for key in keys}
        if self.confidences:
            columns |= {("returns",): returns, ("pit",): np.full(len(returns), np.nan)}
        return columns

    def fill(self, columns: Columns, row: int, origin: Origin, position: int) -> None:
        """Write one origin's row."""
        horizons = [h for h in self.horizons if not (self.spaced and position % h)]
        found = ahead.look_ahead(origin, horizons, self.confidences, self.method)
        for i, horizon in enumerate(horizons):
            if horizon > 1 and 0 < (total := found.variances[:horizon].sum()) < np.inf:
                columns["variance", horizon][row] = total
            for j, confidence in enumerate(self.confidences):
                columns["var", horizon, confidence][row] = found.var[i, j]
                columns["es", horizon, confidence][row] = found.es[i, j]
        if self.confidences and np.isfinite(value := columns["returns",][row]):
            columns["pit",][row] = ahead.probability_below(origin, value, self.method)


def sums_ahead(values: Floats, horizon: int) -> Floats:
    """Each value plus those of the periods that follow it, to so many; NaN where they run out."""
    padded = np.append(values, np.full(horizon, np.nan))
    return np.lib.stride_tricks.sliding_window_view(padded, horizon)[:-1].sum(axis=1)
