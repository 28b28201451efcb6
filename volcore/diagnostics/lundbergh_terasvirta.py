"""The tests of Lundbergh and Teräsvirta (2002), whose variables skip the β recursion."""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.inference import scope
from volcore.inference.covariates import covariate_lags
from volcore.inference.lm import lm_test, published_test
from volcore.inference.result import Outcome, require_length
from volcore.inference.settings import Lags, Order, Powers
from volcore.inference.spec import specification_test
from volcore.inference.terms import coefficients, lagged, taylor_terms
from volcore.models.base import Fit


@specification_test(
    title="Lundbergh–Teräsvirta, covariate",
    meaning="The covariate predicts the variance beyond the model: try a GARCH-MIDAS model.",
    finding="long_term_component",
    covariate="daily",
)
def lundbergh_terasvirta_covariate(fit: Fit, x: Any, *, lags: Lags = 1) -> Outcome:
    """Test whether a covariate predicts z², with r the lagged and centred x.

    This is LM_LT,mod of Conrad and Schienle (2019, section 2.4). ``x`` and ``lags`` are as in
    :func:`volcore.conrad_schienle`, which has more power, but needs a linear model.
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
    return lm_test(fit, lagged(fit.z**2, lags))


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
) -> Outcome:
    """Test against a smooth transition in the shock, with r the lagged ε and ε³.

    As published it is T × the uncentred R² of z² − 1 on r and ∂log h/∂θ (Halunga and Orme 2007,
    equation 18), which rejects too seldom when the mean is estimated.

    Parameters
    ----------
    order, powers, lags : as in :func:`volcore.halunga_orme_nonlinearity`
    corrected : allow for the estimated mean
    """
    r = taylor_terms(fit, order, powers, lags)
    return lm_test(fit, r) if corrected else published_test(fit, r)


@specification_test(
    title="Lundbergh–Teräsvirta, constancy",
    meaning="The parameters drift over the sample: try a shorter one, or a kernel hybrid.",
    finding="unstable_parameters",
    applies=scope.linear,
)
def lundbergh_terasvirta_constancy(fit: Fit, *, order: Order = 1) -> Outcome:
    """Test against parameters that are a polynomial in time, of the degree ``order``.

    r = (t/T)ⁱ (1, ε²[t − 1], …, h[t − 1], …)/h[t] for i = 1 to ``order``, with 1₋ε² too for
    ``gjr`` (Halunga and Orme 2007, note 9). Where every α and γ is zero, β is not identified and
    its variables are left out.
    """
    model, n = fit.model, fit.n_obs
    shocks = [fit.eps**2, np.minimum(fit.eps, 0) ** 2][: 1 + (model.family == "gjr")]
    reacts = coefficients(fit, "alpha").any() or coefficients(fit, "gamma").any()
    variances = lagged(fit.h, model.p if reacts else 0)
    regressors = np.concatenate([np.ones((1, n)), lagged(shocks, model.q), variances])
    time = np.arange(1, n + 1) / n
    trends = [time**degree / fit.h for degree in range(1, order + 1)]
    return lm_test(fit, np.concatenate([regressors * trend for trend in trends]))
