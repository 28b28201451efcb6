"""What a user should know about a fit, as short codes and plain sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volcore.models.base import Fit
from volcore.series.sample import PARTIAL_LIMIT

SHORT_SAMPLE = 250
MANY_ZEROS = 0.1  # share of the returns
OUTLIER = 15.0  # |z|
# Roots a and m cancel where n |a − m|²/(1 − |m|²), about the χ² for their being one, is below this.
CANCELLING = 25.0
UNIT_ROOT = 10.0  # an MA root of one is estimated to within about this over n


def flagged(fit: Fit, found: Mapping[str, str], **changes: Any) -> Fit:
    """The fit with these flags, those that its data raise, and any other changes."""
    found = {**found, **about_data(fit)}
    if not (found or changes or fit.flags or fit.message):
        return fit
    return replace(fit, flags=tuple(found), message=" ".join(found.values()), **changes)


def about_estimates(
    fit: Fit, bound: Sequence[str], idle: Sequence[str], singular: bool
) -> dict[str, str]:
    """The flags of a recursion's optimum, with the names of the parameters on a bound."""
    found = {}
    if bound:
        found["on_bound"] = f"On a bound: {', '.join(bound)}."
    if "nu" in bound and fit.params["nu"] > 19:
        found["thin_tails"] = "The tails are no fatter than normal, so dist=normal will do."
    if idle and getattr(fit.model, "components", 1) > 1:
        names = " and ".join(idle)
        found["idle_component"] = f"A component that no shock moves leaves {names} unidentified."
    elif idle:
        found["no_arch"] = "Shocks do not move the variance, so it has no memory to estimate."
    if singular:
        found["singular_hessian"] = "The likelihood is flat here, so there are no standard errors."
    if fit.persistence >= 1:
        found["nonstationary"] = f"The persistence is {fit.persistence:.4f}: shocks never die out."
    return found


def about_data(fit: Fit) -> dict[str, str]:
    """The flags that any model raises on a short or odd sample."""
    found = {}
    if fit.n_obs < SHORT_SAMPLE:
        found["short_sample"] = f"With {fit.n_obs} observations the estimates are rough."
    found |= _about_mean(fit) if fit.sample.mean.ma else {}
    zeros = int(np.count_nonzero(fit.sample.y == 0))
    if zeros > MANY_ZEROS * fit.n_obs:
        found["many_zeros"] = f"{zeros / fit.n_obs:.0%} of the returns are exactly zero."
    with np.errstate(all="ignore"):  # a failed fit's variances may be anything
        squares = fit.eps * fit.eps
        squares /= fit.h
    worst = int(squares.argmax())
    if OUTLIER**2 < squares[worst] < np.inf:
        index = fit.sample.index
        place = f"position {worst}" if index is None else str(index[worst]).split(" ")[0]
        size = np.sqrt(squares[worst])
        found["outlier"] = f"The return at {place} is {size:.0f} standard deviations: check it."
    return found


def _about_mean(fit: Fit) -> dict[str, str]:
    """The flags of MA terms at the edge of invertibility, or with a root that an AR term shares."""
    sample, found = fit.sample, dict[str, str]()
    ar, ma = fit.estimates[sample.own_lags], fit.estimates[sample.x.shape[1] : len(sample.names)]
    if not np.isfinite([*ar, *ma]).all():
        return found
    own, theirs = np.roots([1.0, *ma]), np.roots([1.0, *-ar])[:, None]
    if np.abs(own).max() > min(PARTIAL_LIMIT - 1e-6, 1 - UNIT_ROOT / fit.n_obs):
        found["ma_unit_root"] = (
            "The MA terms have a root near one, as when returns are differenced again: "
            "the mean's standard errors do not hold."
        )
    if (fit.n_obs * np.abs(theirs - own) ** 2 < CANCELLING * (1 - np.abs(own) ** 2)).any():
        found["arma_cancels"] = (
            "The AR and MA terms nearly cancel, so their estimates and standard errors mean "
            "little: a smaller mean will do."
        )
    return found
