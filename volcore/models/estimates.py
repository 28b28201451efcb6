"""The part of a fit that needs no model: its estimates, their errors, and its residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from volcore.common.display import Frozen, Printable, table
from volcore.common.errors import InputError
from volcore.series.arrays import Floats, dated
from volcore.series.sample import Sample

if TYPE_CHECKING:
    import pandas as pd


class Estimates(Printable):
    """What ``Fit`` derives from these of its attributes alone."""

    sample: Sample
    estimates: Floats
    eps: Floats
    h: Floats
    covariance: Floats | None
    hessian_covariance: Floats | None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        raise NotImplementedError

    @cached_property
    def params(self) -> Mapping[str, float]:
        """The estimates by name."""
        return self._by_name(self.estimates)

    @cached_property
    def std_errors(self) -> Mapping[str, float]:
        """Sandwich standard errors (Bollerslev and Wooldridge 1992), by name."""
        return self._errors(self.covariance)

    @cached_property
    def hessian_errors(self) -> Mapping[str, float]:
        """Standard errors from the Hessian alone, which hold only for normal innovations."""
        return self._errors(self.hessian_covariance)

    @cached_property
    def p_values(self) -> Mapping[str, float]:
        """Two-sided p-values for each parameter's being zero, from the sandwich errors."""
        ratios = self.estimates / np.array(list(self.std_errors.values()))
        return self._by_name(np.array([math.erfc(abs(t) / math.sqrt(2)) for t in ratios]))

    def conf_int(self, confidence: float = 0.95) -> pd.DataFrame:
        """Each parameter's ``lower`` and ``upper`` limit, from the sandwich errors."""
        from statistics import NormalDist

        import pandas as pd

        if not 0 < confidence < 1:
            raise InputError(f"confidence must lie between 0 and 1, not {confidence!r}")
        reach = NormalDist().inv_cdf((1 + confidence) / 2) * np.array([*self.std_errors.values()])
        limits = {"lower": self.estimates - reach, "upper": self.estimates + reach}
        return pd.DataFrame(limits, index=list(self.names))

    @property
    def n_obs(self) -> int:
        """The number of observations."""
        return len(self.eps)

    @cached_property
    def z(self) -> Floats:
        """The standardised residuals ε/√h."""
        return read_only(self.eps / np.sqrt(self.h))

    @property
    def variance(self) -> Any:
        """The conditional variances, dated where the input was."""
        return dated(self.h, self.sample.index, "variance")

    @property
    def residuals(self) -> Any:
        """The residuals of the mean, dated where the input was."""
        return dated(self.eps, self.sample.index, "residual")

    @property
    def std_residuals(self) -> Any:
        """The standardised residuals, dated where the input was."""
        return dated(self.z, self.sample.index, "std_residual")

    def __post_init__(self) -> None:
        for name in ("estimates", "eps", "h", "covariance", "hessian_covariance"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, read_only(getattr(self, name)))

    def _by_name(self, values: Floats) -> Mapping[str, float]:
        return Frozen(zip(self.names, values.tolist(), strict=True))

    def _errors(self, covariance: Floats | None) -> Mapping[str, float]:
        if covariance is None:
            return self._by_name(np.full(len(self.estimates), np.nan))
        return self._by_name(np.sqrt(covariance.diagonal()))

    def _table(self) -> str:
        rows = [("", "estimate", "std error", "p-value")]
        for name, error in self.std_errors.items():
            doubt = (f"{error:.4g}", f"{self.p_values[name]:.3f}") if error >= 0 else ("-", "-")
            rows.append((name, f"{self.params[name]:.6g}", *doubt))
        return table(rows)


def read_only(array: Floats) -> Floats:
    """A view that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view
