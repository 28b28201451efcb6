"""The tests of Lundbergh and Teräsvirta (2002), whose variables skip the β recursion."""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.inference import persistence, scope
from volcore.inference.covariates import covariate_lags
from volcore.inference.lm import lm_test, published_test
from volcore.inference.result import Outcome, require_length
from volcore.inference.scores import scores, variance_directions, whitening
from volcore.inference.settings import Lags, Order, Powers
from volcore.inference.spec import specification_test
from volcore.inference.terms import coefficients, lagged, taylor_powers, taylor_terms, unit_shocks
from volcore.models.base import Fit
from volcore.series.arrays import Floats


@specification_test(
    title="Lundbergh–Teräsvirta, covariate",
    meaning="The covariate predicts the variance beyond the model: try a GARCH-MIDAS model.",
    finding="long_term_component",
    covariate="daily",
)
def lundbergh_terasvirta_covariate(fit: Fit, x: Any, *, lags: Lags = 1) -> Outcome:
    """Test whether a covariate predicts z², with r the lagged and centred x.

    This is LM_LT,mod of Conrad and Schienle (2019, section 2.4). ``x`` and ``lags`` are as in
    :func:`volcore.conrad_schienle`, which has more power.
    """
    require_length(fit.n_obs, lags * len(x))
    return lm_test(fit, *covariate_lags(fit, x, lags))


@specification_test(
    title="Lundbergh–Teräsvirta, ARCH",
    meaning="Volatility still clusters after the model: try a higher order.",
    finding="remaining_arch",
)
def lundbergh_terasvirta_arch(fit: Fit, *, lags: Lags = 1) -> Outcome:
    """Test for ARCH nested in the model, with r = z² at the lags 1 to ``lags``.

    This is LM_LT of Conrad and Schienle (2019, equation 34).
    """
    return lm_test(fit, lagged(scores(fit).u + 1, lags))


@specification_test(
    title="Lundbergh–Teräsvirta, non-linearity",
    meaning="The variance is not linear in the squared shock: try gjr or egarch.",
    finding="nonlinearity",
    valid=False,
)
def lundbergh_terasvirta_nonlinearity(
    fit: Fit,
    *,
    order: Order = 1,
    powers: Powers | None = None,
    lags: Lags | None = None,
    corrected: bool = False,
    weighted: bool = False,
) -> Outcome:
    """Test against a smooth transition in the shock, with r the lagged ε and ε³.

    As published it is T × the uncentred R² of z² − 1 on r and ∂log h/∂θ (Halunga and Orme 2007,
    equation 18), which rejects too seldom when the mean is estimated.

    Parameters
    ----------
    order, powers, lags : as in :func:`volcore.halunga_orme_nonlinearity`
    corrected : allow for the estimated mean
    weighted : divide r by h, as the score of their alternative does (Halunga and Orme's note 8)
    """
    r = taylor_terms(fit, unit_shocks(fit), powers or taylor_powers(order), lags)
    if weighted:
        r *= fit.h.mean() / fit.h
    return lm_test(fit, r) if corrected else published_test(fit, r)


@specification_test(
    title="Lundbergh–Teräsvirta, constancy",
    meaning="The parameters drift over the sample: try a shorter one, or a kernel hybrid.",
    finding="unstable_parameters",
)
def lundbergh_terasvirta_constancy(fit: Fit, *, order: Order = 1) -> Outcome:
    """Test against parameters that are a polynomial in time, of the degree ``order``.

    r = (t/T)ⁱ (1, ε²[t − 1], …, h[t − 1], …)/h[t] for i = 1 to ``order``, with 1₋ε² too for
    ``gjr`` (Halunga and Orme 2007, note 9). Where every α and γ is zero, β is not identified and
    its variables are left out. On any other model r = (t/T)ⁱ ∂log h/∂θ, which is its recursion's
    response to a slow change in each parameter, or in the scale where it has no parameters.
    """
    time = np.arange(1, fit.n_obs + 1) / fit.n_obs
    published = scope.linear(fit.model) is None
    terms = _regressors(fit) / fit.h if published else _slopes(fit)
    r = np.concatenate([terms * time**i for i in range(1, order + 1)])
    # Of the published variables only h is persistent; through a recursion, all are in part.
    share = 1 / len(terms) if published else 1 / 2
    return lm_test(fit, r, inflation=persistence.of_trends(fit, order, share))


def _regressors(fit: Fit) -> Floats:
    model = fit.model
    shocks = [fit.eps**2, np.minimum(fit.eps, 0) ** 2][: 1 + (model.family == "gjr")]
    reacts = coefficients(fit, "alpha").any() or coefficients(fit, "gamma").any()
    variances = lagged(fit.h, model.p if reacts else 0)
    return np.concatenate([np.ones((1, fit.n_obs)), lagged(shocks, model.q), variances])


def _slopes(fit: Fit) -> Floats:
    """∂log h/∂θ in the directions that are free and identified."""
    d = variance_directions(fit).T @ fit.d.T
    return whitening(d @ d.T) @ d if len(d) else np.ones((1, fit.n_obs))
