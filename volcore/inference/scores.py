"""A fit's scores under its own law, and how estimating θ carries into a test.

Every parameter acts on a day's likelihood through its volatility, its mean or the law's shape.
The scores of those three are w = (u, v, g), and the score of θ is d u/2 + f v + g. Under the
normal law u = z² − 1 and v = z; under Student's t, u = (ν + 1) z²/(ν − 2 + z²) − 1, which is
bounded. The variance of w and its slopes are the sample's, so the law may be the wrong one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from volcore.inference.result import REDRAWN, Untestable
from volcore.models.base import Fit
from volcore.series.arrays import Floats

SINGULAR = 1e-9
# A direction that keeps less than this share of its variance is lost to rounding.
_RANK_TOLERANCE = 1e-11
# The width, in asinh z, of the cells over which the slopes of w are taken. It bears a cusp.
_CELL = 1 / 32
# The mean of each sixth of a normal error, scaled to a variance of one.
_MEAN_ERRORS = np.array([-1.563, -0.712, -0.221, 0.221, 0.712, 1.563])


class Basics(NamedTuple):
    """w, one row each; its variance; and minus its slopes in (log √h, mean/√h, shape)."""

    w: Floats
    variance: Floats
    slopes: Floats


class _Layout(NamedTuple):
    """The ``rows`` and ``loadings`` of :class:`Scores`, the rows' moments, and which are errors."""

    rows: Floats
    loadings: Floats
    gram: Floats
    with_basics: Floats
    errors: slice


@dataclass(frozen=True)
class Scores:
    """What all LM tests on a fit share.

    A test's variables r enter only through mean(r r′) and C = mean(r rows′). θ is in coordinates
    of its identified directions.

    Attributes
    ----------
    rows : the columns of d and f, a row of ones, any ``errors``' changes in log h, and u.
    loadings : the score of θ is Σ w[i] × (loadings[i] @ rows).
    projection : C @ projection is P, the slope of mean(r u) in θ over that of the score.
    cross : C @ cross is the covariance of r u with the score.
    variance : that of the score.
    indicator : C @ indicator is mean(r u) − P mean(score), which estimation leaves alone.
    errors : C @ errors is what each of some likely errors in a mean taken first adds to that.
    """

    basics: Basics
    rows: Floats
    loadings: Floats
    projection: Floats
    cross: Floats
    variance: Floats
    indicator: Floats
    errors: Floats

    @property
    def u(self) -> Floats:
        """The score of log √h."""
        return self.rows[-1]

    @property
    def excess(self) -> float:
        """The variance of u."""
        return float(self.basics.variance[0, 0])

    @property
    def noise(self) -> float:
        """The variance of one day's estimate of log √h."""
        return self.excess / float(self.basics.slopes[0, 0]) ** 2


def is_gaussian(fit: Fit) -> bool:
    """Whether the fit maximises the normal likelihood, as the papers' fits do."""
    return fit.model.law.name == "normal"


def mean_count(fit: Fit) -> int:
    """How many of the mean's parameters were estimated with the variance's."""
    return len(fit.score_names) - len(fit.model.parameters)


def variance_columns(fit: Fit) -> range:
    """The columns of ``fit.d`` that belong to the variance equation."""
    return range(mean_count(fit), len(fit.score_names) - len(fit.model.law.parameters))


def free_directions(fit: Fit, columns: Iterable[int]) -> Floats:
    """Those of ``fit.free_directions`` that belong to these columns of ``fit.d``."""
    if "directions" not in fit.cache:
        fit.cache["directions"] = fit.model.directions(fit)
    return fit.cache["directions"][:, [i for i in columns if fit.free is None or fit.free[i]]]


def variance_directions(fit: Fit) -> Floats:
    """In columns, the directions in which the variance's parameters alone are free to move."""
    return free_directions(fit, variance_columns(fit))


def daily_scores(fit: Fit) -> Floats:
    """``fit.scores`` in rows, from what the tests have already; but for shapes on a bound."""
    w, means = basics(fit).w, mean_count(fit)
    daily = np.multiply(fit.d.T, w[0] / 2, order="C")
    daily[:means] += fit.f.T[:means] * w[1]
    daily[[fit.score_names.index(name) for name in _free_shapes(fit)]] += w[2:]
    return daily


