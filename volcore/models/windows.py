"""Models that take the mean first, by least squares, and then see only its residuals."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from volcore.common.jit import jit
from volcore.engine import covariance
from volcore.models.base import Model, WindowFits
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

# The residuals of so many observations are held at a time, whatever the number of windows.
_CHUNK = 250_000


class TwoStepModel(Model):
    """Gives ``fit_windows`` to a model that can fit series of residuals laid end to end."""

    @abstractmethod
    def fit_pieces(self, eps: Floats, edges: Ints, refit: Bools, warm: Floats | None) -> WindowFits:
        """As ``fit_windows``, for the zero-mean pieces ``eps[edges[i]:edges[i + 1]]``."""

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        """Fit each window from its own rows alone, and forecast the next.

        The mean and the variance each keep their own last good parameters.
        """
        starts, ends = np.array(starts, np.int64), np.array(ends, np.int64)
        due = np.ones(len(ends), bool) if refit is None else np.array(refit, bool)
        m = len(sample.names)
        params = np.empty((len(ends), m + len(self.parameters)))
        last = np.full(params.shape[1], np.nan) if warm is None else np.array(warm, float)
        means = np.full((len(ends), m), np.nan)
        means[due] = window_means(sample, starts[due], ends[due])
        converged = ~due | np.isfinite(means).all(axis=1)
        params[:, :m] = carry_forward(means, due & converged, last[:m])
        variance, last = np.empty(len(ends)), last[m:]
        y, columns = np.array(sample.y), np.array(sample.x.T, order="C")
        for chunk in _chunks(ends - starts):
            edges = np.concatenate([[0], np.cumsum(ends[chunk] - starts[chunk])])
            eps = np.empty(edges[-1])
            _residuals(y, columns, np.nan_to_num(params[chunk, :m]), starts[chunk], edges, eps)
            known = last if np.isfinite(last).all() else None
            part = self.fit_pieces(eps, edges, due[chunk] & converged[chunk], known)
            params[chunk, m:], variance[chunk] = part.params, part.variance
            converged[chunk] &= part.converged
            last = part.params[-1]
        variance[np.isnan(params).any(axis=1)] = np.nan
        return WindowFits(params, converged, variance)


def window_means(sample: Sample, starts: Ints, ends: Ints) -> Floats:
    """The mean's least-squares coefficients in each window; NaN where they are not identified."""
    m = len(sample.names)
    if not m:
        return np.empty((len(ends), 0))
    if sample.mean.ma:
        return np.reshape(
            list(map(sample.coefficients_in, starts.tolist(), ends.tolist())), (-1, m)
        )
    moments = np.zeros((len(ends), m, m + 1))
    _cross_products(np.column_stack([sample.x, sample.y]), starts, ends, moments)
    sizes = np.sqrt(moments.diagonal(axis1=1, axis2=2))
    sizes[sizes == 0] = 1.0
    moments /= sizes[:, :, None]
    gram = moments[:, :, :m] / sizes[:, None, :]
    singular = np.linalg.eigvalsh(gram)[:, 0] <= 1e-12
    gram[singular] = np.eye(m)
    coefficients = np.linalg.solve(gram, moments[:, :, m:])[:, :, 0] / sizes
    coefficients[singular] = np.nan
    return coefficients


def next_errors(sample: Sample, starts: Ints, ends: Ints, means: Floats) -> Floats:
    """The error with which each window's row of ``means`` forecasts the return that follows it."""
    if not sample.mean.ma:
        return sample.y[ends] - (sample.x[ends] * means).sum(axis=1)
    windows = map(sample.window, starts, ends + 1)
    return np.array([own.residuals(row)[-1] for own, row in zip(windows, means, strict=True)])


def carry_forward(rows: Floats, good: Bools, before: Floats) -> Floats:
    """Each row that is not good replaced by the last one that was, or else by ``before``."""
    latest = np.maximum.accumulate(np.where(good, np.arange(1, len(rows) + 1), 0))
    return np.vstack([before, rows])[latest]


def smallest_squares(squares: Floats, edges: Ints) -> Floats:
    """Each piece's smallest value that is not zero, which stands in for zeros; NaN if none is."""
    return np.fmin.reduceat(np.where(squares > 0, squares, np.nan), edges[:-1])


def with_mean(sample: Sample, eps: Floats, *blocks: Floats) -> dict[str, Any]:
    """A fit's two covariances, from the sandwich and the inverse Hessian of the second step."""
    slopes = sample.gradient(sample.least_squares()[0]) if sample.mean.ma else sample.x
    both = map(covariance.side_by_side, covariance.least_squares(slopes, eps), blocks)
    return dict(zip(("covariance", "hessian_covariance"), both, strict=True))


def _chunks(lengths: Ints) -> Iterator[slice]:
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _CHUNK, prepend=-1))
    return map(slice, cuts, [*cuts[1:], len(lengths)])


@jit
def _cross_products(rows: Floats, starts: Ints, ends: Ints, moments: Floats) -> None:
    m = moments.shape[1]
    for w in range(len(ends)):
        grown = w > 0 and starts[w] == starts[w - 1] and ends[w] >= ends[w - 1]
        for i in range(m):
            for j in range(m + 1):
                total = moments[w - 1, i, j] if grown else 0.0
                for t in range(ends[w - 1] if grown else starts[w], ends[w]):
                    total += rows[t, i] * rows[t, j]
                moments[w, i, j] = total


@jit
def _residuals(
    y: Floats, columns: Floats, means: Floats, starts: Ints, edges: Ints, eps: Floats
) -> None:
    for w in range(len(starts)):
        out, values = eps[edges[w] : edges[w + 1]], y[starts[w] :]
        for t in range(len(out)):
            out[t] = values[t]
        for i in range(len(columns)):
            column, coefficient = columns[i, starts[w] :], means[w, i]
            for t in range(len(out)):
                out[t] -= coefficient * column[t]
        ma = means[w, len(columns) :]
        for t in range(len(out) if len(ma) else 0):
            for j in range(min(len(ma), t)):
                out[t] -= ma[j] * out[t - 1 - j]
