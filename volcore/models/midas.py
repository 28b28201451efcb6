"""GARCH-MIDAS: a GARCH that moves around a long-term component which a covariate drives."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import parse_name, whole_number
from volcore.models import midas_lags
from volcore.models.base import Fit, Model, WindowFits
from volcore.models.midas_lags import LagTable
from volcore.series.arrays import Bools, Floats, Ints, dated
from volcore.series.sample import Sample

if TYPE_CHECKING:
    from volcore.models.midas_likelihood import Likelihood


class Midas(Model):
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
    """

    one_step = True
    joint_mean = True
    p = q = 1

    def __init__(
        self, family: str, covariate: Any = None, lags: int | None = None, next_date: Any = None
    ) -> None:
        if covariate is None:
            raise InputError(
                f"{family} needs a covariate: {family}(NAME) in a study, covariate=x in Python"
            )
        named = isinstance(covariate, str | int | float)
        label = covariate if named else getattr(covariate, "name", None)
        self.family, self.asymmetric = family, family == "gjr_midas"
        self.covariate_name = "x" if label is None else str(label)
        self.covariate, self.next_date = None if named else covariate, next_date
        self.lags = lags if lags is None else whole_number(lags, "lags", 1, midas_lags.MAX_LAGS)
        settings = _quoted(self.covariate_name) + (f", lags={lags}" if lags else "")
        self.name = f"{family}({settings})"
        shocks = ("alpha1", "gamma1") if self.asymmetric else ("alpha1",)
        self.parameters = ("omega", *shocks, "beta1", "theta") + ("w2",) * (lags != 1)

    def bind(self, covariates: Mapping[str, Any], next_date: Any = None) -> Midas:
        """This model with the data of the covariate that it names."""
        name = self.covariate_name
        if name not in covariates:
            hint = did_you_mean(name, covariates) if covariates else "there are none"
            raise InputError(f"{self.name} names an unknown covariate: {hint}")
        bound = copy.copy(self)
        bound.covariate, bound.next_date = covariates[name], next_date
        return bound

    def fit(self, sample: Sample) -> Fit:
        from volcore.models.midas_search import estimate

        return estimate(self, sample, self.likelihood(sample))

    def fit_many(self, samples: Sequence[Sample], warm: Floats | None = None) -> list[Fit]:
        from volcore.models.midas_search import estimate

        fits, table = [], None
        for before, sample in zip([samples[0], *samples], samples, strict=False):
            # The draws of a bootstrap share their days, and so their lags.
            same_days = sample.index is before.index and len(sample) == len(before)
            likelihood = self.likelihood(sample, table if same_days else None)
            fits.append(estimate(self, sample, likelihood, warm, errors=False))
            table = likelihood.table
        return fits

    def evaluate(self, sample: Sample, estimates: Floats) -> Fit:
        from volcore.models.midas_search import evaluated

        self._check_values(dict(zip(sample.names + self.parameters, estimates, strict=True)))
        return evaluated(self, sample, self.likelihood(sample), estimates)

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        from volcore.models.midas_windows import follow

        table = midas_lags.lag_table(self._data(), sample, self.lags, self.next_date)
        due = np.ones(len(ends), dtype=bool) if refit is None else refit
        return follow(self, sample, table, zip(starts, ends, due, strict=True), warm)

    def likelihood(self, sample: Sample, table: LagTable | None = None) -> Likelihood:
        """The likelihood of a sample, or the reason why it cannot bear this covariate."""
        from volcore.models.midas_likelihood import Likelihood

        self.check(sample)
        return Likelihood.of(sample, table or self._table(sample), self.asymmetric)

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        """The last draw falls on the covariate's last value; dated draws fall on weekdays."""
        self._check_values(params)
        tau = _tau(
            self._usable(midas_lags.simulation_table(self._data(), len(z), self.lags)), params
        )
        first = params["omega"] / max(1 - self.persistence(params), 0.01)
        return self._path(params, z, tau, first)

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        tau = _fitted_tau(fit)
        return self._path(fit.params, z, tau, fit.h[0] / tau[0])[0]

    def log_variance_gradient(self, fit: Fit) -> Floats:
        likelihood = likelihood_of(fit)
        point = likelihood.point(fit.estimates)
        by_point = likelihood.log_variance_gradient(point, likelihood.path(point))
        return by_point @ np.linalg.inv(likelihood.jacobian(point))

    def news_impact(self, fit: Fit, shocks: Floats) -> Floats:
        params = fit.params
        tau = _fitted_tau(fit).mean()
        slope = params["alpha1"] + params.get("gamma1", 0.0) * (shocks < 0)
        return params["omega"] * tau + slope * shocks**2 + params["beta1"] * np.mean(fit.eps**2)

    def persistence(self, params: Mapping[str, float]) -> float:
        return params["alpha1"] + params.get("gamma1", 0.0) / 2 + params["beta1"]

    def details(self, fit: Fit) -> Mapping[str, float]:
        likelihood, weights = likelihood_of(fit), lag_weights(fit)
        table = likelihood.table
        total = np.log(fit.h).var()
        return {
            "variance_ratio": float(np.log(_fitted_tau(fit)).var() / total) if total else 0.0,
            "change_per_sd": math.expm1(fit.params["theta"] * likelihood.spread),
            "lags": table.lags,
            "mean_lag": float(weights @ np.arange(1, table.lags + 1)),
            "days_without_covariate": fit.n_obs - len(table.latest()),
        }

    def _data(self) -> Any:
        if self.covariate is None:
            raise InputError(f"{self.name} has no data for its covariate: pass covariate=x")
        return self.covariate

    def _usable(self, table: LagTable) -> LagTable:
        if cause := midas_lags.unusable(table):
            raise InputError(f"the covariate '{self.covariate_name}' {cause}")
        return table

    def _table(self, sample: Sample) -> LagTable:
        table = self._usable(midas_lags.lag_table(self._data(), sample, self.lags, self.next_date))
        most, least = table.most_lags(), self.lags or 2
        if most < least:
            raise InputError(
                f"too many lags for the sample: {least} lags of '{self.covariate_name}' need "
                f"{least} periods that have them all, and there are {table.periods(least)}; "
                f"use lags={most}{' or fewer' * (most > 1)}"
            )
        return table.first(most)

    def _check_values(self, params: Mapping[str, float]) -> None:
        down = params["alpha1"] + params.get("gamma1", 0.0)
        least = min(params["alpha1"], down, params["beta1"], params.get("w2", 1.0) - 1)
        if params["omega"] <= 0 or least < -1e-12:
            raise InputError(
                f"{self.name} needs omega > 0, w2 ≥ 1 and no negative slope, not {dict(params)}"
            )

    def _path(
        self, params: Mapping[str, float], z: Floats, tau: Floats, first: float
    ) -> tuple[Floats, Floats]:
        from volcore.models.midas_recursion import short_term_path

        omega, up, beta = (float(params[name]) for name in ("omega", "alpha1", "beta1"))
        z = np.array(z, dtype=float)
        h = tau * short_term_path(z, first, omega, up, up + params.get("gamma1", 0.0), beta)
        return np.sqrt(h) * z, h


