"""A fit's outlook: its volatility, VaR and ES over the coming periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from volcore.models import ahead
from volcore.models.base import Fit

HORIZONS = (1, 10, 21)
CONFIDENCES = (0.99, 0.975)


class Outlook(NamedTuple):
    """The sum of the next ``horizon`` returns, in their units: VaR and ES are positive losses."""

    horizon: int
    confidence: float
    variance: float
    var: float
    es: float

    def volatility(self, periods_per_year: float = 1.0) -> float:
        """The root of the periods' mean variance, for one period or for a year of them."""
        return math.sqrt(self.variance / self.horizon * periods_per_year)


def outlook(
    fit: Fit,
    horizons: Sequence[int] = HORIZONS,
    confidences: Sequence[float] = CONFIDENCES,
    method: str = "fhs",
) -> list[Outlook]:
    """A row for each horizon and confidence, as ``fit.forecast`` and ``fit.risk`` give them."""
    horizons, confidences = ahead.checked_horizons(horizons), ahead.checked_confidences(confidences)
    if not horizons:
        return []
    found = ahead.look_ahead(fit.origin, horizons, confidences, ahead.checked_method(method))
    totals, var, es = found.variances.cumsum().tolist(), found.var.tolist(), found.es.tolist()
    return [
        Outlook(horizon, confidence, totals[horizon - 1], var[i][j], es[i][j])
        for i, horizon in enumerate(horizons)
        for j, confidence in enumerate(confidences)
    ]
