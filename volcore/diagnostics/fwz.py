"""Log-GARCH or EGARCH? The LM tests of Francq, Wintenberger and Zakoïan (2018)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference import persistence, scope
from volcore.inference.lm import lm_test, moments, quadratic_form
from volcore.inference.result import Outcome, Untestable
from volcore.inference.scores import is_gaussian, scores, whitening
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test
from volcore.inference.terms import lagged, unit_shocks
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
    return _test(fit, fit.response(terms, "level"), variance)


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
    sizes, falls = np.abs(unit_shocks(fit)), fit.eps < 0
    logs = 2 * np.log(np.maximum(sizes, sizes[sizes > 0].min()))
    terms = lagged([falls.astype(float), logs * ~falls, logs * falls], lags)
    return _test(fit, fit.response(terms, "level"), variance)


def _test(fit: Fit, r: Floats, variance: Variance) -> Outcome:
    if variance == "score":
        return lm_test(fit, r, inflation=persistence.of_variables(r))
    if not is_gaussian(fit):
        raise Untestable("not_applicable", "the printed variance is that of a Gaussian fit")
    basis, n = scores(fit), fit.n_obs
    d = whitening(fit.d.T @ fit.d / n) @ fit.d.T  # so that J = mean(d d′) is the identity
    own, means, omega = moments(basis, r), r.mean(axis=1), r @ d.T / n
    j12 = np.outer(means, d.mean(axis=1)) - omega
    information = own.squares - np.outer(means, means) + omega @ omega.T
    information += j12 @ omega.T + omega @ j12.T
    # The theorems take the score as it is, also where a constraint binds.
    printed = own._replace(s=r @ basis.u / n, sigma=basis.excess * information)
    note = "with the variance as printed, the p-value is far on the high side"
    return quadratic_form(basis, r, printed, note)._replace(p_corrected=None)
