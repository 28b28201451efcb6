"""Windows of a sample, standardised and laid side by side for a kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from volcore.common.jit import jit
from volcore.engine.layout import FLOOR, LENGTH, MOMENTS, aligned
from volcore.engine.newton import solve_positive
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

ZERO = 1e-12  # a standardised residual below this is a zero that rounding has blurred


class Block(NamedTuple):
    """One lane per window.

    A kernel sees each window's least-squares residuals over their root mean square, ``scale``.
    A jointly estimated mean is then a deviation from ``coefficients``, in units of that scale.
    A window that is constant has a scale of NaN, and so no finite likelihood.
    """

    data: Floats  # (rows, columns, lanes)
    constants: Floats  # (constants, lanes)
    coefficients: Floats  # (lanes, mean parameters)
    scale: Floats  # (lanes,)

    def repeated(self, lanes: int, lane: int = 0) -> Block:
        """One window in every lane, to search from several starting values at once."""
        own = slice(lane, lane + 1)
        return Block(
            self.data[: int(self.constants[LENGTH, lane]), :, own].repeat(lanes, axis=2),
            self.constants[:, own].repeat(lanes, axis=1),
            self.coefficients[own].repeat(lanes, axis=0),
            self.scale[own].repeat(lanes),
        )


class Source:
    """A sample from which windows are cut. ``means`` of its regressors are estimated jointly."""

    def __init__(self, sample: Sample, joint: bool) -> None:
        self.y = np.require(sample.y, np.float64, ("C", "W"))
        self.columns = np.require(sample.x.T, np.float64, ("C", "W"))
        self.means = len(self.columns) if joint else 0
        self.intercept = bool(sample.mean.intercept and self.means)


def cut(windows: Sequence[tuple[Source, int, int]], coefficients: Floats | None = None) -> Block:
    """A lane for each (source, start, end). A mean taken first may be given, and not fitted."""
    lanes, first = len(windows), windows[0][0]
    fit_mean = coefficients is None or first.means > 0
    rows = max(end - start for _, start, end in windows)
    block = Block(
        aligned(rows, 1 + first.means - first.intercept, lanes),
        np.empty((MOMENTS + first.means**2, lanes)),
        np.empty((lanes, len(first.columns))) if fit_mean else np.array(coefficients, order="C"),
        np.empty(lanes),
    )
    for lane, (source, start, end) in enumerate(windows):
        _fill(source.y, source.columns, start, end, fit_mean, lane, *block)
    return block


@jit
def _fill(
    y: Floats,
    columns: Floats,
    start: int,
    end: int,
    fit_mean: bool,
    lane: int,
    data: Floats,
    constants: Floats,
    coefficients: Floats,
    scales: Floats,
) -> None:
    n, means, window, b = end - start, len(columns), y[start:end], coefficients[lane]
    if fit_mean:
        moments = np.empty((means, means))
        for i in range(means):
            b[i] = _dot(columns[i][start:end], window) / n
            for j in range(i + 1):
                product = _dot(columns[i][start:end], columns[j][start:end])
                moments[i, j] = moments[j, i] = product / n
        for cell in range(len(constants) - MOMENTS):
            constants[MOMENTS + cell, lane] = moments[cell // means, cell % means]
        if not solve_positive(moments, b, means):
            b[:] = math.nan
    eps = window.copy()
    for i in range(means):
        column, slope = columns[i][start:end], b[i]
        for t in range(n):
            eps[t] -= slope * column[t]
    square = _dot(eps, eps)
    scales[lane] = math.sqrt(square / n) if square > 1e-20 * _dot(window, window) else math.nan
    constants[LENGTH, lane] = n
    constants[FLOOR, lane] = _lay_out(eps, 1 / scales[lane], columns, start, data, lane)


@jit(inline="always")
def _lay_out(
    eps: Floats, factor: float, columns: Floats, start: int, data: Floats, lane: int
) -> float:
    """Fill one lane, and return its smallest squared residual that is not zero."""
    n, floor = len(eps), math.inf
    for t in range(n):
        value = eps[t] * factor
        if abs(value) < ZERO:
            value = 0.0
        elif value * value < floor:
            floor = value * value
        data[t, 0, lane] = value
    for i in range(1, data.shape[1]):
        column = columns[len(columns) - data.shape[1] + i][start : start + n]
        for t in range(n):
            data[t, i, lane] = column[t]
    for t in range(n, len(data)):
        for i in range(data.shape[1]):
            data[t, i, lane] = 0.0
    return floor


@jit(fastmath={"reassoc", "contract"})
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total