GarchMidas = functools.partial(Midas, "garch_midas")
GjrMidas = functools.partial(Midas, "gjr_midas")


def long_term(fit: Fit) -> Any:
    """The long-term component as a variance: τ, scaled so that g averages one.

    Dated where the returns were.
    """
    tau = _fitted_tau(fit)
    return dated(tau * np.mean(fit.h / tau), fit.sample.index, "long_term")


def lag_weights(fit: Fit) -> Floats:
    """The weights of lags 1 to K, which add up to one."""
    return midas_lags.beta_weights(fit.params.get("w2", 1.0), likelihood_of(fit).table.lags)


def likelihood_of(fit: Fit) -> Likelihood:
    """The likelihood behind a fit."""
    if not isinstance(fit.model, Midas):
        raise InputError(
            f"{fit.model.name} has no long-term component: fit garch_midas or gjr_midas"
        )
    if "midas" not in fit.cache:
        fit.cache["midas"] = fit.model.likelihood(fit.sample)
    return fit.cache["midas"]


def _fitted_tau(fit: Fit) -> Floats:
    if "tau" not in fit.cache:
        fit.cache["tau"] = _tau(likelihood_of(fit).table, fit.params)
    return fit.cache["tau"]


def _tau(table: LagTable, params: Mapping[str, float]) -> Floats:
    filled = np.where(np.isnan(table.values), table.latest().mean(), table.values)
    weights = midas_lags.beta_weights(params.get("w2", 1.0), table.lags)
    return np.exp(params["theta"] * (filled @ weights))[table.rows[:-1]]


def _quoted(name: str) -> str:
    """The name as it must be written for `parse_name` to give it back."""
    for text in (name, f'"{name}"', f"'{name}'"):
        if parse_name(f"model({text}, lags=1)")[1:] == ([name], {"lags": 1}):
            return text
    return name
