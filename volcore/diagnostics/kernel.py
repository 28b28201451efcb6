"""Is it ARCH at all, or a slowly drifting scale? (Chronopoulos, Giraitis and Kapetanios 2021)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np

from volcore.inference.result import Outcome, Untestable, require_length
from volcore.inference.serial import autoregression_test, ljung_box_of
from volcore.inference.settings import Lags, real
from volcore.inference.spec import specification_test
from volcore.series.arrays import Floats

_TRANSFORMS = {"square": np.square, "absolute": np.abs, "level": np.positive}
# Below this many observations to each side, a return mostly standardises itself.
_MIN_BANDWIDTH = 2


def _known_kernel(name: Any, _: str) -> str:
    from volcore.series.smoothing import check_kernel

    check_kernel(name)
    return name


Kernel = Annotated[str, _known_kernel]
Bandwidth = Annotated[float, real(above=0, most=1e7)]
Transform = Literal["square", "absolute", "level"]


def _width(n: int, bandwidth: float) -> float:
    """H itself."""
    return n**bandwidth if bandwidth < 1 else float(bandwidth)


def _drifting_scale(residuals: Floats, settings: Mapping[str, Any]) -> Floats:
    from volcore.series.smoothing import kernel_variance

    width = _width(len(residuals), settings["bandwidth"])
    return np.sqrt(kernel_variance(residuals, width, settings["kernel"]))


@specification_test(
    title="Kernel ARCH-LM",
    meaning="Volatility clusters beyond a slowly drifting scale: a GARCH-type model is needed.",
    finding="remaining_arch",
    # Dividing by the kernel's scale makes û² negatively autocorrelated, which is no ARCH.
    doubtful=lambda _, result: result.details["autocorrelation"] < 0,
    target="series",
    null_scale=_drifting_scale,
)
def kernel_arch_lm(
    residuals: Any,
    *,
    lags: Lags = 5,
    bandwidth: Bandwidth = 0.6,
    kernel: Kernel = "epanechnikov",
    transform: Transform = "square",
) -> Outcome:
    """Test for ARCH effects once a slowly drifting scale is taken out.

    (T − p) R² of û² on a constant and its p lags, where û = ε/ĥ and ĥ² is the two-sided kernel
    mean of ε² (Chronopoulos, Giraitis and Kapetanios 2021, Theorems 2.1 to 2.3).

    Parameters
    ----------
    residuals : the residuals of the mean; or a fit, for its own
    lags : p, which is also the degrees of freedom
    bandwidth : below one, the exponent in H = T^bandwidth; otherwise H itself, in observations.
        The theory holds for T^0.5 < H < T^0.75, and the message warns outside it.
    kernel : one of ``volcore.series.smoothing.KERNELS``
    transform : test û², |û| or û. The last two need fewer moments.
    """
    return _rescaled_test(autoregression_test, residuals, lags, bandwidth, kernel, transform)


@specification_test(
    title="Kernel Ljung–Box",
    meaning="The rescaled series is autocorrelated; in levels, that calls for an AR mean.",
    finding="autocorrelation",
    target="series",
    null_scale=_drifting_scale,
)
def kernel_ljung_box(
    residuals: Any,
    *,
    lags: Lags = 10,
    bandwidth: Bandwidth = 0.6,
    kernel: Kernel = "epanechnikov",
    transform: Transform = "level",
) -> Outcome:
    """The Ljung–Box test of û, |û| or û², with the correlogram in ``details``.

    T (T + 2) Σ ρ²(j)/(T − j), by Chronopoulos, Giraitis and Kapetanios (2021, equation 2.22).
    The settings are those of :func:`volcore.kernel_arch_lm`.
    """
    return _rescaled_test(ljung_box_of, residuals, lags, bandwidth, kernel, transform)


def _rescaled_test(
    test: Callable[[Floats, int], Outcome],
    residuals: Floats,
    lags: int,
    bandwidth: float,
    kernel: str,
    transform: str,
) -> Outcome:
    from volcore.series.smoothing import kernel_variance, rescale

    n = len(residuals)
    require_length(n, lags)
    width = _width(n, bandwidth)
    if width < _MIN_BANDWIDTH:
        raise Untestable("too_short", f"H = {width:.2f} leaves too few observations in a window")
    rescaled = rescale(residuals, kernel_variance(residuals, width, kernel))
    outcome = test(_TRANSFORMS[transform](rescaled), lags)
    note = ""
    if not n**0.5 < width < n**0.75:
        note = (
            f"H = {width:.1f} is outside T^0.5 < H < T^0.75 ({n**0.5:.1f} to {n**0.75:.1f}), "
            "where the test may reject too often"
        )
    return outcome._replace(details={**outcome.details, "bandwidth": width}, note=note)
