"""The AS-Log-GARCH of Francq, Wintenberger and Zakoïan (2018), equations (1.1) and (0.1)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.common.names import with_settings
from volcore.engine.layout import Shock
from volcore.models.base import Fit
from volcore.models.recursion import Recursion, within_reach
from volcore.series.arrays import Floats

_MEAN_LOG_SQUARE = -1.2704  # E log z² for a normal z


class LogGarch(Recursion):
    """log h = ω + Σ (ω₋ 1₋ + (α₊ 1₊ + α₋ 1₋) log ε²) + Σ β log h, where 1₋ marks ε < 0.

    ``omega_minus=False`` leaves out ω₋. That model is not the same in percent as in decimals,
    unless α₊ = α₋: a change of units by c adds (α₊ − α₋) log c² to ω₋.
    """

    family = "loggarch"
    logarithmic = True
    shock_parameters: tuple[str, ...] = ("omega_minus", "alpha_plus", "alpha_minus")
    rise, fall = "alpha_plus", "alpha_minus"

    def __init__(self, p: int = 1, q: int = 1, omega_minus: bool = True) -> None:
        if not isinstance(omega_minus, bool):
            raise InputError(f"omega_minus must be true or false, not {omega_minus!r}")
        self.jumps = omega_minus
        if not omega_minus:
            self.shock_parameters = self.shock_parameters[1:]
        super().__init__(p, q)
        self.name = with_settings(self.name, ["omega_minus=false"] * (not omega_minus))

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:  # type: ignore[override]
        # With several β's no box holds the stable ones, and ``is_stable`` checks the fit.
        return Frozen({"beta": (-0.9999, 0.9999)} if self.p == 1 else {})

    def impact(self, theta: Mapping[str, Any], lag: int, shock: Shock) -> Any:
        rise, fall = theta[f"{self.rise}{lag}"], theta[f"{self.fall}{lag}"]
        alpha = rise if self.rise == self.fall else rise + (fall - rise) * shock.negative
        jump = theta[f"omega_minus{lag}"] if self.jumps else (fall - rise) * theta["log_unit"]
        return jump * shock.negative + alpha * shock.log_square

    def guess(self, reaction: float, memory: float, tilt: float) -> Mapping[str, float]:
        alpha, jump = 0.5 * reaction, 2 * tilt * reaction * self.jumps
        omega = -1.3 * alpha * _MEAN_LOG_SQUARE - jump / 2
        own = {self.rise: alpha, self.fall: alpha}
        return {"omega": omega, "omega_minus": jump, **own, "beta": memory - alpha}

    def persistence(self, params: Mapping[str, float]) -> float:
        """Σ (α₊ + α₋)/2 + Σ β."""
        return self._alpha(params) + self.total(params, "beta")

    def typical_variance(self, params: Mapping[str, float]) -> float:
        drift = params["omega"] + self.total(params, "omega_minus") / 2
        drift += self._alpha(params) * _MEAN_LOG_SQUARE
        return within_reach(drift / max(1 - self.persistence(params), 1e-3))

    def rescale(self, params: Floats, factor: Any) -> Floats:
        rise, fall, beta = (params[..., self.lags_of(s)] for s in (self.rise, self.fall, "beta"))
        shift = np.log(factor)
        scaled = params.copy()
        scaled[..., 0] += (1 - rise.sum(axis=-1) - beta.sum(axis=-1)) * shift
        if self.jumps:
            scaled[..., self.lags_of("omega_minus")] -= (fall - rise) * np.asarray(shift)[..., None]
        return scaled

    def details(self, fit: Fit) -> Mapping[str, float]:
        return {"lyapunov": self.lyapunov(fit.estimates[len(fit.sample.names) :], fit.eps < 0)}

    def lyapunov(self, params: Floats, negative: Any) -> float:
        """The top Lyapunov exponent of Theorem 1.1, along a sample's signs.

        The model is strictly stationary where it is negative. It is the growth rate of the
        autoregression in log h whose coefficient at lag i is βᵢ plus the α of that lag's sign.
        """
        from volcore.series.filters import growth_rate

        rise, fall, beta = (params[self.lags_of(s)] for s in (self.rise, self.fall, "beta"))
        coefficients = np.zeros((2, max(self.p, self.q)))
        coefficients[:, : self.q] += [rise, fall]
        coefficients[:, : self.p] += beta
        if coefficients.shape[1] == 1:
            logs = np.log(np.abs(coefficients[:, 0]) + 1e-300)
            return float(logs[0] + (logs[1] - logs[0]) * np.mean(negative))
        return growth_rate(coefficients, np.asarray(negative, dtype=np.int64))

    def _alpha(self, params: Mapping[str, float]) -> float:
        return (self.total(params, self.rise) + self.total(params, self.fall)) / 2


class CommonLogGarch(LogGarch):
    """The same with α₊ = α₋, as in the paper's Table 1."""

    family = "loggarch_common"
    shock_parameters = ("omega_minus", "alpha")
    rise = fall = "alpha"
