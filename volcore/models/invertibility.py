"""The EGARCH parameters that meet condition (4.2) of Francq, Wintenberger and Zakoïan (2018)."""

from __future__ import annotations

import math

import numpy as np

from volcore.series.arrays import Floats

_MARGIN = 1e-9  # how far below zero the condition is held
_TINY = 1e-300


def invertibility(params: Floats, eps: Floats) -> float:
    """The sample version of the condition, which holds where this is negative:

    mean log max(β, ½ (γ ε + α |ε|) exp(−ω / (2 (1 − β))) − β).

    It presumes α ≥ |γ| and β ≥ 0; for a negative β, |β| takes the first place.
    """
    omega, alpha, gamma, beta = params
    # The exponential overflows as β nears one, so it is taken out of the logarithm.
    power = -omega / (2 * (1 - beta))
    shift = max(power, 0.0)
    news = 0.5 * (gamma * eps + alpha * np.abs(eps)) * math.exp(power - shift)
    excess = news - beta * math.exp(-shift)
    least = math.log(max(abs(beta), _TINY))
    steep = np.log(excess[excess > 0]) + shift
    return least + float(np.maximum(steep - least, 0.0).sum()) / len(eps)


class InvertibleRegion:
    """Where Theorem 4.1 applies: the condition holds, α ≥ |γ| and β ≥ 0.

    The condition eases as ω rises, so it amounts to a least ω. The region is therefore a box in
    the coordinates (ω above its least, α + γ, α − γ, β).
    """

    lower = np.array([0.0, 1e-6, 1e-6, 1e-3])
    upper = np.array([np.inf, np.inf, np.inf, 0.9999])
    starts = (np.array([0.0, 0.08, 0.16, 0.97]), np.array([0.1, 0.2, 0.3, 0.7]))

    def contains(self, theta: Floats, eps: Floats) -> bool:
        """Whether the parameters are in the region."""
        _, alpha, gamma, beta = theta
        return bool(alpha >= abs(gamma) and beta >= 0 and invertibility(theta, eps) < 0)

    def to_theta(self, point: Floats, eps: Floats) -> tuple[Floats, Floats]:
        """The parameters at a point of the box, and their derivatives with respect to it."""
        room, rise, fall, beta = point
        rises, falls = np.maximum(eps, 0) / 2, np.maximum(-eps, 0) / 2
        news = rise * rises + fall * falls
        k = _largest_multiplier(news, beta)
        # Differentiate Σ log max(β, k news − β) = 0 for log k.
        steep = k * news > 2 * beta
        weights = steep / np.maximum(k * news - beta, beta)
        slopes = [k * weights @ rises, k * weights @ falls, np.sum(~steep) / beta - weights.sum()]
        of_log_k = -np.array(slopes) / (k * weights @ news)
        least = -2 * (1 - beta) * math.log(k)
        of_least = -2 * (1 - beta) * of_log_k + [0, 0, 2 * math.log(k)]
        theta = np.array([least + room, (rise + fall) / 2, (rise - fall) / 2, beta])
        return theta, np.array([[1, *of_least], [0, 0.5, 0.5, 0], [0, 0.5, -0.5, 0], [0, 0, 0, 1]])


def _largest_multiplier(news: Floats, beta: float) -> float:
    """The k = exp(−ω / (2 (1 − β))) at which the condition is just met."""
    from scipy.optimize import brentq

    def excess(log_k: float) -> float:
        return float(np.log(np.maximum(beta, math.exp(log_k) * news - beta)).mean()) + _MARGIN

    low = math.log(2 * beta / news.max())  # every term is log β up to here
    high = low + 2
    while excess(high) < 0:
        high += high - low
    return math.exp(brentq(excess, low, high, xtol=1e-13))
