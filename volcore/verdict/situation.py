"""What the headline needs of the fits themselves, beyond their records."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from volcore.common.errors import InputError
from volcore.models.base import Fit
from volcore.series.calendar import is_dated
from volcore.series.periods import as_days

# A return so many times the median size of the 20 on either side is about 20 standard deviations.
_LONE, _SIDE = 30.0, 20


@dataclass(frozen=True)
class Situation:
    """Where a series stands. A figure that is not known is NaN.

    Attributes
    ----------
    now, usual : the next period's volatility, and the median of the sample's
    yearly : whether those two are in percent a year, and not in unknown units
    garch_gap : how far plain GARCH's volatility strays from the recommended model's: the standard
        deviation of their log ratio, in percent
    doubt : what is suspect in the data, in a few words
    measures : the covariates, such as ``range``, that the forecaster's members read
    """

    now: float = math.nan
    usual: float = math.nan
    yearly: bool = False
    garch_gap: float = math.nan
    doubt: str = ""
    measures: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, best: Fit, forecaster: Fit, garch: Fit | None, per_year: int = 0, doubt: str = ""
    ) -> Situation:
        """From the fits of the two answers and of plain GARCH.

        ``per_year`` says that the returns are in percent, and how many make a year.
        """
        now = forecaster.h[-1]
        with contextlib.suppress(InputError):  # a model without forecasts has its last variance
            now = forecaster.origin.variance
        now, usual = np.sqrt((per_year or 1) * np.array([now, np.median(forecaster.h)])).tolist()
        gap = 50 * float(np.log(garch.h / best.h).std()) if garch else math.nan
        members = getattr(forecaster, "members", {}).values()
        measures = tuple(name for member in members for name in member.model.reads)
        return cls(now, usual, bool(per_year), gap, doubt or _lone_return(best), measures)


def _lone_return(fit: Fit) -> str:
    """The largest innovation, if it dwarfs the returns on both sides of it."""
    sizes, at = np.abs(fit.eps), int(np.abs(fit.z).argmax())
    around = float(np.median(sizes[max(at - _SIDE, 0) : at + _SIDE + 1]))
    if not 0 < _LONE * around < sizes[at]:
        return ""
    index = fit.sample.index
    which = f"the return of {as_days(index)[at]}" if is_dated(index) else f"return {at + 1:,}"
    return f"{which} is {sizes[at] / around:,.0f} times the size of those around it"
