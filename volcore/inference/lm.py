"""The one test behind most others: is u = z² − 1 correlated with r, given that θ was estimated?

Test variables ``r`` have one row each. The notation is that of :class:`volcore.Fit`:
d = ∂log h/∂θ and f = (∂mean/∂θ)/√h.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from volcore.inference.result import Outcome, Untestable, chi_squared, require_length
from volcore.models.base import Fit
from volcore.series.arrays import Floats

# A direction that keeps less than this share of its variance is lost to rounding.
_RANK_TOLERANCE = 1e-11
_SINGULAR = 1e-9
# A direction of the test's variables that keeps less than this share is looked at more closely.
_WEAK = 0.02
_REPEATS = "the test's variance is singular: its variables repeat each other or the model's own"


@dataclass(frozen=True)
class Scores:
    """What all tests on a fit share, in coordinates where mean(d d′/2 + f f′) is the identity.

    Attributes
    ----------
    d, f : one row per identified direction of θ; ``f`` is None where the mean takes no part.
    score : mean(d u/2 + f z), which is zero at an interior optimum.
    ff : mean(f f′).
    excess, skewness : mean(u²) and mean(z³).
    """

    u: Floats
    d: Floats
    f: Floats | None
    score: Floats
    ff: Floats
    excess: float
    skewness: float


def scores(fit: Fit, mean: bool = True) -> Scores:
    """The scores of all the jointly estimated parameters, or of the variance's alone."""
    first = len(fit.score_names) - len(fit.model.parameters)
    mean = mean and first > 0
    key = ("scores", mean)
    if key not in fit.cache:
        d = fit.d.T if mean else fit.d.T[first:]
        fit.cache[key] = _whiten(fit.z, d, fit.f.T[:first] if mean else None)
    return fit.cache[key]


def lm_test(fit: Fit, r: Floats, note: str = "", *, symmetric: bool = False) -> Outcome:
    """The test of Halunga and Orme (2007, Lemmas 1 and 2).

    With P = mean(r d′) mean(d d′/2 + f f′)⁻¹, a = r − P d/2 and b = −P f, the statistic is
    T s′ Σ⁻¹ s for s = mean(a u + b z) and
    Σ = mean(u²) mean(a a′) + mean(z³) mean(a b′ + b a′) + mean(b b′). At an interior optimum s is
    mean(r u); this form holds on a bound too. ``symmetric`` takes mean(z³) as zero.
    """
    s, sigma = moments(scores(fit), r, symmetric)
    return quadratic_form(fit, r, s, sigma, note)


def published_test(fit: Fit, r: Floats) -> Outcome:
    """T × the uncentred R² of u on r and the variance parameters' d, blind to the mean.

    Only the part of R² that r adds counts. That is all of it at an interior optimum; on a bound
    the rest is the score of the bound parameter, which is no evidence about r.
    """
    s, sigma = moments(scores(fit, mean=False), r)
    blind = (
        "as published: the estimated mean is not allowed for, so the p-value is on the high side"
    )
    return quadratic_form(fit, r, s, sigma, blind * bool(fit.sample.names))


def moments(basis: Scores, r: Floats, symmetric: bool = False) -> tuple[Floats, Floats]:
    """The s and Σ of :func:`lm_test`."""
    n = r.shape[1]
    require_length(n, len(r))
    projection = r @ basis.d.T / n
    a = (-0.5 * projection) @ basis.d
    a += r
    s = r @ basis.u / n - projection @ basis.score
    sigma = a @ a.T * (basis.excess / n)
    if basis.f is not None:
        sigma += projection @ basis.ff @ projection.T
        if not symmetric:
            cross = a @ basis.f.T @ projection.T * (basis.skewness / n)
            sigma -= cross + cross.T
    return s, sigma


def quadratic_form(fit: Fit, r: Floats, s: Floats, sigma: Floats, note: str = "") -> Outcome:
    """T s′ Σ⁻¹ s, with Σ judged against what it would be had nothing been estimated."""
    n, basis = fit.n_obs, scores(fit)
    sizes = np.sqrt(np.einsum("it,it->i", r, r) * (basis.excess / n))
    values, axes = _principal_axes(sigma, sizes)
    if values[0] < _WEAK and _only_start_up(basis, axes[:, 0] @ r):
        raise Untestable("singular", _REPEATS)
    return chi_squared(n * float((s @ axes) ** 2 @ (1 / values)), len(r), note)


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


def eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues of a symmetric matrix, and their vectors."""
    try:
        return np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        raise Untestable("singular", "the test's variance has no eigendecomposition") from None


def _principal_axes(sigma: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The variances along the axes of Σ, weakest first, with each variable measured in its size."""
    scaled = sigma / (sizes * sizes[:, None])
    if not math.isfinite(scaled.sum()):
        raise Untestable("singular", "a test variable is zero throughout, or not finite")
    values, vectors = eigen(scaled)
    if values[0] < _SINGULAR:
        raise Untestable("singular", _REPEATS)
    return values, vectors / sizes[:, None]


def _only_start_up(basis: Scores, variable: Floats) -> bool:
    """Whether a variable differs from the model's own only in how its recursion was started.

    A statistic would then rest on the first few returns, and be far from χ².
    """
    n = len(variable)
    rest = variable - (basis.d @ variable / (2 * n)) @ basis.d
    later = rest[n // 10 :]
    return bool(later @ later < 0.05 * (rest @ rest))


def _whiten(z: Floats, d: Floats, f: Floats | None) -> Scores:
    """Directions of θ that the data do not identify, as β is when α = 0, are left out."""
    n, u = len(z), z * z - 1
    excess = float(u @ u) / n
    information = d @ d.T / (2 * n)
    if f is not None:
        f = np.ascontiguousarray(f)
        mean_part = f @ f.T / n
        information[: len(f), : len(f)] += mean_part
    if not math.isfinite(information.sum()):
        raise Untestable("singular", "the derivatives of the fitted variance are not finite")
    if excess < _SINGULAR:
        raise Untestable("singular", "the squared standardised residuals do not vary")
    sizes = np.sqrt(information.diagonal())
    sizes[sizes == 0] = 1.0
    values, vectors = eigen(information / (sizes * sizes[:, None]))
    kept = values > _RANK_TOLERANCE
    rotation = (vectors[:, kept] / np.sqrt(values[kept])).T / sizes
    d = rotation @ d
    score, ff = d @ u / (2 * n), np.zeros((len(d), len(d)))
    if f is not None:
        of_mean = rotation[:, : len(f)]
        f, ff = np.dot(of_mean, f), of_mean @ mean_part @ of_mean.T
        score += f @ z / n
    return Scores(u, d, f, score, ff, excess, float((u + 1) @ z) / n)
