"""Tests on the autocorrelations of the squared standardised residuals."""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference.lm import lm_test, moments, quadratic_form
from volcore.inference.result import Outcome, Untestable, chi_squared, effect_size, require_length
from volcore.inference.scores import eigen, has_own_scale, scores
from volcore.inference.serial import ljung_box_of
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test
from volcore.inference.terms import autocorrelations, lagged
from volcore.models.base import Fit
from volcore.series.arrays import Floats

_CLUSTERING = {
    "meaning": "Volatility still clusters after the model: try a higher order, or another model.",
    "finding": "remaining_arch",
}


@specification_test(title="FWZ portmanteau", **_CLUSTERING)
def fwz_portmanteau(fit: Fit, *, lags: Lags = 5) -> Outcome:
    """Test the first m autocovariances c of z², allowing for the estimated parameters.

    T c′ D⁻¹ c with D = κ² I − κ K J⁻¹ K′, where κ = mean(u²), K = mean(lagged u × d′) and
    J = mean(d d′): Theorem 5.1 of Francq, Wintenberger and Zakoïan (2018), χ² with ``lags``
    degrees of freedom. Where the mean is estimated jointly, the second term allows for that too.

    D is a difference, and where ARCH is weak its sampling error can take it to zero or below.
    If in some direction it is under half of the sample variance, that is used in its place.
    """
    require_length(fit.n_obs, lags)
    basis = scores(fit)
    r = lagged(_centred_scores(fit), lags)
    own = moments(basis, r)
    # The engine's first term is κ mean(r r′), and the paper puts its limit there.
    printed = own.sigma + basis.excess * (basis.excess * np.eye(lags) - own.squares)
    if eigen(printed - own.sigma / 2)[0][0] > 0:
        return quadratic_form(basis, r, own._replace(sigma=printed))
    note = "the paper's D is nearly singular here, so the variance of li_mak stands in for it"
    return quadratic_form(basis, r, own, note)


@specification_test(title="Li–Mak", **_CLUSTERING)
def li_mak(fit: Fit, *, lags: Lags = 10, form: Literal["general", "arch"] = "general") -> Outcome:
    """Test the first autocorrelations of z², with r the lagged z² − 1.

    Li and Mak (1994), as in Hong and Lee (2017, equation 2.3).

    Parameters
    ----------
    lags : p, the number of lags and of degrees of freedom
    form : ``arch`` is their shortcut for an ARCH(m): T Σ ρ²(j) over the lags m + 1 to p, with
        p − m degrees of freedom. The general form of an ``arch`` fit has it in ``details``.
    """
    if form == "arch":
        return _beyond_the_order(fit, lags)
    outcome = _autocovariance_test(fit, lags)
    if fit.model.family != "arch" or lags <= fit.model.q:
        return outcome
    statistic, df, p_value, *_ = _beyond_the_order(fit, lags)
    details = {"arch_statistic": statistic, "arch_df": df, "arch_p_value": p_value}
    return outcome._replace(details={**outcome.details, **details})


@specification_test(title="Tse", default=False, **_CLUSTERING)
def tse(fit: Fit, *, lags: Lags = 5) -> Outcome:
    """Tse's (2002) regression of z² − 1 on its lags, allowing for the estimated parameters.

    It is asymptotically the test of :func:`volcore.li_mak`, and is computed as that.
    """
    return _autocovariance_test(fit, lags)


@specification_test(title="Ljung–Box on z², uncorrected", valid=False, **_CLUSTERING)
def ljung_box(fit: Fit, *, lags: Lags = 10) -> Outcome:
    """The Ljung–Box statistic of z², T (T + 2) Σ ρ²(j)/(T − j) (Hong and Lee 2017, equation 2.2).

    It takes the parameters as known, so its χ² p-value is too large: prefer ``li_mak``.
    """
    note = "uncorrected: the estimation is not allowed for, so the p-value is on the high side"
    basis = scores(fit)
    outcome = ljung_box_of(basis.u, lags)
    if basis.errors.size:  # here it may be too small, for a cause that li_mak allows for
        allowing = _autocovariance_test(fit, lags)
        outcome = outcome._replace(p_corrected=max(outcome.p_value, allowing.p_corrected or 0))
    effect = effect_size(outcome.statistic - lags, basis.noise / fit.n_obs)
    return outcome._replace(details={**outcome.details, "effect": effect}, note=note)


def _autocovariance_test(fit: Fit, lags: int) -> Outcome:
    require_length(fit.n_obs, lags)
    return lm_test(fit, lagged(_centred_scores(fit), lags))


def _centred_scores(fit: Fit) -> Floats:
    u = scores(fit).u
    return u if has_own_scale(fit) else u - u.mean()


def _beyond_the_order(fit: Fit, lags: int) -> Outcome:
    order = fit.model.q
    if fit.model.family != "arch" or lags <= order:
        raise Untestable("not_applicable", "this form needs an arch(q) fit and more than q lags")
    require_length(fit.n_obs, lags)
    rho = autocorrelations(scores(fit).u, lags)[order:]
    return chi_squared(fit.n_obs * float(rho @ rho), lags - order)
