"""Is asymmetry or non-linearity left, allowing for the estimated mean?"""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference import persistence
from volcore.inference.lm import lm_test, moments, published_test, quadratic_form
from volcore.inference.result import Outcome, Untestable
from volcore.inference.scores import is_gaussian, mean_count, scores
from volcore.inference.settings import Lags, Order, Powers
from volcore.inference.spec import specification_test
from volcore.inference.terms import news, taylor_powers, taylor_terms
from volcore.models.base import Fit
from volcore.series.arrays import Floats

# The models that have z and |z| among their terms.
_EXPONENTIAL = ("egarch", "egarch_x", "cegarch")

Ignored = Literal["mean", "all"]


@specification_test(
    title="Halunga–Orme, asymmetry",
    meaning="Falls and rises move the variance differently: try gjr or egarch.",
    finding="asymmetry",
)
def halunga_orme_asymmetry(
    fit: Fit,
    *,
    form: Literal["size", "square"] = "size",
    lags: Lags | None = None,
    symmetric: bool = False,
    ignore: Ignored | None = None,
) -> Outcome:
    """Test for an omitted effect of negative shocks, with r = (1/h) Σ βʲ min(ε, 0).

    This is T_A of Halunga and Orme (2007, equations 28 and 29), χ² with ``lags`` degrees. On
    any other model the term goes through its own recursion; a log model takes z for ε.

    Parameters
    ----------
    fit : a fit of any one-step model
    form : ``square`` takes 1₋ε² for min(ε, 0). That is not for ``gjr``, which has the term.
        An EGARCH has min(z, 0), and so always takes the square; ``aparch``, which has every
        power, takes 1₋.
    lags : the lags of the shock; by default the model's q
    symmetric : assume symmetric innovations, as the paper's tables do (equation 14)
    ignore : take the ``mean`` as known (equation 15), or ``all`` the parameters (equation 17)
    """
    if form == "square" and fit.model.family in ("gjr", "gjr_x"):
        raise Untestable("not_applicable", "1₋ε² is a term of gjr already: use form='size'")
    falls, family = np.minimum(news(fit), 0), fit.model.family
    if family == "aparch":
        falls = np.sign(falls)
    power = 2 if form == "square" or family in _EXPONENTIAL else 1
    r = fit.response(taylor_terms(fit, falls, [power], lags), "level")
    return _ignoring(fit, r, ignore) if ignore else _test(fit, r, symmetric, odd=False)


@specification_test(
    title="Halunga–Orme, non-linearity",
    meaning="The variance is not linear in the squared shock: try gjr or egarch.",
    finding="nonlinearity",
)
def halunga_orme_nonlinearity(
    fit: Fit,
    *,
    order: Order = 1,
    powers: Powers | None = None,
    lags: Lags | None = None,
    symmetric: bool = False,
    ignore: Ignored | None = None,
) -> Outcome:
    """Test against a smooth transition in the shock, with r = (1/h) Σ βʲ (ε, ε³).

    This is T_N of Halunga and Orme (2007, equations 26 and 27), χ² with one degree of freedom
    for each lag of each power. On any other model the terms go through its own recursion. A log
    model takes z for ε, and an EGARCH, which has z, takes z² in its place. ``aparch`` goes
    without the first power.

    Parameters
    ----------
    fit : a fit of any one-step model
    order : n, the order of the transition, which gives the powers 1, 3, 4, …, n + 2
    powers : other powers of ε in their place, such as ``[3]``
    lags : the lags of the shock; by default the model's q
    symmetric : assume symmetric innovations, as the paper's tables do (equation 16)
    ignore : as in :func:`volcore.halunga_orme_asymmetry`
    """
    family = fit.model.family
    first = [] if family == "aparch" else [2 if family in _EXPONENTIAL else 1]
    chosen = powers or (*first, *taylor_powers(order)[1:])
    r = fit.response(taylor_terms(fit, news(fit), chosen, lags), "level")
    if ignore:
        return _ignoring(fit, r, ignore)
    return _test(fit, r, symmetric, odd=all(power % 2 for power in chosen))


def _ignoring(fit: Fit, r: Floats, ignore: Ignored) -> Outcome:
    """Equation (15), or (17): T × the uncentred R² of u on r alone."""
    if ignore == "mean":
        return published_test(fit, r)
    basis = scores(fit)
    own = moments(basis, r)
    known = own._replace(s=r @ basis.u / fit.n_obs, sigma=own.squares * basis.excess)
    note = "the estimation is not allowed for, so the p-value is on the high side"
    return quadratic_form(basis, r, known, note)


def _test(fit: Fit, r: Floats, symmetric: bool, odd: bool) -> Outcome:
    """Under symmetry, equation (14); or (16) for variables that are odd in ε.

    Both rest on a Gaussian fit of a variance that is even in ε. On any other, only the skewness
    can be dropped.
    """
    inflation = persistence.of_variables(r)
    if not (symmetric and fit.model.family in ("arch", "garch") and is_gaussian(fit)):
        return lm_test(fit, r, symmetric=symmetric, inflation=inflation)
    basis = scores(fit, mean=False)
    n, excess, means = fit.n_obs, basis.excess, mean_count(fit)
    own = moments(basis, r)
    sigma = own.squares * excess if odd else own.sigma
    c, f = fit.d[:, :means], fit.f[:, :means]
    cc, ff = c.T @ c / n, f.T @ f / n
    projection = np.linalg.solve(ff + cc / 2, (r @ c).T / n).T
    sigma = sigma - projection @ ((excess - 1) * ff + excess / 4 * cc) @ projection.T
    return quadratic_form(basis, r, own._replace(sigma=sigma), inflation=inflation)
