"""What every volatility model offers, and the fit that it gives."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.engine.layout import WIDTH
from volcore.laws import LAWS, law_named
from volcore.laws.base import Law
from volcore.models.ahead import PATHS, Risk, risk_of, variance_table
from volcore.models.estimates import Estimates, read_only
from volcore.models.origin import Origin
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

MIN_OBSERVATIONS = 50
OBSERVATIONS_PER_PARAMETER = 5
_HELD = 2_000_000  # the windows' variances that a walk holds at a time


@dataclass(frozen=True, eq=False)
class WindowFits:
    """A model fitted to many windows of one sample.

    Attributes
    ----------
    params : one row per window, the mean first, in the data's units. Where a window was not
        refitted or its refit failed, the last good row; NaN until there is one.
    converged : False where a refit was due and failed.
    variance : the forecast for the row that follows each window.
    """

    params: Floats
    converged: Bools
    variance: Floats


class Model(ABC):
    """A variance equation with its orders and settings. It keeps no state from a fit.

    Attributes
    ----------
    name : the canonical name, which ``get_model`` turns back into the same model.
    family : the name without orders or settings.
    parameters : the names of the variance's parameters, and then of its ``law``'s.
    burn : the days at the start that the likelihood leaves out.
    one_step : whether z is a one-step innovation with a likelihood, so that the tests
        on a fit and the information criteria apply.
    joint_mean : whether the mean is estimated with the variance, not first by least squares.
    p, q : the numbers of lagged variances and lagged shocks.
    auxiliary : the parameters that bear on a covariate alone, which no criterion counts.
    reads : the names of the covariates that ``bind`` looks for.
    """

    name: str
    family: str
    parameters: tuple[str, ...]
    law: Law = LAWS["normal"]
    burn: int = 0
    one_step: bool = False
    joint_mean: bool = False
    p: int = 0
    q: int = 0
    auxiliary: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return self.name

    def configure(self, dist: Any = None, burn: int = 0) -> None:
        """Finish a new model with the settings that one-step models share."""
        if burn or (dist is not None and law_named(dist) is not self.law):
            raise InputError(
                f"{self.name} has no likelihood of the returns, so takes no dist or burn"
            )

    def bind(self, covariates: Mapping[str, Any], next_date: Any = None) -> Model:
        """This model with the data of the covariates that it ``reads``, unless it has them."""
        return self

    @abstractmethod
    def fit(self, sample: Sample) -> Fit:
        """Estimate the parameters, with standard errors."""

    @abstractmethod
    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        """Fit each window ``starts[i]:ends[i]`` from its own rows alone, and forecast the next.

        Where ``refit`` is False the last good parameters are kept. ``warm`` is the last good row
        of ``params`` from an earlier call, which this one continues.
        """

    def walk(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None,
        warm: Floats | None,
        visit: Callable[[int, Origin], None],
    ) -> WindowFits:
        """As ``fit_windows``, and visit each window that has a forecast, by its number."""
        starts, ends = np.asarray(starts, dtype=np.int64), np.asarray(ends, dtype=np.int64)
        due = np.ones(len(ends), dtype=bool) if refit is None else np.asarray(refit, dtype=bool)
        held = np.cumsum(ends - starts)[::WIDTH] // _HELD
        cuts, parts = (WIDTH * np.flatnonzero(np.diff(held, prepend=-1))).tolist(), []
        for part in map(slice, cuts, [*cuts[1:], None]):
            fits, origins = self.origins(sample, starts[part], ends[part], due[part], warm)
            for window, origin in enumerate(origins, start=part.start):
                if origin:
                    visit(window, origin)
            parts.append((fits.params, fits.converged, fits.variance))
            warm = fits.params[-1]
        return WindowFits(*map(np.concatenate, zip(*parts, strict=True)))

    def origins(
        self, sample: Sample, starts: Ints, ends: Ints, refit: Bools, warm: Floats | None
    ) -> tuple[WindowFits, list[Origin | None]]:
        """As ``fit_windows``, with the origin of each window that has a forecast."""
        fits = self.fit_windows(sample, starts, ends, refit, warm)
        return fits, [
            self.origin(sample.window(start, end), row) if 0 < variance < math.inf else None
            for start, end, row, variance in zip(
                starts, ends, fits.params, fits.variance, strict=True
            )
        ]

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        """Where forecasts start from, after a sample at given estimates."""
        raise InputError(f"{self.name} gives no horizons, VaR or ES")

    def origin_of(self, fit: Fit) -> Origin:
        """The same for a fit."""
        return self.origin(fit.sample, fit.estimates)

    def fit_many(self, samples: Sequence[Sample], warm: Floats | None = None) -> list[Fit]:
        """Fit samples that share a mean, from ``warm`` if given. Errors may be left out."""
        return [self.fit(sample) for sample in samples]

    def evaluate(self, sample: Sample, estimates: Floats) -> Fit:
        """What given estimates make of a sample, without fitting."""
        raise InputError(f"{self.name} cannot be evaluated at given parameters")

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        """The shocks and variances that the innovations ``z`` give, from a typical variance."""
        raise InputError(f"{self.name} cannot be simulated")

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        """The shocks that ``z`` gives through a fit, from that fit's own start-up."""
        return self.simulate(fit.params, z)[0]

    def resample(self, fit: Fit, z: Floats) -> Sample:
        """See ``Fit.resimulate``."""
        return fit.sample.rebuild(fit.estimates[: len(fit.sample.names)], self.resimulate(fit, z))

    def log_variance_gradient(self, fit: Fit) -> Floats:
        """∂log h/∂θ for the parameters in ``fit.score_names``."""
        raise InputError(f"{self.name} has no one-step variance to differentiate")

    def directions(self, fit: Fit) -> Floats:
        """See ``Fit.free_directions``; this has the columns of those on a bound too."""
        return np.eye(len(fit.score_names))

    def response(self, fit: Fit, rows: Floats, scaled: bool) -> Floats:
        """See ``Fit.response``."""
        raise InputError(f"{self.name} has no one-step variance to differentiate")

    def news_impact(self, fit: Fit, shocks: Floats) -> Floats:
        """The next variance after each shock."""
        raise InputError(f"{self.name} has no news impact curve")

    def persistence(self, params: Mapping[str, float]) -> float:
        """The rate at which a shock to the variance dies out."""
        return math.nan

    def slowest_persistence(self, fit: Fit) -> float:
        """That of the slowest part of the variance which the returns themselves drive."""
        return fit.persistence

    def persistence_of(self, fit: Fit) -> float:
        """The same for a fit, where it depends on the data."""
        return self.persistence(fit.params)

    def details(self, fit: Fit) -> Mapping[str, float]:
        """The model's own figures for a fit."""
        return {}

    def min_observations(self, sample: Sample) -> int:
        """The fewest observations that the model is fitted to, with this sample's mean."""
        parameters = len(sample.names) + len(self.parameters)
        return max(MIN_OBSERVATIONS, OBSERVATIONS_PER_PARAMETER * parameters)

    def check(self, sample: Sample) -> None:
        """Refuse a sample that is too short or constant, or whose mean is not identified."""
        needed = self.min_observations(sample)
        if len(sample) < needed:
            raise InputError(
                f"too few observations: {len(sample)} returns, and {self.name} needs {needed}"
            )
        low, high = sample.y.min(), sample.y.max()
        if high - low <= 1e-10 * max(abs(low), abs(high)):
            raise InputError(f"the series is constant: every return is {high:.6g}")
        if sample.mean.kind in ("ar", "regression"):
            _check_mean(sample, self.parameters)


