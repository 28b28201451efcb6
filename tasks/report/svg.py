"""The geometry of small charts, which ``templates/chart.html`` draws as SVG.

A plotting library takes tens of milliseconds and kilobytes a chart, and a panel's report holds
thousands. Paths here are whole-number steps, which compress to about a byte a point.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from volcore.series.arrays import Floats

WIDE, HALF, HEIGHT = 1920, 940, 460  # in half pixels
LEFT, RIGHT, TOP, BOTTOM = 96, 24, 16, 56
_COLUMNS = 400  # a longer series is drawn as this many groups of days
_YEAR = 365.2425


class Mark(NamedTuple):
    """A path, the CSS classes that style it, and its name in the legend, if it has one."""

    path: str
    style: str
    label: str


@dataclass
class Chart:
    """A chart whose x and y ranges are known. With ``dates``, x is in days since 1970."""

    title: str
    caption: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int = HALF
    dates: bool = False
    marks: list[Mark] = field(default_factory=list)

    height, left = HEIGHT, LEFT

    def line(self, x: Floats, y: Floats, style: str, label: str = "") -> None:
        """Add a line through the means of groups of points."""
        x, y = _grouped(x, np.add) / _sizes(x), _grouped(y, np.add) / _sizes(y)
        self.marks.append(Mark(self._through(x, y), f"line {style}", label))

    def envelope(self, x: Floats, y: Floats, label: str) -> None:
        """Add a stroke from the lowest to the highest of each group, so no extreme is lost."""
        low, high = np.minimum(_grouped(y, np.minimum), 0), np.maximum(_grouped(y, np.maximum), 0)
        path = self._strokes(_grouped(x, np.add) / _sizes(x), low, high)
        self.marks.append(Mark(path, "line spread", label))

    def bars(self, x: Floats, y: Floats) -> None:
        """Add a bar from zero to each value."""
        self.marks.append(Mark(self._strokes(x, np.zeros(len(y)), y), "line bars", ""))

    def level(self, y: float, style: str = "limit") -> None:
        """Add a horizontal line."""
        self.line(np.array(self.x_range), np.array([y, y]), style)

    @property
    def x_ticks(self) -> list[tuple[int, str]]:
        """The position and label of each tick."""
        ticks = _date_ticks(*self.x_range) if self.dates else _ticks(*self.x_range)
        return [(int(self._across(value)), label) for value, label in ticks]

    @property
    def y_ticks(self) -> list[tuple[int, str]]:
        """The position and label of each tick."""
        return [(int(self._down(value)), label) for value, label in _ticks(*self.y_range)]

    @property
    def right(self) -> int:
        """Where the plotting area ends."""
        return self.width - RIGHT

    def _across(self, x: Any) -> Any:
        return _place(x, self.x_range, LEFT, self.right)

    def _down(self, y: Any) -> Any:
        return _place(y, self.y_range, HEIGHT - BOTTOM, TOP)

    def _through(self, x: Floats, y: Floats) -> str:
        known = np.isfinite(y)
        points = np.column_stack([self._across(x[known]), self._down(y[known])])
        steps = np.diff(points, axis=0, prepend=0).ravel().tolist()
        return "m" + " ".join(map(str, steps)) if steps else ""

    def _strokes(self, x: Floats, low: Floats, high: Floats) -> str:
        across, start, end = self._across(x), self._down(low), self._down(high)
        moves = np.diff(across, prepend=0), start - np.r_[0, end[:-1]], end - start
        return "".join(map("m{} {}v{}".format, *(move.tolist() for move in moves)))


def span(*series: Any, room: float = 0.04) -> tuple[float, float]:
    """A range that holds zero and every finite value, with a little room."""
    values = np.concatenate([[0.0], *map(np.ravel, series)])
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = room * (high - low) or 1.0
    return (low - margin if low < 0 else 0.0), high + margin


def _place(value: Any, limits: Sequence[float], first: int, last: int) -> Any:
    share = (value - limits[0]) / (limits[1] - limits[0] or 1.0)
    return np.rint(first + np.clip(share, 0, 1) * (last - first)).astype(np.int64)


def _grouped(values: Floats, combine: np.ufunc) -> Floats:
    return combine.reduceat(values, np.arange(0, len(values), -(-len(values) // _COLUMNS)))


def _sizes(values: Floats) -> Floats:
    return _grouped(np.ones(len(values)), np.add)


def _step(extent: float, most: int) -> float:
    power = 10 ** math.floor(math.log10(extent / most))
    return next(power * size for size in (1, 2, 5, 10) if extent / (power * size) <= most)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    step = _step(high - low or 1.0, 7)
    values = [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value:,.6g}".replace("-", "−")) for value in values]


def _date_ticks(low: float, high: float) -> list[tuple[float, str]]:
    years = (high - low) / _YEAR
    unit, step = ("Y", max(int(_step(years, 8)), 1)) if years > 3 else ("M", 6 if years > 1 else 2)
    first, last = np.array([low, high]).astype("datetime64[D]").astype(f"datetime64[{unit}]")
    starts = np.arange(first + 1, last + 1)
    starts = starts[(starts.astype(int) + 1970 * (unit == "Y")) % step == 0]
    return [(float(start.astype("datetime64[D]").astype(int)), str(start)) for start in starts]
