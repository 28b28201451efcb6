"""The hybrids: a kernel scale times a model of what it leaves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from volcore.common.display import Frozen
from volcore.models import get_model
from volcore.models.base import Fit, Model, WindowFits
from volcore.models.kernel import Kernel, name_with, scale_flags
from volcore.models.origin import Origin, Scaled
from volcore.models.windows import TwoStepModel, with_mean
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample, without_mean


class Hybrid(TwoStepModel):
    """Variance ĥ² σ², where σ² comes from a model fitted to ε/ĥ, and ĥ from the kernel.

    These are the forecast combinations of Chronopoulos, Giraitis and Kapetanios (2021), section
    4.2. Each window is smoothed afresh, so that ĥ has seen nothing after the origin. The
    parameters are the inner model's, and their standard errors take ĥ as known.
    """

    def __init__(self, scale: Kernel, inner: Model, settings: list[str]) -> None:
        self.scale, self.inner = scale, inner
        self.family = f"k-{inner.family}"
        self.name = name_with(self.family, scale.settings + settings)
        self.parameters, self.p, self.q = inner.parameters, inner.p, inner.q

    def fit(self, sample: Sample) -> Fit:
        """Estimate the mean, then the scale, then the inner model."""
        self.check(sample)
        outer = self.scale.fit(sample)
        inner = self.inner.fit(replace(without_mean(np.array(outer.z)), index=sample.index))
        # A likelihood of ε/ĥ needs its Jacobian to be one of ε; one of log ε² does not.
        jacobian = -0.5 * float(np.log(outer.h).sum()) if self.inner.one_step else 0.0
        errors = {}
        if inner.covariance is not None and inner.hessian_covariance is not None:
            errors = with_mean(sample, outer.eps, inner.covariance, inner.hessian_covariance)
        own = scale_flags(outer)  # the inner fit has raised those about the data
        return Fit(
            model=self,
            sample=sample,
            estimates=np.concatenate([outer.estimates[:-1], inner.estimates]),
            eps=outer.eps,
            h=outer.h * inner.h,
            loglik=inner.loglik + jacobian,
            converged=inner.converged,
            **errors,
            flags=(*inner.flags, *own),
            message=" ".join([inner.message, *own.values()]).strip(),
            extras=Frozen({"bandwidth": outer.params["bandwidth"], **outer.extras, **inner.extras}),
            cache={"steps": (outer, inner)},
        )

    def fit_pieces(self, eps: Floats, edges: Ints, refit: Bools, warm: Floats | None) -> WindowFits:
        """The last ĥ² of each piece times the inner model's forecast."""
        h = self.scale.smooth(eps, edges)[0]
        last = h[edges[1:] - 1]
        rescaled = np.divide(eps, np.sqrt(h, out=h), out=h)
        if np.isnan(last).any():  # a piece with nothing but zeros
            rescaled = np.nan_to_num(rescaled)
        inner = self.inner.fit_windows(without_mean(rescaled), edges[:-1], edges[1:], refit, warm)
        return WindowFits(inner.params, inner.converged, last * inner.variance)

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        """The inner model goes on around the scale's last estimate."""
        outer = self.scale.origin(sample, estimates)
        inner = self.inner.origin(without_mean(outer.z), estimates[len(sample.names) :])

        def formula(_: Origin, horizon: int) -> Floats | None:
            variances = inner.formula(inner, horizon)
            return None if variances is None else outer.variance * variances

        return replace(
            outer,
            h=outer.h * inner.h,
            variance=outer.variance * inner.variance,
            paths=lambda: Scaled(inner.paths(), outer.variance),
            formula=formula,
        )

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        """The inner model's path times the fitted scale."""
        outer, inner = fit.cache["steps"]
        return self.scale.resimulate(outer, self.inner.resimulate(inner, z))

    def persistence(self, params: Mapping[str, float]) -> float:
        """The inner model's: that of a shock around the drifting scale."""
        return self.inner.persistence(params)


def k_garch(bandwidth: float = 0.6, kernel: str = "epanechnikov", p: int = 1, q: int = 1) -> Hybrid:
    """The kernel scale times a GARCH(p, q)."""
    return _with_orders(Kernel(bandwidth, kernel), get_model("garch", p=p, q=q))


def k_gjr(bandwidth: float = 0.6, kernel: str = "epanechnikov", p: int = 1, q: int = 1) -> Hybrid:
    """The kernel scale times a GJR(p, q)."""
    return _with_orders(Kernel(bandwidth, kernel), get_model("gjr", p=p, q=q))


def k_rwsv(bandwidth: float = 0.6, kernel: str = "epanechnikov", drift: bool = False) -> Hybrid:
    """The kernel scale times a random-walk stochastic volatility."""
    inner = get_model("rwsv", drift=drift)
    return Hybrid(Kernel(bandwidth, kernel), inner, ["drift=true"] * drift)


def _with_orders(scale: Kernel, inner: Model) -> Hybrid:
    plain = (inner.p, inner.q) == (1, 1)
    return Hybrid(scale, inner, [] if plain else [f"p={inner.p}", f"q={inner.q}"])
