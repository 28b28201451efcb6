"""What makes the asymptotic p-value of every test on a fit less than it seems."""

from __future__ import annotations

from volcore.inference.scores import is_gaussian
from volcore.models.base import Fit

# Above this share of a sum of squares in one term, the χ² and normal approximations are poor.
DOMINANT_SHARE = 0.75


def caveats(fit: Fit) -> str:
    """The note that every result on this fit carries; usually empty."""
    if "caveats" not in fit.cache:
        fit.cache["caveats"] = _outlier(fit) if is_gaussian(fit) else ""
    return fit.cache["caveats"]


def _outlier(fit: Fit) -> str:
    squares = (fit.z**2 - 1) ** 2
    worst = int(squares.argmax())
    if squares[worst] <= DOMINANT_SHARE * squares.sum():
        return ""
    return (
        f"one return (z = {fit.z[worst]:.1f}) makes {squares[worst] / squares.sum():.0%} of the "
        "variance of z², so the asymptotic p-value is rough"
    )
