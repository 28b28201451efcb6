"""Windows of a sample, standardised and laid side by side for a kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from volcore.common.jit import jit
from volcore.engine.dynamics import Units
from volcore.engine.layout import (
    CENTRE,
    FLOOR,
    LENGTH,
    LOG_UNIT,
    MOMENTS,
    PER_SPREAD,
    ZERO,
    aligned,
)
from volcore.engine.newton import solve_positive
from volcore.engine.stepping import Shape
from volcore.series.arrays import Floats
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample

Regression = tuple[Floats, Floats, int, int]  # y, a row for each regressor, and the days to take


class Block(NamedTuple):
    """One lane per window.

    A kernel sees each window's least-squares residuals over their root mean square, ``scale``.
    A jointly estimated mean is then a deviation from ``coefficients``, in units of that scale.
    Its MA terms are left out of those residuals, and are searched as partial coefficients.
    A window that is constant has a scale of NaN, and so no finite likelihood.
    """

    data: Floats  # (rows + 1, columns, lanes): the last row is the day after
    constants: Floats  # (constants, lanes)
    coefficients: Floats  # (lanes, mean parameters)
    scale: Floats  # (lanes,)
    table: Floats  # (periods, memory), with no periods where there is no covariate

    @property
    def units(self) -> Units:
        """How each lane was standardised. An unusable covariate has an infinite spread."""
        if not len(self.table):
            return Units(self.scale**2)
        with np.errstate(divide="ignore"):
            spread = 1 / self.constants[PER_SPREAD]
        return Units(self.scale**2, self.constants[CENTRE], spread, self.table.shape[1])

    def length(self, lane: int = 0) -> int:
        """The number of observations in a lane."""
        return int(self.constants[LENGTH, lane])

    def residuals(self, lane: int = 0) -> Floats:
        """A lane's standardised residuals."""
        return self.data[: self.length(lane), 0, lane]

    def regressors(self, shape: Shape, lane: int = 0) -> Floats:
        """A row for each that is estimated jointly, the constant included."""
        columns = self.data[: self.length(lane), 1 : shape.columns - shape.covariate, lane].T
        return np.vstack([np.ones((int(shape.intercept), self.length(lane))), columns])

    def repeated(self, lanes: int, lane: int = 0) -> Block:
        """One window in every lane, to search from several starting values at once."""
        own = slice(lane, lane + 1)
        return Block(
            self.data[: self.length(lane) + 1, :, own].repeat(lanes, axis=2),
            self.constants[:, own].repeat(lanes, axis=1),
            self.coefficients[own].repeat(lanes, axis=0),
            self.scale[own].repeat(lanes),
            self.table,
        )


class Source:
    """A sample from which windows are cut.

    Its mean is estimated with the variance if ``joint``. ``memory`` is the length of the model's
    windows, or else ``lags`` holds its covariate.
    """

    def __init__(
        self, sample: Sample, joint: bool, memory: int = 0, lags: LagTable | None = None
    ) -> None:
        self.sample, self.lags, self._joint = sample, lags, joint
        self.y = _writable(sample.y)
        self.columns = _writable(sample.x.T)
        self.means, mean = len(sample.names), sample.mean
        self.shape = Shape(covariate=lags is not None)
        if joint:
            self.shape = Shape(self.means, mean.intercept, lags is not None, mean.ma)
        self.table = np.empty((0, memory)) if lags is None else lags.values

    def linear_part(self, start: int, end: int, coefficients: Floats, fit: bool) -> Regression:
        """What is left to ``_fill`` of a window's mean: nothing, where MA terms come first."""
        if self._joint or not self.sample.mean.ma:
            return self.y, self.columns, start, end
        if fit:
            coefficients[:] = self.sample.coefficients_in(start, end)
        eps = self.sample.window(start, end).residuals(coefficients)
        return eps, np.empty((0, len(eps))), 0, len(eps)

    def beside(self, sample: Sample) -> Source:
        """Another sample of the same days."""
        return Source(sample, self._joint, self.table.shape[1], self.lags)


def _writable(array: Floats) -> Floats:
    """The one kind of array that compiled code is given, so that it is compiled once."""
    usable = array.flags.carray and array.dtype == np.float64
    return array if usable else np.array(array, dtype=np.float64, order="C")


def cut(windows: Sequence[tuple[Source, int, int]], coefficients: Floats | None = None) -> Block:
    """A lane for each (source, start, end). A mean taken first may be given, and not fitted."""
    lanes, first = len(windows), windows[0][0]
    shape, table = first.shape, first.table
    fit_mean = coefficients is None or shape.means > 0
    data = aligned(max(end - start for _, start, end in windows) + 1, shape.columns, lanes)
    constants = np.zeros((MOMENTS + shape.slopes**2, lanes))
    means = np.zeros((lanes, first.means)) if fit_mean else np.array(coefficients, order="C")
    scale, regressors, offsets = np.empty(lanes), shape.slopes - shape.intercept, {id(table): 0}
    for lane, (source, start, end) in enumerate(windows):
        part = source.linear_part(start, end, means[lane], fit_mean)
        _fill(*part, fit_mean, regressors, lane, data, constants, means, scale)
        if source.lags is not None:
            if id(source.table) not in offsets:
                offsets[id(source.table)], table = len(table), np.concatenate([table, source.table])
            rows = source.lags.rows[start : end + 1] + offsets[id(source.table)]
            data[: len(rows), -1, lane], data[len(rows) :, -1, lane] = rows, rows[-1]
            centre, spread = source.lags.scales(start, end)
            constants[CENTRE, lane], constants[PER_SPREAD, lane] = centre, 1 / spread
    return Block(data, constants, means, scale, table)


@jit
def _fill(
    y: Floats,
    columns: Floats,
    start: int,
    end: int,
    fit_mean: bool,
    regressors: int,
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
    constants[LENGTH, lane], constants[LOG_UNIT, lane] = n, 2 * math.log(scales[lane])
    constants[FLOOR, lane] = _lay_out(
        eps, 1 / scales[lane], columns[means - regressors :], start, data, lane
    )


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
    for i in range(len(columns)):
        column = columns[i][start : start + n]
        for t in range(n):
            data[t, 1 + i, lane] = column[t]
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
