"""What a figure shows, apart from what draws it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from volcore.series.arrays import Floats
from volcore.series.periods import PERIOD_NAMES, as_days, detect_frequency, periods_per_year


class Style(NamedTuple):
    """A colour, and a width and a pattern of dashes in pixels."""

    colour: str
    width: float = 1.6
    dashes: tuple[float, ...] = ()


# Each model has its own dashes as well as its own colour.
_OF_MODELS = (
    Style("#0b5cad"),
    Style("#d55e00", dashes=(9, 3)),
    Style("#00865f", dashes=(2, 3)),
    Style("#a8488a", dashes=(11, 3, 2, 3)),
    Style("#8a6d00", dashes=(5, 4)),
    Style("#2b9bd6", dashes=(18, 4)),
    Style("#444444", dashes=(7, 2, 2, 2, 2, 2)),
    Style("#b3261e", dashes=(2, 7)),
)
STYLES = {
    "returns": Style("#b4bcc7", 1.3),
    "faint": Style("#b4bcc7", 1),
    "scale": Style("#1c2430", dashes=(8, 4)),
    "limit": Style("#5c6675", 1, (5, 4)),
    "bars": Style("#0b5cad", 6),
    "points": Style("#0b5cad", 6),
    "breaches": Style("#c4301c", 7),
    **{f"s{i}": style for i, style in enumerate(_OF_MODELS)},
}


def model_style(number: int) -> str:
    """The style of a figure's first model, its second, and so on."""
    return f"s{number % len(_OF_MODELS)}"


class Mark(NamedTuple):
    """Points, a key of ``STYLES``, and a name for the legend. ``bars`` rise from zero."""

    kind: Literal["line", "bars", "dots"]
    x: Floats
    y: Floats
    style: str
    label: str = ""


@dataclass(frozen=True)
class Figure:
    """Marks under a title and a caption. With ``dates``, x is in days since 1970."""

    title: str
    caption: str
    marks: tuple[Mark, ...]
    x_label: str = ""
    dates: bool = False
    wide: bool = False

    @property
    def x_range(self) -> tuple[float, float]:
        """From the least x to the greatest."""
        low, high = _extent([mark.x for mark in self.marks])
        return (low, high) if low < high else (low - 1, high + 1)

    @property
    def y_range(self) -> tuple[float, float]:
        """A range that holds zero and every finite y, with a little room."""
        low, high = _extent([[0.0], *(mark.y for mark in self.marks)])
        room = 0.05 * (high - low) or 1.0
        return (low - room if low < 0 else 0.0), high + room


@dataclass(frozen=True)
class Scale:
    """How a series is spoken of: its period, the periods in a year if known, and its unit."""

    period: str = "period"
    year: int | None = None
    dated: bool = False
    unit: str = "the returns' units"

    @property
    def of_volatility(self) -> str:
        """The unit of :meth:`volatility`."""
        return f"{self.unit}, {'annualised' if self.year else 'for one period'}"

    def until(self, x: Floats) -> str:
        """Such as ``data to 2018-12-31``, from the places on the x axis."""
        return f"data to {np.datetime64(int(x[-1]), 'D')}" if self.dated else f"{len(x):,} returns"

    def volatility(self, variance: Any) -> Any:
        """The root of one period's variance, or of a year of them."""
        return np.sqrt(np.multiply(variance, self.year or 1))


def timeline(index: Any, length: int) -> tuple[Floats, Scale]:
    """Each return's place on the x axis, and the scale that a pandas index implies."""
    if str(getattr(index, "dtype", "")).startswith(("datetime64", "period")) and length > 1:
        days = as_days(index)
        if (days[1:] > days[:-1]).all():
            frequency = detect_frequency(days)
            year = periods_per_year(frequency, days)
            return days.astype(float), Scale(PERIOD_NAMES[frequency], year, dated=True)
    if getattr(getattr(index, "dtype", None), "kind", "") == "i":
        return np.asarray(index, dtype=float), Scale()
    return np.arange(length, dtype=float), Scale()


def _extent(arrays: list[Any]) -> tuple[float, float]:
    values = np.concatenate([[], *arrays])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
