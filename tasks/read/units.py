"""Tell returns in percent from those in decimals or basis points."""

from __future__ import annotations

import numpy as np

from volcore.series.periods import PERIODS_PER_YEAR
from volspec.tasks.read.options import setting
from volspec.tasks.series import DatedSeries, Unit

# The spread of daily returns: no asset's is 8% for long, and only a peg's or a bill's is 0.15%.
_LARGEST_DECIMAL, _SMALLEST_PERCENT, _LARGEST_PERCENT = 0.08, 0.15, 30
# Under a heading that gives the unit, a spread this small is likelier that of the next unit up.
_QUIETEST = {"percent": 0.018, "basis_points": 1.8}
_ODD = {"annualised": "annualised", "amount": "amounts of money", "per mille": "per mille"}
_UNIT = setting("unit", "percent", "decimal", "basis_points")


def unit_by_size(series: DatedSeries) -> Unit | None:
    """The unit in which these returns have a usual size, if there is only one."""
    spread = _daily_spread(series)
    if not 0 < spread <= _LARGEST_PERCENT:  # basis points, or changes in price
        return None
    many_below_one = (series.values < -1).sum() > 2
    if spread > _SMALLEST_PERCENT or (spread > _LARGEST_DECIMAL / 2 and many_below_one):
        return "percent"
    return "decimal" if spread < _LARGEST_DECIMAL else None


def settle_unit(
    series: DatedSeries, said: frozenset[str], own: Unit | None, usual: Unit | None, stored: bool
) -> tuple[Unit | None, str]:
    """The unit, by the heading and the size of these returns and their table's; and a note.

    ``stored`` numbers come from a workbook, which may show 1.5% where it holds 0.015.
    """
    unit, spread = usual or own, _daily_spread(series)
    overrides = f"{setting('unit')} overrides that"
    if said & {"percent", "basis points"}:
        said -= {"amount"}
    if odd := sorted(said & _ODD.keys()):
        return None, f"by their heading these are {_ODD[odd[0]]}; if they are not, give {_UNIT}"
    if "basis points" in said:
        if spread < _QUIETEST["basis_points"]:
            return None, _disagree("basis points", "small")
        return "basis_points", f"by their heading, the returns are in basis points; {overrides}"
    if "percent" in said:
        if spread > _LARGEST_PERCENT:
            return None, _disagree("percent", "large")
        if unit != "decimal":
            return "percent", ""
        if stored or (spread < _QUIETEST["percent"] and own):
            return None, _disagree("percent", "small")
        return "percent", (
            f"by their heading the returns are in percent, although they are small; {overrides}"
        )
    if "decimal" in said:
        return (None, _disagree("decimal", "large")) if own == "percent" else ("decimal", "")
    if unit is None:
        return None, f"it is ambiguous whether the returns are in percent or decimal; give {_UNIT}"
    basis = "their size" if unit == own else "the size of the file's other returns"
    return unit, f"by {basis}, the returns' unit is {unit}; {overrides}"


def _disagree(unit: str, size: str) -> str:
    return f"the heading says {unit}, but the returns are very {size} for that; give {_UNIT}"


def _daily_spread(series: DatedSeries) -> float:
    moved = np.abs(series.values[series.values != 0])
    if not len(moved):
        return 0.0
    days = PERIODS_PER_YEAR["daily"] / PERIODS_PER_YEAR[series.frequency]
    with np.errstate(over="ignore"):
        return float(1.25 * np.minimum(moved, 10 * np.median(moved)).mean() / np.sqrt(days))
