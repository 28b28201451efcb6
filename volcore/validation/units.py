"""The sign and the units of a forecast, from how it sits beside the returns."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from volcore.common.errors import InputError
from volcore.series.arrays import Floats

TITLES = {
    "variance": "variance",
    "volatility": "volatility",
    "var": "VaR",
    "es": "ES",
    "pit": "PIT",
}
# A forecast within this factor of the returns' size is in their units, however wrong it may be.
AS_GIVEN = 2.5
# It is in another unit if that brings it within this factor.
CONVERTED = 2.0
# No model is this far out, so nothing is gained by testing it.
ABSURD = 200.0
# A day's volatility is below this in decimals, and above it in percent.
LARGEST_DECIMAL = 0.08
LARGEST_PERCENT = 30.0
HOW_TO_SCALE = "scale (the flag --scale)"


class Reading(NamedTuple):
    """The factor that takes a volatility, VaR or ES to the returns' units, and why.

    ``doubt`` is the question to put to the user where no usual unit fits.
    """

    factor: float
    assumed: str = ""
    doubt: str = ""


def read_units(
    column: str, values: Floats, returns: Floats, confidence: float, periods: int
) -> Reading:
    """Settle the units of a positive forecast. A year has ``periods`` of the returns.

    Raises
    ------
    InputError
        Where the column may be a variance or a volatility, or is nowhere near the returns' size.
    """
    if not returns.min() < 0 < returns.max():
        return Reading(1.0)
    sigma = np.sqrt(values) if column == "variance" else values / _multiple(column, confidence)
    ratio = 1 / _spread(returns / sigma)
    if _distance(ratio) < AS_GIVEN:
        return Reading(1.0)
    choices = _choices(column, _spread(returns) * math.sqrt(periods / 252), periods)
    best = min(choices, key=lambda r: _distance(ratio * r.factor), default=Reading(1.0))
    left = _distance(ratio * best.factor)
    _refuse_the_other_power(column, values, returns, min(left, CONVERTED))
    if left < min(CONVERTED, _distance(best.factor) ** 0.5):
        return best
    size = f"{_distance(ratio):,.{int(_distance(ratio) < 20)}f} times too "
    size += "large" if ratio > 1 else "small"
    doubt = (
        f"the {'volatility' if column == 'variance' else TITLES[column]} is about {size} for these "
        "returns, which no usual unit explains. Is it for another horizon, or in other money? If "
        f"so, give the factor that converts it as {HOW_TO_SCALE}; if it is meant as it is, give 1"
    )
    if _distance(ratio) > ABSURD and np.ptp(values) > 0:
        raise InputError(doubt)
    return Reading(1.0, doubt=doubt)


def _multiple(column: str, confidence: float) -> float:
    """The forecast in standard deviations, were the returns normal."""
    z = NormalDist().inv_cdf(confidence)
    return {"var": z, "es": NormalDist().pdf(z) / (1 - confidence)}.get(column, 1.0)


def _spread(values: Floats) -> float:
    """A standard deviation that neither outliers nor stale prices move much."""
    sizes = np.abs(values[values != 0])
    return 1.3 * float(np.minimum(sizes, 10 * np.median(sizes)).mean())


def _distance(ratio: float) -> float:
    return max(ratio, 1 / ratio)


def _choices(column: str, daily_spread: float, periods: int) -> list[Reading]:
    """The usual units beside returns of this size. Money has none, and a VaR is not annualised."""
    title, units = TITLES[column], {"": 1.0}
    if daily_spread < LARGEST_DECIMAL:
        units["in percent, and the returns in decimals"] = 0.01
    elif daily_spread < LARGEST_PERCENT:
        units["in decimals, and the returns in percent"] = 100.0
    choices = [Reading(f, f"the {title} is {unit}") for unit, f in units.items() if unit]
    if column in ("variance", "volatility") and periods > 1:
        annual = f"the {title} is annualised (at {periods} periods a year)"
        choices += [Reading(f / periods**0.5, f"{annual} {u}".strip()) for u, f in units.items()]
    return choices


def _refuse_the_other_power(column: str, values: Floats, returns: Floats, rival: float) -> None:
    """In decimals, a daily volatility is about as large as an annual variance."""
    if column not in ("variance", "volatility"):
        return
    other = "volatility" if column == "variance" else "variance"
    if _distance(_spread(returns / (values if column == "variance" else np.sqrt(values)))) < rival:
        raise InputError(
            f"the {column} has the size of these returns' {other}: if it is that, give it as the "
            f"{other}; if not, give the factor that converts it as {HOW_TO_SCALE}"
        )
