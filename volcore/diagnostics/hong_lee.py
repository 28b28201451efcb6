"""Is anything left, of any form, at any lag? The tests of Hong and Lee (2017)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

from volcore.common.errors import InputError
from volcore.inference.lag_windows import WINDOWS, WindowName, lag_weights
from volcore.inference.result import Outcome, Untestable, effect_size, require_length
from volcore.inference.scores import has_own_scale
from volcore.inference.settings import MAX_LAGS, check_for, real
from volcore.inference.spec import specification_test
from volcore.inference.spectrum import Spectrum
from volcore.models.base import Fit
from volcore.series.arrays import Floats

# The plug-in rule tends to a few lags under the null, too few for the normal approximation.
MIN_PLUG_IN = 10.0
MAX_CUTOFF, MAX_POINTS = 10, 64

Bandwidth = Annotated[float, real(above=1, most=MAX_LAGS)]
Cutoff = Annotated[float, real(above=0, most=MAX_CUTOFF)]


def _weight(value: Any, what: str) -> str | tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return check_for(Literal["normal", "uniform"])(value, what)
    if not 0 < len(value) <= MAX_POINTS:
        raise InputError(f"{what} must list from 1 to {MAX_POINTS} points, not {len(value)}")
    return tuple(sorted({real(0, MAX_CUTOFF)(point, f"each of {what}") for point in value}))


Weight = Annotated[str | Sequence[float], _weight]

_ANYTHING = {
    "meaning": "Past shocks predict the variance in some way that the model misses.",
    "finding": "misspecification",
}


@specification_test(title="Hong–Lee", **_ANYTHING)
def hong_lee(
    fit: Fit,
    *,
    bandwidth: Bandwidth | None = None,
    kernel: WindowName = "bartlett",
    pilot: Bandwidth = 10,
    pilot_kernel: WindowName = "bartlett",
    weight: Weight = "normal",
    cutoff: Cutoff = 3,
) -> Outcome:
    """Test whether any function of any past z predicts z², whatever the higher moments do.

    M = (Σ k²(j/p) (T − j) ∫ |cov(z²[t], exp(iv z[t − j]))|² dW(v) − C)/√D, equation (3.15) of
    Hong and Lee (2017). It is N(0, 1) under the null, and large values reject. Where the fit
    does not give z a variance of one, as under a t law, z is rescaled to that.

    Parameters
    ----------
    bandwidth : p. By default the plug-in rule (6.4), and at least 10.
    kernel : k, one of ``bartlett``, ``parzen``, ``daniell`` and ``quadratic_spectral``
    pilot, pilot_kernel : the bandwidth and the kernel of the plug-in rule's first estimate
    weight, cutoff : W is the standard ``normal`` or the ``uniform`` law, cut to ±``cutoff``. Or
        ``weight`` lists the points v > 0 of a discrete W, which has the same mass at each ±v.

    Returns
    -------
    TestResult
        ``details`` has the ``bandwidth`` used, the ``plug_in`` value before its floor, each lag's
        share of the sum (``lag_shares``), and the ``modulus`` (3.9) at the ``frequencies``.
    """
    return _test(
        fit, bandwidth, kernel, (pilot_kernel, pilot), (weight, cutoff), Spectrum.robust_moments
    )


@specification_test(title="Hong–Lee, i.i.d. innovations", **_ANYTHING)
def hong_lee_iid(
    fit: Fit,
    *,
    bandwidth: Bandwidth | None = None,
    kernel: WindowName = "bartlett",
    pilot: Bandwidth = 10,
    pilot_kernel: WindowName = "bartlett",
    weight: Weight = "normal",
    cutoff: Cutoff = 3,
) -> Outcome:
    """The test of :func:`volcore.hong_lee`, with the C and D of i.i.d. innovations.

    Equation (3.14) of Hong and Lee (2017). It is closer to its nominal size where z is i.i.d.,
    but may also reject for a skewness or kurtosis that varies.
    """
    return _test(
        fit, bandwidth, kernel, (pilot_kernel, pilot), (weight, cutoff), Spectrum.iid_moments
    )


def _test(
    fit: Fit,
    bandwidth: float | None,
    kernel: str,
    pilot: tuple[str, float],
    weight: tuple[Any, float],
    moments: Callable[[Spectrum, Floats], tuple[float, float]],
) -> Outcome:
    n, cache = fit.n_obs, fit.cache.setdefault(("hong_lee", weight), {})
    require_length(n, math.ceil(bandwidth or max(pilot[1], MIN_PLUG_IN)))
    if "spectrum" not in cache:
        cache["spectrum"] = Spectrum(
            fit.z if has_own_scale(fit) else fit.z / math.sqrt(fit.z @ fit.z / n), *weight
        )
    spectrum = cache["spectrum"]
    if ("plug_in", kernel, pilot) not in cache:
        cache["plug_in", kernel, pilot] = spectrum.plug_in(WINDOWS[kernel], *pilot)
    plug_in = cache["plug_in", kernel, pilot]
    width = float(bandwidth or min(max(plug_in, MIN_PLUG_IN), MAX_LAGS, n / 5))
    weights = lag_weights(kernel, width, n)
    if (moments, kernel, width) not in cache:
        cache[moments, kernel, width] = moments(spectrum, weights**2)
    if ("lag_profile", kernel, width) not in cache:
        cache["lag_profile", kernel, width] = spectrum.profile(weights, math.ceil(3 * width))
    centre, variance = cache[moments, kernel, width]
    total, profile = cache["lag_profile", kernel, width]
    if not (centre > 0 and variance > 0):
        raise Untestable("singular", "z⁴ − 1 has no positive mean, so the statistic has no scale")
    statistic = (total - centre) / math.sqrt(variance)
    # A lag's term is at most the variance of what it predicts, times ψ's largest variance.
    effect = effect_size(total - centre, 1 / (4 * n * spectrum.axes[0][-1]))
    details = {"bandwidth": width, "plug_in": plug_in, "effect": effect, **profile}
    return Outcome(statistic, None, math.erfc(statistic / math.sqrt(2)) / 2, details)
