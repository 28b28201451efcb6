"""Is asymmetry or non-linearity left, allowing for the estimated mean?"""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference import scope
from volcore.inference.lm import lm_test, moments, quadratic_form, scores
from volcore.inference.result import Outcome, Untestable
from volcore.inference.settings import Lags, Order, Powers
from volcore.inference.spec import specification_test
from volcore.inference.terms import lagged, taylor_terms, through_beta, unit_shocks
from volcore.models.base import Fit
from volcore.series.arrays import Floats


@specification_test(
    title="Halunga–Orme, asymmetry",
    meaning="Falls and rises move the variance differently: try gjr or egarch.",
    finding="asymmetry",
    applies=scope.linear,
)
def halunga_orme_asymmetry(
    fit: Fit,
    *,
    form: Literal["size", "square"] = "size",
    lags: Lags | None = None,
    symmetric: bool = False,
) -> Outcome:
    """Test for an omitted effect of negative shocks, with r = (1/h) Σ βʲ min(ε, 0).

    This is T_A of Halunga and Orme (2007, equations 28 and 29), χ² with ``lags`` degrees.

    Parameters
    ----------
    fit : an ``arch``, ``garch`` or ``gjr`` fit of any order
    form : ``square`` takes 1₋ε² for min(ε, 0). That is not for ``gjr``, which has the term.
    lags : the lags of the shock; by default the model's q
    symmetric : assume symmetric innovations, as the paper's tables do (equation 14)
    """
    if form == "square" and fit.model.family == "gjr":
        raise Untestable("not_applicable", "1₋ε² is a term of gjr already: use form='size'")
    falls = np.minimum(unit_shocks(fit), 0)
    r = _recursive(fit, lagged(falls if form == "size" else falls**2, lags or fit.model.q))
    return _symmetric_test(fit, r, odd=False) if symmetric else lm_test(fit, r)


@specification_test(
    title="Halunga–Orme, non-linearity",
    meaning="The variance is not linear in the squared shock: try gjr or egarch.",
    finding="nonlinearity",
    applies=scope.linear,
)
def halunga_orme_nonlinearity(
    fit: Fit,
    *,
    order: Order = 1,
    powers: Powers | None = None,
    lags: Lags | None = None,
    symmetric: bool = False,
) -> Outcome:
    """Test against a smooth transition in the shock, with r = (1/h) Σ βʲ (ε, ε³).

    This is T_N of Halunga and Orme (2007, equations 26 and 27), χ² with one degree of freedom
    for each lag of each power.

    Parameters
    ----------
    fit : an ``arch``, ``garch`` or ``gjr`` fit of any order
    order : n, the order of the transition, which gives the powers 1, 3, 4, …, n + 2
    powers : other powers of ε in their place, such as ``[3]``
    lags : the lags of the shock; by default the model's q
    symmetric : assume symmetric innovations, as the paper's tables do (equation 16)
    """
    r = _recursive(fit, taylor_terms(fit, order, powers, lags))
    if not symmetric:
        return lm_test(fit, r)
    odd = all(power % 2 for power in powers) if powers else order == 1
    return _symmetric_test(fit, r, odd)


def _recursive(fit: Fit, terms: Floats) -> Floats:
    """∂log h/∂π for terms π′v added to the variance equation, up to the units."""
    return through_beta(fit, terms) * (fit.h.mean() / fit.h)


def _symmetric_test(fit: Fit, r: Floats, odd: bool) -> Outcome:
    """Equation (14), or (16) for variables that are odd in ε and so orthogonal to the variance's d.

    Both rest on a variance that is even in ε. For ``gjr`` only the skewness can be dropped.
    """
    if fit.model.family == "gjr":
        return lm_test(fit, r, symmetric=True)
    variance = scores(fit, mean=False)
    n, excess, means = fit.n_obs, variance.excess, len(fit.sample.names)
    s, sigma = moments(variance, r)
    if odd:
        sigma = r @ r.T * (excess / n)
    c, f = fit.d[:, :means], fit.f[:, :means]
    cc, ff = c.T @ c / n, f.T @ f / n
    projection = np.linalg.solve(ff + cc / 2, (r @ c).T / n).T
    sigma -= projection @ ((excess - 1) * ff + excess / 4 * cc) @ projection.T
    return quadratic_form(fit, r, s, sigma)