def _check_mean(sample: Sample, reserved: tuple[str, ...]) -> None:
    names = sample.names
    for name in names:
        if name in reserved or names.count(name) > 1:
            raise InputError(f"the regressor '{name}' has the name of a parameter: rename it")
    columns = np.column_stack([sample.x, sample.y])
    sizes = np.sqrt((columns**2).sum(axis=0))
    # A diagonal element of R is the part of a column that the earlier ones leave unexplained.
    unexplained = np.abs(np.diagonal(np.linalg.qr(columns, mode="r")))
    redundant = np.flatnonzero(unexplained <= 1e-6 * sizes)
    if len(redundant) and redundant[0] < sample.x.shape[1]:
        raise InputError(
            f"the regressor '{names[redundant[0]]}' is constant, or a combination of the others"
        )
    if len(redundant):
        raise InputError(f"the mean {sample.mean.name} explains the returns exactly")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimates):
    """A model, its estimates and what they make of the sample, all in the data's own units.

    Attributes
    ----------
    estimates : the mean's parameters and then the variance's, in the order of ``names``.
    eps, h : the residuals and their conditional variances; ``residuals`` and ``variance`` are
        the same, dated where the input was.
    converged : whether the estimates are an optimum. If not, ``message`` says why.
    covariance, hessian_covariance : the sandwich and the inverse observed Hessian, with NaN for
        a parameter that has no standard error, or None where they were not asked for.
    flags : short codes for what a user should know about the fit.
    extras : figures that came out of the fit; ``details`` adds those that the model derives.
    cache : room for what the tests derive once per fit.
    free : for each of ``score_names``, whether the search's parameter there is off its bounds.
    """

    model: Model
    sample: Sample
    estimates: Floats
    eps: Floats
    h: Floats
    loglik: float
    converged: bool
    covariance: Floats | None = None
    hessian_covariance: Floats | None = None
    flags: tuple[str, ...] = ()
    message: str = ""
    extras: Mapping[str, float] = field(default_factory=Frozen)
    cache: dict[Any, Any] = field(default_factory=dict)
    free: Bools | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return self.sample.names + self.model.parameters

    @property
    def aic(self) -> float | None:
        """−2 loglik + 2k, or None where the likelihood is not comparable with the others."""
        return self._criterion(2.0)

    @property
    def bic(self) -> float | None:
        """−2 loglik + k log n, or None where the likelihood is not comparable with the others."""
        return self._criterion(math.log(self.n_obs))

    @cached_property
    def persistence(self) -> float:
        """The rate at which a shock to the variance dies out; NaN where the model has none."""
        return self.model.persistence_of(self)

    @property
    def half_life(self) -> float:
        """The periods in which half of a shock is gone: infinite at a persistence of one."""
        rate = abs(self.persistence)
        if rate >= 1:
            return math.inf
        return math.log(0.5) / math.log(rate) if rate else 0.0

    @cached_property
    def details(self) -> Mapping[str, float]:
        """More figures, such as z's ``kurtosis``, ``lyapunov``, ``invertibility`` and ``zeros``."""
        figures = {**self.extras, **self.model.details(self)}
        if self.model.one_step and math.isfinite(self.loglik):
            squares = self.z**2
            figures["kurtosis"] = float(squares @ squares * self.n_obs / squares.sum() ** 2)
        return Frozen(figures)

    @property
    def score_names(self) -> tuple[str, ...]:
        """The jointly estimated parameters: the columns of ``d`` and ``f``."""
        return self.names if self.model.joint_mean else self.model.parameters

    @cached_property
    def d(self) -> Floats:
        """∂log h/∂θ, one row per observation."""
        return read_only(self.model.log_variance_gradient(self))

    @cached_property
    def f(self) -> Floats:
        """(∂mean/∂θ)/√h, one row per observation."""
        f = np.zeros((self.n_obs, len(self.score_names)))
        if self.model.joint_mean:
            means = len(self.sample.names)
            f[:, :means] = self.sample.gradient(self.estimates[:means]) / np.sqrt(self.h)[:, None]
        return read_only(f)

    @cached_property
    def scores(self) -> Floats:
        """∂(each observation's log-likelihood)/∂θ, under the fitted law."""
        by_z, by_shape = self.model.law.scores(self.z, self.params)
        scores = -0.5 * (1 + self.z * by_z)[:, None] * self.d - by_z[:, None] * self.f
        scores[:, scores.shape[1] - by_shape.shape[1] :] += by_shape
        return read_only(scores)

    @property
    def free_directions(self) -> Floats:
        """In columns, the directions in which θ can move either way: there scores sum to zero."""
        return self.model.directions(self)[:, slice(None) if self.free is None else self.free]

    def response(self, rows: Floats, kind: Literal["scale", "level"] = "level") -> Floats:
        """∂log h/∂π at π = 0 through the model's own recursion, for each row x of ``rows``.

        For ``scale``, h = τ g with log τ = π x, and g sees ε²/τ. For ``level``, each day's π x is
        added to that day's variance equation, or to its first component.
        """
        return self.model.response(self, np.atleast_2d(rows), kind == "scale")

    def news_impact(self, shocks: Any) -> Floats:
        """Tomorrow's variance after each shock today, when the past is at the sample's average.

        This is the curve of Engle and Ng (1993). The shocks are in the units of the returns.
        """
        return self.model.news_impact(self, np.atleast_1d(np.asarray(shocks, dtype=float)))

    @property
    def origin(self) -> Origin:
        """Where forecasts start from. A fit that did not converge has none."""
        if not (self.converged or "fixed" in self.flags):
            raise InputError(
                f"{self.model.name} did not converge, so has no forecast: {self.message}"
            )
        return self.model.origin_of(self)

    def forecast(self, horizon: int = 1, *, paths: int = PATHS, seed: int = 0) -> pd.DataFrame:
        """The expected ``variance`` of each coming period, and their ``cumulative_variance``.

        They are exact where the model has a formula, and else the mean of seeded ``paths`` that
        resample its own z.
        """
        return variance_table(self.origin, horizon, paths, seed)

    def risk(
        self,
        confidence: float = 0.99,
        horizon: int = 1,
        method: str = "fhs",
        *,
        paths: int = PATHS,
        seed: int = 0,
    ) -> Risk:
        """The ``var`` and ``es`` of the sum of the next ``horizon`` returns, as positive losses.

        ``fhs``, filtered historical simulation, draws the innovations from the fit's own z, and
        ``law`` from its law. Beyond one period the recursion is run along seeded ``paths``.
        """
        return risk_of(self.origin, confidence, horizon, method, paths, seed)

    def plot(self) -> Any:
        """A matplotlib figure of its volatility, past and ahead, its VaR and its residuals."""
        from volcore.models.figures import plot_fit

        return plot_fit(self)

    def resimulate(self, z: Floats) -> Sample:
        """The sample that these innovations give through the fitted variance and mean."""
        return self.model.resample(self, z)

    def summary(self) -> str:
        """The fit as plain text."""
        figures = {
            "log-likelihood": (self.loglik, ".3f"),
            "BIC": (self.bic, ".3f"),
            "persistence": (self.persistence, ".4f"),
            "half-life": (self.half_life, ".1f"),
        }
        standing = "not estimated" if "fixed" in self.flags else "NOT CONVERGED"
        lines = [
            f"{self.model.name}, {self.sample.mean.name} mean, {self.n_obs:,} observations: "
            + ("converged" if self.converged else standing),
            self._table(),
            ", ".join(
                f"{label} {value:{style}}"
                for label, (value, style) in figures.items()
                if value is not None and not math.isnan(value)
            ),
            self.message,
        ]
        return "\n".join(line for line in lines if line)

    def _criterion(self, penalty: float) -> float | None:
        if not self.model.one_step or self.model.burn:
            return None
        return -2 * self.loglik + penalty * (len(self.estimates) - len(self.model.auxiliary))
