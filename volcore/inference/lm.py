"""The one test behind most others: is u correlated with r, given that θ was estimated?

u is z² − 1, or the fitted law's own score for the volatility. Test variables ``r`` have one row
each. The notation is that of :class:`volcore.Fit`: d = ∂log h/∂θ and f = (∂mean/∂θ)/√h.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from volcore.inference.result import (
    Outcome,
    Untestable,
    chi_squared,
    chi_squared_tail,
    effect_size,
    require_length,
)
from volcore.inference.scores import SINGULAR, Scores, eigen, has_own_scale, scores
from volcore.models.base import Fit
from volcore.series.arrays import Floats

# A direction of the test's variables that keeps less than this share is looked at more closely.
_WEAK = 0.02
# A smaller inflation than this moves a 5% level by under half a point, and is left alone.
_NEGLIGIBLE = 1.03
_REPEATS = "the test's variance is singular: its variables repeat each other or the model's own"


class Moments(NamedTuple):
    """A test's indicator s and its variance Σ, with mean(r r′) and C = mean(r rows′)."""

    s: Floats
    sigma: Floats
    squares: Floats
    products: Floats


def lm_test(
    fit: Fit,
    r: Floats,
    note: str = "",
    *,
    symmetric: bool = False,
    robust: bool = False,
    inflation: float = 1.0,
) -> Outcome:
    """The test of Halunga and Orme (2007, Lemmas 1 and 2), under any fitted law.

    With P the slope of mean(r u) in θ over that of θ's score, the statistic is T s′ Σ⁻¹ s, where
    s and Σ are the mean and variance of r u − P × score. At an interior optimum s is mean(r u);
    this form holds on a bound too. Σ takes z as i.i.d., unless ``robust``, and ``symmetric``
    takes its skewness as zero. The p-value is that of the statistic over ``inflation``.
    """
    basis = scores(fit, symmetric=symmetric)
    own = moments(basis, r)
    if robust:
        weights = own.products @ basis.projection @ basis.loadings
        terms = r * basis.u - np.einsum("ikt,it->kt", weights @ basis.rows, basis.basics.w)
        own = own._replace(sigma=terms @ terms.T / fit.n_obs)
    return quadratic_form(basis, r, own, note, inflation)


def published_test(fit: Fit, r: Floats) -> Outcome:
    """T × the uncentred R² of u on r and the variance parameters' d, blind to the mean.

    Only the part of R² that r adds counts. That is all of it at an interior optimum; on a bound
    the rest is the score of the bound parameter, which is no evidence about r. A fit that the
    papers do not cover gets :func:`lm_test`.
    """
    if not has_own_scale(fit):
        return lm_test(fit, r)
    basis = scores(fit, mean=False)
    blind = (
        "as published: the estimated mean is not allowed for, so the p-value is on the high side"
    )
    return quadratic_form(basis, r, moments(basis, r), blind * bool(fit.sample.names))


def moments(basis: Scores, r: Floats) -> Moments:
    """The s and Σ of :func:`lm_test`."""
    n = r.shape[1]
    require_length(n, len(r))
    squares, products = r @ r.T / n, r @ basis.rows.T / n
    projection = products @ basis.projection
    half = projection @ (basis.variance @ projection.T / 2 - basis.cross.T @ products.T)
    sigma = basis.excess * squares + half + half.T
    return Moments(products @ basis.indicator, sigma, squares, products)


def quadratic_form(
    basis: Scores, r: Floats, own: Moments, note: str = "", inflation: float = 1.0
) -> Outcome:
    """T s′ Σ⁻¹ s, with Σ judged against what it would be had nothing been estimated.

    Where a mean taken first biases s, the p-value allows for that bias and its variance.
    """
    df, n = r.shape
    sizes = np.sqrt(own.squares.diagonal() * basis.excess)
    values, axes = _principal_axes(own.sigma, sizes)
    if values[0] < _WEAK and _only_start_up(basis, axes[:, 0] @ r, axes[:, 0] @ own.products):
        raise Untestable("singular", _REPEATS)
    statistic = net = n * float((own.s @ axes) ** 2 @ (1 / values))
    if basis.errors.size:
        biases = own.products @ basis.errors
        # The bias is itself estimated, so its whole mean square joins Σ.
        bias, spread = biases.mean(axis=1), biases @ biases.T / biases.shape[1]
        net = n * inverse_form(own.s - bias, own.sigma + n * spread, sizes)
    if inflation > _NEGLIGIBLE:
        net /= inflation
    outcome = chi_squared(statistic, df, note, effect=effect_size(net - df, basis.noise / n))
    return outcome if net == statistic else outcome._replace(p_corrected=chi_squared_tail(net, df))


def inverse_form(s: Floats, sigma: Floats, sizes: Floats) -> float:
    """s′ Σ⁻¹ s, unless Σ is singular when each variable is measured in its size."""
    values, axes = _principal_axes(sigma, sizes)
    return float((s @ axes) ** 2 @ (1 / values))


def explained_share(y: Floats, x: Floats) -> float:
    """The R² of y on a constant and the rows of x."""
    y_centred, x_centred = y - y.mean(), x - x.mean(axis=1, keepdims=True)
    total = y_centred @ y_centred
    if not total > 1e-20 * (y @ y):
        raise Untestable("singular", "the series under test does not vary")
    gram = x_centred @ x_centred.T
    return inverse_form(x_centred @ y_centred, gram, np.sqrt(gram.diagonal())) / total


def _principal_axes(sigma: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The variances along the axes of Σ, weakest first, with each variable measured in its size."""
    scaled = sigma / (sizes * sizes[:, None])
    if not math.isfinite(scaled.sum()):
        raise Untestable("singular", "a test variable is zero throughout, or not finite")
    values, vectors = eigen(scaled)
    if values[0] < SINGULAR:
        raise Untestable("singular", _REPEATS)
    return values, vectors / sizes[:, None]


def _only_start_up(basis: Scores, variable: Floats, products: Floats) -> bool:
    """Whether a variable differs from the model's own only in how its recursion was started.

    A statistic would then rest on the first few returns, and be far from χ².
    """
    rest = variable - products @ basis.projection @ basis.loadings[0] @ basis.rows
    later = rest[len(rest) // 10 :]
    return bool(later @ later < 0.05 * (rest @ rest))
