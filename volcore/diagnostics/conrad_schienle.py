"""Does a covariate drive a long-term component that the GARCH omits?"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from volcore.inference.covariates import Driver, covariate_lags
from volcore.inference.lm import explained_share, lm_test
from volcore.inference.result import Outcome, chi_squared, join_notes, require_length
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test
from volcore.inference.terms import lagged, unit_shocks
from volcore.models.base import Fit


@specification_test(
    title="Conrad–Schienle",
    meaning="The covariate moves the long-term level of volatility: try a GARCH-MIDAS model.",
    finding="long_term_component",
    covariate="daily",
    alone=("remaining_arch", "Past shocks move the variance in a way that the model omits."),
    takes=lambda settings: settings["form"] != "asymmetry",
)
def conrad_schienle(
    fit: Fit,
    x: Any = None,
    *,
    lags: Lags = 1,
    form: Literal["long_term", "asymmetry", "godfrey"] = "long_term",
    robust: bool = False,
) -> Outcome:
    """Test for an omitted multiplicative component τ[t] = f(π′ x[t − 1], …).

    The LM test of Conrad and Schienle (2019, equations 29 and 37), with the variables
    r = x − (1/h) Σ βʲ (α + γ 1₋) ε² x on the lagged and centred x. It is χ² with one degree of
    freedom for each lag of each covariate. On any other model, r is likewise the derivative of
    log h through its own recursion, which sees ε²/τ (their section 2.5).

    Parameters
    ----------
    fit : a fit of any one-step model
    x : array, Series, ``Covariate`` or function of the fit; or several, which are tested jointly
        x[t] is observed at t, and the test lags it. A dated x serves only once it was public.
        Without one, x is z².
    lags : K, the number of lags of x
    form : the special cases of their Remark 6
        ``asymmetry`` takes x = 1₋ε²[t − 1]/h[t], and no covariate. ``godfrey`` is T R² of ε² on
        the lagged x (default ε²): its null is a constant variance, not the fitted model.
    robust : let the kurtosis of z change over time (their Remark 3)
    """
    require_length(fit.n_obs, lags * max(len(x), 1))
    if form == "asymmetry":
        rows = lagged(np.minimum(fit.eps, 0) ** 2, lags) / fit.h
        rows -= rows.mean(axis=1, keepdims=True)
        return lm_test(fit, fit.response(rows, "scale"), robust=robust)
    squares = unit_shocks(fit) ** 2 if form == "godfrey" else fit.z**2
    rows, note = covariate_lags(fit, x or [Driver("z²", squares, fit.sample)], lags)
    if form == "long_term":
        return lm_test(fit, fit.response(rows, "scale"), note, robust=robust)
    note = join_notes(note, "the null of this form is a constant variance, not the fitted model")
    return chi_squared(fit.n_obs * explained_share(squares, rows), len(rows), note)
