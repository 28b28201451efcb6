"""Draws figures with matplotlib, which is the extra ``plot``."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from volcore.plotting.figure import STYLES, Figure, Mark

_INK, _QUIET, _RULE = "#1c2430", "#5c6675", "#e9ecf0"
_POINTS = 0.75  # in a pixel
_COLUMN, _ROW = 5.6, 3.3  # inches
_LETTERS = 76  # of a caption, in one column


def draw(figures: Sequence[Figure], title: str) -> Any:
    """A new matplotlib figure with these in two columns.

    Raises
    ------
    ImportError
        Without matplotlib. The message says what to install.
    """
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install 'volspec[plot]'") from None
    rows: list[list[Figure]] = []
    for figure in figures:
        if rows and len(rows[-1]) == 1 and not (figure.wide or rows[-1][0].wide):
            rows[-1].append(figure)
        else:
            rows.append([figure])
    sheet = pyplot.figure(figsize=(2 * _COLUMN, _ROW * len(rows) + 0.4), layout="constrained")
    sheet.suptitle(title, x=0.005, ha="left", color=_INK, fontweight="bold", parse_math=False)
    grid = sheet.add_gridspec(len(rows), 2, hspace=0.08, wspace=0.05)
    for place, row in enumerate(rows):
        for column, figure in enumerate(row):
            _panel(sheet.add_subplot(grid[place, column if row[1:] else slice(2)]), figure)
    return sheet


def _panel(axes: Any, figure: Figure) -> None:
    from matplotlib import dates

    drawn = [(_mark(axes, mark), mark.label) for mark in figure.marks]
    caption = textwrap.wrap(figure.caption, _LETTERS * (1 + figure.wide))
    text = {"color": _QUIET, "fontsize": 8.5, "parse_math": False}
    axes.annotate("\n".join(caption), (0, 1), (0, 5), "axes fraction", "offset points", **text)
    title = text | {"color": _INK, "fontsize": 10.5, "fontweight": "bold"}
    axes.set_title(figure.title, loc="left", pad=10 + 10 * len(caption), **title)
    axes.set_xlabel(figure.x_label, **text)
    axes.set(xlim=figure.x_range, ylim=figure.y_range, axisbelow=True)
    if figure.dates:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        axes.locator_params("x", steps=[1, 2, 5, 10], nbins=6)
    axes.locator_params("y", steps=[1, 2, 5, 10], nbins=6)
    axes.grid(axis="y", color=_RULE)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=8.5, colors=_QUIET)
    if named := [(artist, label) for artist, label in drawn if label]:
        legend = axes.legend(*zip(*named, strict=True), fontsize=8.5, loc="best", edgecolor="none")
        for label in legend.get_texts():
            label.set_parse_math(False)


def _mark(axes: Any, mark: Mark) -> Any:
    colour, width, dashes = STYLES[mark.style]
    shared = {"color": colour, "label": mark.label}
    if mark.kind == "bars":
        return axes.vlines(mark.x, 0, mark.y, linewidth=width * _POINTS, **shared)
    if mark.kind == "dots":
        return axes.plot(mark.x, mark.y, "o", markersize=width * _POINTS, clip_on=False, **shared)[
            0
        ]
    pattern = (0, [dash / width for dash in dashes]) if dashes else "-"
    return axes.plot(mark.x, mark.y, linewidth=width * _POINTS, linestyle=pattern, **shared)[0]
