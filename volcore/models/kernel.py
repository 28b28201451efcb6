"""The kernel model: no ARCH at all, only a scale that drifts."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.models.base import Fit, WindowFits
from volcore.models.flags import flagged
from volcore.models.origin import Origin, Steady
from volcore.models.windows import TwoStepModel, smallest_squares, with_mean
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample
from volcore.series.smoothing import check_kernel, smooth_ends, smooth_pieces


class Kernel(TwoStepModel):
    """ε[t] = h[t] u[t], with h² estimated by a kernel average of ε².

    This is equation (2.5) of Chronopoulos, Giraitis and Kapetanios (2021). The fitted variance is
    two-sided. A forecast is the estimate at the window's last observation, which is one-sided.

    Parameters
    ----------
    bandwidth : below 1, the exponent in H = T^bandwidth; from 2 on, H itself
    kernel : one of ``volcore.series.smoothing.KERNELS``
    """

    family = "kernel"
    parameters = ("bandwidth",)
    bandwidth: float
    kernel: str
    settings: list[str]

    def __init__(self, bandwidth: float = 0.6, kernel: str = "epanechnikov") -> None:
        if not isinstance(bandwidth, Real) or not (0 < bandwidth < 1 or 2 <= bandwidth < math.inf):
            raise InputError(
                "the bandwidth must be an exponent between 0 and 1, "
                f"or at least 2 observations, not {bandwidth!r}"
            )
        check_kernel(kernel)
        self.bandwidth, self.kernel = float(bandwidth), kernel
        self.settings = [f"{self.bandwidth:.12g}"] * (bandwidth != 0.6)
        self.settings += [f"kernel={kernel}"] * (kernel != "epanechnikov")
        self.name = name_with(self.family, self.settings)

    def fit(self, sample: Sample) -> Fit:
        """Smooth the squared residuals of the mean. The bandwidth is a setting: it has no error."""
        self.check(sample)
        coefficients, eps = sample.least_squares()
        edges = np.array([0, len(eps)])
        h, empty = self.smooth(eps, edges)
        no_error = np.full((1, 1), np.nan)
        fit = Fit(
            model=self,
            sample=sample,
            estimates=np.concatenate([coefficients, self.widths(edges)]),
            eps=eps,
            h=h,
            loglik=-0.5 * float(np.sum(np.log(2 * np.pi * h) + eps**2 / h)),
            converged=True,
            extras=Frozen({"zero_scale": float(empty)} if empty else {}),
        )
        return flagged(fit, scale_flags(fit), **with_mean(sample, eps, no_error, no_error))

    def fit_pieces(self, eps: Floats, edges: Ints, refit: Bools, warm: Floats | None) -> WindowFits:
        """The estimate at the end of each piece. The bandwidth always follows its length."""
        widths = self.widths(edges)
        variance = smooth_ends(eps * eps, edges, widths, self.kernel)
        if not variance.all():
            variance = np.where(variance > 0, variance, smallest_squares(eps * eps, edges))
        return WindowFits(widths[:, None], ~refit | (variance > 0), variance)

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        """The scale stays at its last estimate."""
        eps = sample.residuals(estimates[: len(sample.names)])
        h = self.smooth(eps, np.array([0, len(eps)]))[0]
        last = float(h[-1])
        return Origin(
            sample, estimates, h, last, lambda: Steady(last), lambda _, n: np.full(n, last)
        )

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        """The innovations times the fitted scale."""
        return np.sqrt(fit.h) * z

    def widths(self, edges: Ints) -> Floats:
        """H for each piece."""
        lengths = np.diff(edges).astype(float)
        if self.bandwidth < 1:
            return lengths**self.bandwidth
        return np.full(len(lengths), self.bandwidth)

    def smooth(self, eps: Floats, edges: Ints) -> tuple[Floats, int]:
        """ĥ² within each piece, and how often the kernel reached only zeros.

        There ĥ² is the piece's smallest non-zero ε², or NaN if it has none.
        """
        squares = eps * eps
        h = smooth_pieces(squares, edges, self.widths(edges), self.kernel)
        if h.min() > 0:
            return h, 0
        least = np.repeat(smallest_squares(squares, edges), np.diff(edges))
        return np.where(h > 0, h, least), int(np.sum(h <= 0))


def scale_flags(fit: Fit) -> dict[str, str]:
    """The flag of a kernel fit whose scale had to be filled in, with its sentence."""
    empty = fit.extras.get("zero_scale", 0)
    note = f"At {empty:.0f} observations the kernel reaches only zero returns."
    return {"zero_scale": note} if empty else {}


def name_with(family: str, settings: list[str]) -> str:
    """A canonical name: the family, and the settings that are not its defaults."""
    return f"{family}({', '.join(settings)})" if settings else family
