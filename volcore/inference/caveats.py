"""What makes the asymptotic p-value of every test on a fit less than it seems."""

from __future__ import annotations

from volcore.inference.result import join_notes
from volcore.models.base import Fit

# Above this share of a sum of squares in one term, the χ² and normal approximations are poor.
DOMINANT_SHARE = 0.75


def caveats(fit: Fit) -> str:
    """The note that every result on this fit carries; usually empty."""
    if "caveats" not in fit.cache:
        fit.cache["caveats"] = join_notes(_estimated_mean(fit), _outlier(fit))
    return fit.cache["caveats"]


def _estimated_mean(fit: Fit) -> str:
    """An error δ in the mean adds noise of variance ∝ |δ| to log ε², a bias of order T^(−1/2)."""
    if fit.model.family.startswith("loggarch") and fit.sample.names:
        return (
            "on a log-GARCH with an estimated mean the asymptotic p-value tends to be too small: "
            "trust the bootstrap's"
        )
    return ""


def _outlier(fit: Fit) -> str:
    squares = (fit.z**2 - 1) ** 2
    worst = int(squares.argmax())
    if squares[worst] <= DOMINANT_SHARE * squares.sum():
        return ""
    return (
        f"one return (z = {fit.z[worst]:.1f}) makes {squares[worst] / squares.sum():.0%} of the "
        "variance of z², so the asymptotic p-value is rough"
    )
