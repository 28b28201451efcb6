"""Log-GARCH or EGARCH? The LM tests of Francq, Wintenberger and Zakoïan (2018)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference import scope
from volcore.inference.lm import lm_test, moments, quadratic_form, scores
from volcore.inference.result import Outcome
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test
from volcore.inference.terms import lagged, through_beta, unit_shocks
from volcore.models.base import Fit
from volcore.series.arrays import Floats

Variance = Literal["score", "printed"]


@specification_test(
    title="FWZ, log-GARCH against EGARCH",
    meaning="EGARCH terms add to the log-GARCH: try egarch.",
    finding="egarch_over_loggarch",
    applies=scope.only("loggarch", "loggarch_common"),
)
def fwz_loggarch_lm(fit: Fit, *, lags: Lags = 1, variance: Variance = "score") -> Outcome:
    """Test a log-GARCH against added EGARCH terms, with r = Σ βʲ (z⁺, z⁻).

    Theorem 3.1 of Francq, Wintenberger and Zakoïan (2018), χ² with 2 × ``lags`` degrees.

    Parameters
    ----------
    lags : ℓ, the number of lags of z⁺ and z⁻
    variance : ``score`` is the variance of the score. ``printed`` is the paper's formula, whose
        centred blocks overstate it, so that the test hardly ever rejects.
    """
    terms = lagged([np.maximum(fit.z, 0), np.minimum(fit.z, 0)], lags)
    return _test(fit, through_beta(fit, terms), variance)


@specification_test(
    title="FWZ, EGARCH against log-GARCH",
    meaning="Log-GARCH terms add to the EGARCH: try loggarch.",
    finding="loggarch_over_egarch",
    applies=scope.only("egarch"),
)
def fwz_egarch_lm(fit: Fit, *, lags: Lags = 1, variance: Variance = "score") -> Outcome:
    """Test an EGARCH against added log-GARCH terms.

    r[t] = (β − (γ z + α|z|)/2)[t − 1] r[t − 1] + (1₋, 1₊ log ε², 1₋ log ε²)[t − 1]: Theorem 4.2
    of Francq, Wintenberger and Zakoïan (2018), χ² with 3 × ``lags`` degrees. ε is in units of its
    root mean square, and a zero counts as the smallest rise or fall in the sample.

    Parameters
    ----------
    lags : q, the number of lags of the three terms
    variance : as in :func:`volcore.fwz_loggarch_lm`
    """
    from volcore.inference.loops import recurse_varying

    sizes, falls, params = np.abs(unit_shocks(fit)), fit.eps < 0, fit.params
    logs = 2 * np.log(np.maximum(sizes, sizes[sizes > 0].min()))
    terms = lagged([falls.astype(float), logs * ~falls, logs * falls], lags)
    rates = params["beta1"] - (params["gamma1"] * fit.z + params["alpha1"] * np.abs(fit.z)) / 2
    return _test(fit, recurse_varying(terms, rates), variance)


def _test(fit: Fit, r: Floats, variance: Variance) -> Outcome:
    if variance == "score":
        return lm_test(fit, r)
    basis, n = scores(fit), fit.n_obs
    # The scores are scaled so that J = mean(d d′) is twice the identity.
    means = r.mean(axis=1)
    omega = r @ basis.d.T / n
    j11 = r @ r.T / n - np.outer(means, means)
    j12 = -(omega - np.outer(means, basis.d.mean(axis=1))) / 2
    information = j11 + omega @ omega.T / 2 + j12 @ omega.T + omega @ j12.T
    note = "with the variance as printed, the p-value is far on the high side"
    return quadratic_form(fit, r, moments(basis, r)[0], basis.excess * information, note)
