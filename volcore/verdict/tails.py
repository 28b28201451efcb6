"""How well a Gaussian fit's equation would do under Student's t, without fitting it again."""

from __future__ import annotations

import math

import numpy as np

from volcore.models.base import Fit
from volcore.series.arrays import Floats

_DEGREES = (2.05, 500.0)
_ROUNDS = 5


def bic_under_t(fit: Fit) -> float:
    """About the BIC of the same equation with ``dist=t``; NaN unless the fit is a Gaussian one.

    log h is taken as linear in the parameters around the Gaussian estimates. That leaves a
    regression for the log scale of a t, which a few rounds of scoring solve.
    """
    if fit.bic is None or fit.model.law.parameters or not fit.converged:
        return math.nan
    n, squares = fit.n_obs, fit.z**2
    means = len(fit.score_names) - len(fit.model.parameters)
    directions = fit.free_directions
    rows = np.vstack([np.ones(n), (fit.d @ directions[:, directions[means:].any(axis=0)]).T])
    if not np.isfinite(rows).all():
        return math.nan
    rows /= np.sqrt(np.einsum("it,it->i", rows, rows))[:, None] + 1e-300
    inverse = np.linalg.pinv(rows @ rows.T, 1e-10, hermitian=True)
    # One wild return inflates a Gaussian variance throughout, so the scale starts from |z|.
    shift = np.full(n, 2 * math.log(np.abs(fit.z).mean() * 1.1))
    nu, best = 7.0, -math.inf
    for _ in range(_ROUNDS):
        x = squares * np.exp(-shift)
        nu, loglik = _better_degrees(x, nu)
        best = max(best, loglik - shift.sum() / 2)
        shift += (nu + 3) / nu * (inverse @ (rows @ ((nu + 1) * x / (nu + x) - 1))) @ rows
        np.clip(shift, -20, 20, out=shift)
    return float(np.log(fit.h).sum() - 2 * best + math.log(n) * (len(fit.estimates) + 1))


def _better_degrees(x: Floats, nu: float) -> tuple[float, float]:
    """A step of Newton's in log ν on the squares x of an ordinary t, and its log-likelihood."""
    below, here, above = (_loglik(x, nu * factor) for factor in (math.exp(-0.1), 1, math.exp(0.1)))
    bend = max(2 * here - below - above, 1e-9)
    step = min(max(0.05 * (above - below) / bend, -1.0), 1.5)
    nu = min(max(nu * math.exp(step), _DEGREES[0]), _DEGREES[1])
    return nu, _loglik(x, nu)


def _loglik(x: Floats, nu: float) -> float:
    peak = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * nu) / 2
    return len(x) * peak - (nu + 1) / 2 * float(np.log1p(x / nu).sum())