def has_own_scale(fit: Fit) -> bool:
    """Whether the fit itself takes the mean of z² to one."""
    return is_gaussian(fit) and bool(variance_columns(fit))


def scores(fit: Fit, mean: bool = True, symmetric: bool = False) -> Scores:
    """The scores of all the jointly estimated parameters, or of all but the mean's.

    ``symmetric`` takes u and v as uncorrelated.
    """
    mean = mean or not mean_count(fit)
    key = ("scores", mean, symmetric)
    if key not in fit.cache:
        own = basics(fit)
        if symmetric:
            variance = own.variance.copy()
            variance[0, 1] = variance[1, 0] = 0.0
            own = own._replace(variance=variance)
        if "layout" not in fit.cache:
            fit.cache["layout"] = _layout(fit)
        layout = fit.cache["layout"]
        if not mean:
            layout = layout._replace(loadings=layout.loadings[:, mean_count(fit) :])
        fit.cache[key] = _combine(own, layout)
    return fit.cache[key]


def basics(fit: Fit) -> Basics:
    """The scores w of each day, without a shape parameter that is on its bound."""
    if "basics" not in fit.cache:
        z, n = fit.z, fit.n_obs
        if is_gaussian(fit):
            w, slopes = np.array([z * z - 1, z]), np.diag([2.0, 1.0])
        else:
            w, slopes = law_scores(fit, z), _slopes(fit)
        variance = w @ w.T / n
        if has_own_scale(fit):
            variance[0, 1] = variance[1, 0] = variance[0, 1] + z.mean()  # mean(z³)
            variance[1, 1] = 1.0
        else:
            means = w.mean(axis=1)
            variance -= np.outer(means, means)
        if not variance[0, 0] > SINGULAR:
            raise Untestable("singular", "the squared standardised residuals do not vary")
        fit.cache["basics"] = Basics(w, variance, slopes)
    return fit.cache["basics"]


def law_scores(fit: Fit, z: Floats, **changed: float) -> Floats:
    """u, v and the score of each shape parameter that is off its bounds, at these z."""
    law = fit.model.law
    by_z, by_shape = law.scores(z, {**fit.params, **changed})
    shapes = [by_shape[:, law.parameters.index(name)] for name in _free_shapes(fit)]
    return np.array([-1 - z * by_z, -by_z, *shapes])


def eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues of a symmetric matrix, and their vectors."""
    if len(matrix) == 1:
        return matrix[0], np.ones((1, 1))
    try:
        return np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        raise Untestable("singular", "the test's variance has no eigendecomposition") from None


def whitening(matrix: Floats) -> Floats:
    """The R with R M R′ = I, without the directions in which M has no variance."""
    if not math.isfinite(matrix.sum()):
        raise Untestable("singular", "the derivatives of the fitted variance are not finite")
    sizes = np.sqrt(matrix.diagonal())
    sizes[sizes == 0] = 1.0
    values, vectors = eigen(matrix / (sizes * sizes[:, None]))
    kept = values > _RANK_TOLERANCE
    return (vectors[:, kept] / np.sqrt(values[kept])).T / sizes


def _free_shapes(fit: Fit) -> list[str]:
    names = fit.model.law.parameters
    return [name for name in names if fit.free is None or fit.free[fit.score_names.index(name)]]


def _slopes(fit: Fit) -> Floats:
    """The mean slopes of w over the sample, from a grid: far fewer points than there are days."""
    cells = np.floor(np.arcsinh(fit.z) / _CELL).astype(np.int64)
    first = cells.min()
    shares = np.bincount(cells - first) / fit.n_obs
    edges = np.sinh((first + np.arange(len(shares) + 1)) * _CELL)
    w, middles = law_scores(fit, edges), (edges[1:] + edges[:-1]) / 2
    by_z = np.diff(w) * (shares / np.diff(edges))
    slopes = np.empty((len(w), len(w)))
    slopes[:, 1] = slopes[1] = by_z.sum(axis=1)
    slopes[:, 0] = slopes[0] = by_z @ middles
    slopes[0, 1] = slopes[1, 0] = by_z[0].sum()
    for i, name in enumerate(_free_shapes(fit), 2):
        step = 1e-4 * max(abs(fit.params[name]), 1.0)
        change = (w - law_scores(fit, edges, **{name: fit.params[name] + step}))[2:] / step
        slopes[2:, i] = (change[:, 1:] + change[:, :-1]) @ shares / 2
    return slopes


def _layout(fit: Fit) -> _Layout:
    """Where the fit need not take the mean of z² to one, a free scale joins θ.

    A wrong level of volatility, or a wrong law, then sets off no test about something else.
    """
    own, means, shapes, n = basics(fit), mean_count(fit), _free_shapes(fit), fit.n_obs
    columns = [*range(means), *variance_columns(fit), *map(fit.score_names.index, shapes)]
    k, errors = len(columns), _mean_errors(fit)
    one = k + means
    rows = np.empty((one + len(errors) + 2, n))
    for row, column in enumerate(columns):
        rows[row] = fit.d[:, column]
    rows[k:one] = fit.f.T[:means] if means else 0.0
    rows[one], rows[one + 1 : -1], rows[-1] = 1.0, errors, own.w[0]
    loadings = np.zeros((len(own.w), k + (not has_own_scale(fit)), len(rows)))
    loadings[0, :k, :k] = np.eye(k) / 2
    loadings[0, k:, one] = 1.0
    loadings[1, :means, k:one] = np.eye(means)
    loadings[2:, k - len(shapes) : k, one] = np.eye(len(shapes))
    return _Layout(rows, loadings, rows @ rows.T / n, rows @ own.w.T / n, slice(one + 1, -1))


def _combine(own: Basics, layout: _Layout) -> Scores:
    """Directions of θ that the data do not identify, as β is when α = 0, are left out."""
    rows, loadings, gram, with_basics, errors = layout

    def moment(weights: Floats, loadings: Floats) -> tuple[Floats, Floats]:
        """mean(X′ W X) for the X = loadings @ rows of each day, and the first row of W X."""
        mixed = (weights @ loadings.reshape(len(weights), -1)).reshape(loadings.shape)
        return (loadings @ gram @ mixed.transpose(0, 2, 1)).sum(axis=0), mixed[0].T

    loadings = whitening(moment(np.diag(own.variance.diagonal()), loadings)[0]) @ loadings
    hessian, slope = moment(own.slopes, loadings)
    variance, cross = moment(own.variance, loadings)
    try:
        projection = slope @ np.linalg.inv(hessian)
    except np.linalg.LinAlgError:
        raise Untestable("singular", "the likelihood is flat at the estimates") from None
    score = np.einsum("ikj,ji->k", loadings, with_basics)
    indicator = -projection @ score
    indicator[-1] += 1
    shifts = (
        own.slopes[0, 0] * np.eye(len(rows))[:, errors] - projection @ slope.T @ gram[:, errors]
    )
    return Scores(own, rows, loadings, projection, cross, variance, indicator, shifts / 2)


def _mean_errors(fit: Fit) -> Floats:
    """The relative change in h if the mean is off by each of its likely errors; for a log-GARCH.

    log ε² has a pole at every observation, so an error δ in the mean adds noise of variance ∝ |δ|
    to it. That biases the fit by the order T^(−1/2), as much as a test's own noise.
    """
    sample, n = fit.sample, fit.n_obs
    if not fit.model.family.startswith("loggarch") or REDRAWN in fit.cache:
        return np.empty((0, n))
    size = math.sqrt(fit.eps @ fit.eps / n)
    estimated = len(sample.names) or abs(sample.y.mean()) < 1e-9 * size  # or demeaned beforehand
    if not estimated:
        return np.empty((0, n))
    errors = _MEAN_ERRORS * size * math.sqrt(estimated / n)
    moved = [replace(sample, y=sample.y + error) for error in errors]
    return np.array([fit.model.evaluate(other, fit.estimates).h for other in moved]) / fit.h - 1
