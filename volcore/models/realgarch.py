"""The log-linear Realized GARCH of Hansen, Huang and Shek (2012)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.engine.dynamics import Past, State, Theta, Units
from volcore.engine.layout import Shock
from volcore.models.base import Fit
from volcore.models.driven import Driven
from volcore.models.measures import same_day
from volcore.models.recursion import within_reach
from volcore.series.arrays import Floats

if TYPE_CHECKING:
    from volcore.engine.block import Source
    from volcore.engine.estimation import Estimate

_MEASUREMENT = ("xi", "phi", "tau1", "tau2", "sigma2")


class RealGarch(Driven):
    """With x a realized variance, and u normal with the variance σ²::

        log h[t] = ω + β log h[t − 1] + γ₁ log x[t − 1] + γ₂ log x[t − 2]
        log x[t] = ξ + φ log h[t] + τ₁ z[t] + τ₂ (z[t]² − 1) + u[t]

    The two are estimated together. A fit's ``loglik`` is that of the returns alone, so that it
    compares with other models', and ``details`` has the ``joint_loglik``.

    Parameters
    ----------
    lags : 1 or 2, of x
    estimate_first : estimate the first day's log h as ``log_h1``, as the authors do
    """

    family = "realgarch"
    logarithmic = takes_log = measured = True
    joint_mean = False
    auxiliary = _MEASUREMENT
    bounds = Frozen({"beta": (-0.9999, 0.9999), "sigma2": (-20.0, 5.0)})  # the latter is its log

    def __init__(
        self,
        covariate: Any = "realized",
        lags: int = 1,
        estimate_first: bool = False,
        next_date: Any = None,
    ) -> None:
        if not isinstance(estimate_first, bool):
            raise InputError(f"estimate_first must be true or false, not {estimate_first!r}")
        self.q = whole_number(lags, "lags", 1, 2)
        settings = ["lags=2"] * (lags == 2) + ["estimate_first=true"] * estimate_first
        self.take(covariate, next_date, *settings)
        self._gammas = ("gamma1", "gamma2")[:lags]
        self.parameters = ("omega", "beta1", *self._gammas, *_MEASUREMENT)
        self.parameters += ("log_h1",) * estimate_first

    def start(self, theta: Theta, past: Past) -> State:
        return [theta["log_h1"], 0.0] if "log_h1" in theta else self.at_rest(theta, past)

    def at_rest(self, theta: Theta, past: Past) -> State:
        return super().start(theta, past)

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return state[0] + theta["gamma1"] * (state[1] * outside)

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        older = theta.get("gamma2", 0.0) * shock.outside
        return [theta["omega"] + older + theta["beta1"] * shock.level, 1.0]

    def measurement(self, theta: Theta, shock: Shock, x: Any) -> tuple[Any, Any]:
        return x - _expected(theta, shock.level, shock.z), theta["sigma2"]

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        gamma = min(5 * reaction, 0.9) * memory
        values = {"beta1": memory - gamma, "gamma1": gamma, "phi": 1.0, "sigma2": -1.0}
        return [values.get(name, 0.0) for name in self.equation]

    def to_public(self, theta: Floats, units: Units) -> Floats:
        own, (shift, centre, spread) = self._columns(theta), _units(units)
        for name in self._gammas:
            own[name] = own[name] / spread
        own["omega"] = own["omega"] + (1 - own["beta1"]) * shift - self._gamma(own) * centre
        own |= {name: own[name] * spread for name in _MEASUREMENT[:-1]}
        own["xi"] = own["xi"] + centre - own["phi"] * shift
        own["sigma2"] = np.exp(own["sigma2"]) * spread**2
        own["log_h1"] = own.get("log_h1", 0.0) + shift
        return np.column_stack([own[name] for name in self.equation])

    def to_working(self, params: Floats, units: Units) -> Floats:
        own, (shift, centre, spread) = self._columns(params), _units(units)
        own["omega"] = own["omega"] - (1 - own["beta1"]) * shift + self._gamma(own) * centre
        own["xi"] = own["xi"] - centre + own["phi"] * shift
        own |= {name: own[name] * spread for name in self._gammas}
        own |= {name: own[name] / spread for name in _MEASUREMENT[:-1]}
        own["sigma2"] = np.log(own["sigma2"] / spread**2)
        own["log_h1"] = own.get("log_h1", 0.0) - shift
        return np.column_stack([own[name] for name in self.equation])

    def persistence(self, params: Mapping[str, float]) -> float:
        """β + φ Σ γ."""
        return params["beta1"] + params["phi"] * self._gamma(params)

    def typical_variance(self, params: Mapping[str, float]) -> float:
        drift = params["omega"] + self._gamma(params) * params["xi"]
        return within_reach(drift / max(1 - self.persistence(params), 1e-3))

    def power(self, params: Mapping[str, float]) -> float:
        return params["phi"]

    def is_own(self, z: Floats, h: Floats, x: Floats) -> bool:
        return True

    def redrawn(self, fit: Fit, z: Floats, ratios: Floats) -> Floats:
        from volcore.series.filters import autoregression

        params, first = fit.params, math.log(fit.h[0])
        gammas = np.array([params[name] for name in self._gammas])
        slopes = params["phi"] * gammas + params["beta1"] * (np.arange(self.q) == 0)
        logs = np.append(np.full(self.q - 1, np.log(ratios).mean()), np.log(ratios[:-1]))
        news = params["omega"] + np.convolve(logs, gammas, "valid")
        return np.exp(autoregression(news, slopes, np.full(self.q, first))[self.q - 1 :])

    def news_impact(self, fit: Fit, shocks: Floats) -> Floats:
        """A shock acts through the realized variance that is expected beside it."""
        params, variance = fit.params, float(fit.eps @ fit.eps) / fit.n_obs
        level, usual = math.log(variance), self.table_of(fit).latest().mean()
        x = _expected(params, level, shocks / math.sqrt(variance))
        older = params["omega"] + params["beta1"] * level + params.get("gamma2", 0.0) * usual
        return np.exp(older + params["gamma1"] * x)

    def details(self, fit: Fit) -> Mapping[str, float]:
        x, variance = same_day(self.table_of(fit), 0, fit.n_obs), fit.params["sigma2"]
        u = (x - _expected(fit.params, np.log(fit.h), fit.z))[self.burn :]
        terms = np.log(2 * np.pi * variance) + u**2 / variance
        return {"joint_loglik": fit.loglik - float(np.nansum(terms)) / 2}

    def _as_fit(self, source: Source, found: Estimate) -> Fit:
        fit = super()._as_fit(source, found)
        with np.errstate(all="ignore"):  # a failed fit's variances may be anything
            days = self.law.log_density(fit.z, fit.params) - np.log(fit.h) / 2
        return replace(fit, loglik=float(days[self.burn :].sum()))

    def _columns(self, values: Floats) -> dict[str, Any]:
        return dict(zip(self.equation, values.T, strict=True))

    def _gamma(self, params: Theta) -> Any:
        return sum(params[name] for name in self._gammas)


def _expected(theta: Theta, log_h: Any, z: Any) -> Any:
    """log x, but for u."""
    return theta["xi"] + theta["phi"] * log_h + theta["tau1"] * z + theta["tau2"] * (z * z - 1)


def _units(units: Units) -> tuple[Any, Any, Any]:
    """A window without a usable x has no estimates."""
    spread = np.where(np.isinf(units.spread), np.nan, units.spread)
    return np.log(units.variance), units.centre, spread
