"""The supervisors' rules: Basel's traffic light (1996), and the limits of an FRTB desk (2019)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from volcore.risk.backtests.history import History
from volcore.risk.backtests.nulls import binomial

YEAR = 250
AMBER, RED = 0.95, 0.9999
# The most breaches in a year, by confidence, with which a desk may keep its internal model.
DESK_LIMITS = {0.99: 12, 0.975: 30}


class Year(NamedTuple):
    """The supervisors' count over the last 250 days.

    ``breaches`` includes the ``missing`` days, which lack a return or a VaR. ``desk_limit`` is
    None at a confidence that has none.
    """

    breaches: int
    missing: int
    zone: str
    desk_limit: int | None

    @property
    def desk_passes(self) -> bool | None:
        """Whether the breaches are within the limit of an FRTB desk."""
        return None if self.desk_limit is None else self.breaches <= self.desk_limit


def traffic_light(breaches: int, n: int, confidence: float = 0.99) -> str:
    """``green``, ``amber`` or ``red``: at 99% and 250 days, up to 4, up to 9, and from 10.

    Amber begins where the chance of no more breaches than these reaches 95%, and red at 99.99%.
    No breach is green, though in a few days that chance is over 95% too.
    """
    chance = binomial(n, 1 - confidence)[: breaches + 1].sum()
    if breaches == 0 or chance < AMBER:
        return "green"
    return "amber" if chance < RED else "red"


def last_year(history: History) -> Year | None:
    """The count over the 250 days up to the last that can be judged, if there are so many."""
    known = history.known("returns") & history.known("hits")
    days = np.flatnonzero(known)
    if not len(days) or days[-1] - days[0] + 1 < YEAR:
        return None
    year = slice(days[-1] + 1 - YEAR, days[-1] + 1)
    missing = int((~known[year]).sum())
    breaches, confidence = int((history.hits & known)[year].sum()) + missing, 1 - history.p
    zone = traffic_light(breaches, YEAR, confidence)
    return Year(breaches, missing, zone, DESK_LIMITS.get(round(confidence, 9)))
