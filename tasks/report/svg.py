"""The geometry of a figure, which ``templates/parts.html`` draws as SVG.

A plotting library takes tens of milliseconds and kilobytes a chart, and a panel's report holds
thousands. Paths here are whole-number steps, which compress to about a byte a point. They lie on
a grid that is stretched to any width, while text and strokes keep their size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from volcore.plotting.figure import STYLES, Figure, Mark
from volcore.series.arrays import Floats

WIDTH, HEIGHT = 1000, 200
COLUMNS = 500  # a longer series is drawn as this many groups of days
_YEAR = 365.2425


class Chart:
    """A figure laid on the grid."""

    box = f"0 0 {WIDTH} {HEIGHT}"

    def __init__(self, figure: Figure) -> None:
        self.figure, self.x_range, self.y_range = figure, figure.x_range, figure.y_range

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        """The position, in percent of the width, and label of each tick."""
        ticks = _date_ticks(*self.x_range) if self.figure.dates else _ticks(*self.x_range)
        return [(100 * int(self._across(value)) / WIDTH, label) for value, label in ticks]

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        """The position, in percent of the height, and label of each tick."""
        return [(100 * int(self._down(y)) / HEIGHT, label) for y, label in _ticks(*self.y_range)]

    def path(self, mark: Mark) -> str:
        """A line goes through its groups' means; a bar spans its group, so no extreme is lost."""
        known = np.isfinite(mark.y)
        x, y = mark.x[known], mark.y[known]
        if not len(x):
            return ""
        if mark.kind == "dots":
            return self._strokes(x, y, y)
        if mark.kind == "bars":
            low, high = _grouped(y, np.minimum), _grouped(y, np.maximum)
            return self._strokes(_means(x), np.minimum(low, 0), np.maximum(high, 0))
        points = np.column_stack([self._across(_means(x)), self._down(_means(y))])
        return "m" + " ".join(map(str, np.diff(points, axis=0, prepend=0).ravel().tolist()))

    def _across(self, x: Any) -> Any:
        return _place(x, self.x_range, 0, WIDTH)

    def _down(self, y: Any) -> Any:
        return _place(y, self.y_range, HEIGHT, 0)

    def _strokes(self, x: Floats, low: Floats, high: Floats) -> str:
        across, start, end = self._across(x), self._down(low), self._down(high)
        moves = np.diff(across, prepend=0), start - np.r_[0, end[:-1]], end - start
        return "".join(map("m{} {}v{}".format, *(move.tolist() for move in moves)))


def style_sheet() -> str:
    """A CSS class for each of the figures' styles."""
    return "".join(
        f"path.{name} {{ stroke: {colour}; stroke-width: {width}px; "
        f"stroke-dasharray: {' '.join(map(str, dashes)) or 'none'}; }}\n"
        for name, (colour, width, dashes) in STYLES.items()
    )


def _place(value: Any, limits: Sequence[float], first: int, last: int) -> Any:
    share = (value - limits[0]) / (limits[1] - limits[0])
    return np.rint(first + np.clip(share, 0, 1) * (last - first)).astype(np.int64)


def _grouped(values: Floats, combine: np.ufunc) -> Floats:
    return combine.reduceat(values, np.arange(0, len(values), -(-len(values) // COLUMNS)))


def _means(values: Floats) -> Floats:
    return _grouped(values, np.add) / _grouped(np.ones(len(values)), np.add)


def _step(extent: float, most: int) -> float:
    power = 10 ** math.floor(math.log10(extent / most))
    return next(power * size for size in (1, 2, 5, 10) if extent / (power * size) <= most)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    step = _step(high - low, 6)
    values = [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value:,.6g}".replace("-", "−")) for value in values]


def _date_ticks(low: float, high: float) -> list[tuple[float, str]]:
    years = (high - low) / _YEAR
    months = 6 if years > 1 else 3 if years > 0.4 else 1
    unit, step = ("Y", max(int(_step(years, 7)), 1)) if years > 2.4 else ("M", months)
    first, last = np.array([low, high]).astype("datetime64[D]").astype(f"datetime64[{unit}]")
    starts = np.arange(first + 1, last + 1)
    starts = starts[(starts.astype(int) + 1970 * (unit == "Y")) % step == 0]
    return [(float(start.astype("datetime64[D]").astype(int)), str(start)) for start in starts]
