"""GARCH-MIDAS: a GARCH that moves around a long-term component which a covariate drives."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import whole_number
from volcore.engine.dynamics import Past, State, Theta, Units
from volcore.engine.layout import Shock
from volcore.models import midas_weights
from volcore.models.base import Fit
from volcore.models.covariate import WithCovariate, gaps
from volcore.models.garch import Garch, Gjr
from volcore.models.state import StateModel
from volcore.series import lag_tables
from volcore.series.arrays import Floats, dated
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample

MOST_EFFECT = 20.0  # in log variance, for one standard deviation of the covariate
MOST_SHARE = 0.9999  # of a linear τ at the covariate's mean, that is not its constant
FORMS = ("exponential", "linear")


class Midas(WithCovariate, StateModel):
    """Conrad and Schienle (2019), equations (1)-(5), (35) and (38)::

        h[t] = g[t] τ[t]
        g[t] = ω + (α + γ 1{ε[t − 1] < 0}) ε²[t − 1] / τ[t − 1] + β g[t − 1]
        τ[t] = exp(θ Σ w[k] x[t − k]),    w[k] ∝ (1 − k/(K + 1))^(w2 − 1),    k = 1, …, K

    The x are the K latest values that were public before day t. A lag with no value counts as
    the covariate's mean, so that every day stays in the likelihood.

    Parameters
    ----------
    family : ``garch_midas`` (γ = 0) or ``gjr_midas``
    covariate : array, dated Series, Covariate, or a name for `bind`
        An array is aligned with the returns: ``x[t]`` is observed at t.
    lags : int, optional
        K. By default 22 days, 52 weeks, 36 months, 12 quarters or 12 undated values, and fewer
        where the sample is too short for those.
    next_date : date, optional
        The day of the return after the sample, for its forecast. By default the next trading day.
    form : ``linear`` takes τ[t] = 1 + θ Σ w[k] x[t − k], their (31), with θ ≥ 0 and no negative x.
    """

    linear = several_optima = close_optima = True
    instability = "the covariate's effect grows without limit"

    def __init__(
        self,
        family: str,
        covariate: Any = None,
        lags: int | None = None,
        next_date: Any = None,
        form: str = "exponential",
    ) -> None:
        self.form = str(form).lower()
        if self.form not in FORMS:
            raise InputError(f"unknown long-term form '{form}': {did_you_mean(self.form, FORMS)}")
        self._additive = self.form == "linear"
        self.family, self.short = family, Gjr() if family == "gjr_midas" else Garch()
        self.lags = lags if lags is None else whole_number(lags, "lags", 1, lag_tables.MAX_LAGS)
        settings = [f"lags={lags}"] * bool(lags) + ["form=linear"] * self._additive
        self.take(covariate, next_date, *settings)
        self.parameters = (*self.short.parameters, "theta") + ("w2",) * (lags != 1)
        effects = (0.0, MOST_SHARE) if self._additive else (-MOST_EFFECT, MOST_EFFECT)
        limits = {"theta": effects, "w2": (midas_weights.LEAST_RATIO, 1.0)}
        self.bounds, self._effect = {**self.short.bounds, **limits}, len(self.short.parameters)

    @property
    def variant(self) -> Any:
        return self.parameters, self.form

    def lag_table(self, sample: Sample, purpose: str) -> LagTable:
        table = self._lags(sample, purpose)
        if self._additive and (table.values < 0).any():
            raise InputError(
                f"the covariate '{self.covariate_name}' falls to {np.nanmin(table.values):.6g}, "
                "and form=linear takes no negative value: use the exponential form"
            )
        return replace(table, relative=True) if self._additive else table

    def _lags(self, sample: Sample, purpose: str) -> LagTable:
        table = super().lag_table(sample, purpose)
        if purpose != "fit":
            return table
        most, least = table.most_lags(), self.lags or 2
        if most < least:
            raise InputError(
                f"too many lags for the sample: {least} lags of '{self.covariate_name}' need "
                f"{least} periods that have them all, and there are {table.periods(least)}; "
                f"use lags={most}{' or fewer' * (most > 1)}"
            )
        return table.first(most)

    def tau(self, index: Any) -> Any:
        """The long-term component at θ times the covariate's weighted mean."""
        return 1 + index if self._additive else np.exp(index)

    def lag_weight(self, theta: Theta, lag: Any, memory: Any, before: State | None) -> State:
        return [midas_weights.relative_weight(theta["w2"], lag, memory) if "w2" in theta else 1.0]

    def start(self, theta: Theta, past: Past) -> State:
        """As the plain model's, on ε²/τ: so θ = 0 is that model."""
        mean = past.mean(lambda shock: self._detrended(theta, shock))
        return self.short.presample(theta, mean, mean)

    def at_rest(self, theta: Theta, past: Past) -> State:
        return [past.variance]

    def level(self, theta: Theta, state: State, outside: Any) -> Any:
        return state[0] * self.tau(theta["theta"] * outside)

    def step(self, theta: Theta, state: State, shock: Shock) -> State:
        own = Shock(None, square=self._detrended(theta, shock), negative=shock.negative)
        return self.short.step(theta, state, own)

    def starting_point(self, reaction: float, memory: float, tilt: float, decay: float) -> Any:
        short = self.short.starting_point(reaction, memory, tilt, 1.0)
        # From θ = 0, where the weights do not matter, a search finds only one sign of effect.
        effect = np.copysign(0.3, memory - 0.9) * (decay == 1)
        return [*short, 0.3 if self._additive else effect, 1 / (1 + decay**2)][: len(self.equation)]

    def is_stable(self, theta: Floats, innovations: Callable[[], Floats]) -> bool:
        return bool(abs(theta[self._effect]) < MOST_EFFECT)

    def unidentified(self, theta: Floats) -> Sequence[str]:
        idle = self._additive and not theta[self._effect]
        return [*self.short.unidentified(theta), *self.equation[self._effect + 1 :] * idle]

    def to_public(self, theta: Floats, units: Units) -> Floats:
        params, k = theta.copy(), self._effect
        params[:, k] /= units.spread * (1 - theta[:, k] * self._additive)
        variance = units.variance / self.tau(params[:, k] * units.centre)
        params[:, :k] = self.short.to_public(theta[:, :k], Units(variance))
        params[:, k + 1 :] = midas_weights.w2_of(theta[:, k + 1 :], units.memory)
        return params

    def to_working(self, params: Floats, units: Units) -> Floats:
        theta, k = params.copy(), self._effect
        variance = units.variance / self.tau(params[:, k] * units.centre)
        theta[:, :k] = self.short.to_working(params[:, :k], Units(variance))
        theta[:, k] *= np.where(np.isinf(units.spread), 0.0, units.spread)
        theta[:, k] /= 1 + theta[:, k] * self._additive
        theta[:, k + 1 :] = midas_weights.ratio_of(params[:, k + 1 :], units.memory)
        return theta

    def working_name(self, name: str) -> str:
        if name == "theta" and self._additive:
            return "theta (no effect, or a variance in proportion to the covariate)"
        return (
            "w2 (equal lag weights, or the latest alone)"
            if name == "w2"
            else self.short.working_name(name)
        )

    def check_values(self, params: Mapping[str, float]) -> None:
        super().check_values(params)
        down = params["alpha1"] + params.get("gamma1", 0.0)
        least = min(params["alpha1"], down, params["beta1"], params.get("w2", 1.0) - 1)
        if params["omega"] <= 0 or min(least, params["theta"] * self._additive) < -1e-12:
            raise InputError(
                f"{self.name} needs omega > 0, w2 ≥ 1 and no negative slope, not {dict(params)}"
            )

    def persistence(self, params: Mapping[str, float]) -> float:
        """That of the short-term component."""
        falls = params.get("gamma1", 0.0) * self.law.fall_share(params)
        return params["alpha1"] + falls + params["beta1"]

    def typical_variance(self, params: Mapping[str, float]) -> float:
        return params["omega"] / max(1 - self.persistence(params), 0.01)

    def start_up_variance(self, params: Mapping[str, float], lags: LagTable | None) -> float:
        assert lags is not None
        return self.typical_variance(params) * self.tau(params["theta"] * lags.latest().mean())

    def details(self, fit: Fit) -> Mapping[str, float]:
        table, total = _table(fit), np.log(fit.h).var()
        x = table.latest()
        usual, raised = self.tau(fit.params["theta"] * (x.mean() + np.array([0.0, x.std()])))
        return {
            "variance_ratio": float(np.log(_tau(fit)).var() / total) if total else 0.0,
            "change_per_sd": float(raised / usual - 1),
            "lags": table.lags,
            "mean_lag": float(lag_weights(fit) @ np.arange(1, table.lags + 1)),
            "days_without_covariate": fit.n_obs - len(table.latest()),
        }

    def warnings(self, fit: Fit) -> dict[str, str]:
        return gaps(_table(fit))

    def _detrended(self, theta: Theta, shock: Shock) -> Any:
        """ε²/τ."""
        index = theta["theta"] * shock.outside
        return shock.square / (1 + index) if self._additive else shock.square * np.exp(-index)


GarchMidas = functools.partial(Midas, "garch_midas")
GjrMidas = functools.partial(Midas, "gjr_midas")


def long_term(fit: Fit) -> Any:
    """The long-term component as a variance: τ, scaled so that g averages one.

    Dated where the returns were.
    """
    tau = _tau(fit)
    return dated(tau * np.mean(fit.h / tau), fit.sample.index, "long_term")


def lag_weights(fit: Fit) -> Floats:
    """The weights of lags 1 to K, which add up to one."""
    return midas_weights.beta_weights(fit.params.get("w2", 1.0), _table(fit).lags)


def _table(fit: Fit) -> LagTable:
    table = fit.model.source_of(fit).lags if isinstance(fit.model, Midas) else None
    if table is None:
        raise InputError(
            f"{fit.model.name} has no long-term component: fit garch_midas or gjr_midas"
        )
    return table


def _tau(fit: Fit) -> Floats:
    table = _table(fit)
    filled = np.where(np.isnan(table.values), table.latest().mean(), table.values)
    index = fit.params["theta"] * (filled @ lag_weights(fit))
    return cast("Midas", fit.model).tau(index)[table.rows[:-1]]
