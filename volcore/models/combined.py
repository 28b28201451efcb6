"""The default forecast: a guarded mean of three two-component models, with fixed weights.

Where the series has a range or a realized variance, a model that reads it takes half the weight.
"""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from volcore.common.display import Frozen, table
from volcore.common.errors import InputError
from volcore.models import get_model
from volcore.models.base import Fit, Model, WindowFits
from volcore.models.covariate import WithCovariate
from volcore.models.flags import flagged
from volcore.models.garch_x import EgarchX
from volcore.models.measures import OWN, is_informed
from volcore.models.origin import Origin, Paths
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

MEMBERS = ("mf2garch", "beta_t_egarch(components=2)", "cegarch(dist=t)")
BAND = 2.0  # no member's variance is further from the first one's than this factor
MOST_RESCALED = 1.1  # beyond this factor, mean z² tells of an outlier and not of a level
MEASURED = 0.5  # the weight of the members that read a range or a realized variance
SHORTEST = 250  # with fewer returns the members are not fitted
# What serves then, and where every member fails: a GJR around the sample's variance.
FALLBACK = "gjr with fixed slopes"
_ALPHA, _GAMMA, _BETA = 0.03, 0.08, 0.90


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit(Fit):
    """A fit of ``combined``. ``members`` holds the fits of those that count."""

    members: Mapping[str, Fit] = field(default_factory=Frozen)

    def summary(self) -> str:
        """The members and their weights as plain text."""
        rows: list[tuple[str, ...]] = [("", "weight", "scale")]
        for name in self.members:
            rows.append((name, *(f"{self.extras[f'{key} {name}']:.3f}" for key in rows[0][1:])))
        title = f"{self.model.name}, {self.sample.mean.name} mean, {self.n_obs:,} observations"
        return "\n".join([title, table(rows), self.message]).strip()


class Combined(Model):
    """The mean of its members' variances, each rescaled towards a mean z² of one.

    Each is first held within ``BAND`` of the first member, which should be one that cannot
    collapse. A member that fails is left out. The mean of the returns is by least squares.

    Parameters
    ----------
    members : models or their names; by default ``MEMBERS``
    covariate : the series' range or realized variance, whose logarithm drives one more EGARCH
        It counts where a window has ``SHORTEST`` values of it, and the latest day's.
    """

    family = "combined"
    parameters: tuple[str, ...] = ()

    def __init__(self, *members: str | Model, covariate: Any = None) -> None:
        self.members = tuple(map(get_model, members or MEMBERS))
        names = tuple(member.name for member in self.members)
        if len(set(names)) < len(names) or any(isinstance(m, Combined) for m in self.members):
            raise InputError(f"the members of combined must be different single models: {names}")
        listed = ", ".join(name if name.isidentifier() else f'"{name}"' for name in names)
        self.name = "combined" if names == MEMBERS else f"combined({listed})"
        if isinstance(covariate, str):
            raise InputError(f"combined finds {' and '.join(OWN)} unasked, and takes no name")
        self.measured: tuple[WithCovariate, ...]
        self.measured = () if covariate is None else (EgarchX(covariate, log=True),)
        self.reads = OWN if names == MEMBERS else sum((m.reads for m in self.members), ())

    def bind(self, covariates: Mapping[str, Any], next_date: Any = None) -> Model:
        bound = copy.copy(self)
        bound.members = tuple(member.bind(covariates, next_date) for member in self.members)
        if self.name == self.family and not self.measured:
            given = {name: covariates[name] for name in OWN if name in covariates}
            sizes = [n for n, x in given.items() if not np.any(np.less(getattr(x, "values", x), 0))]
            bound.measured = tuple(EgarchX(name).bind(given, next_date) for name in sizes)
        return bound

    def fit(self, sample: Sample) -> Fit:
        return self.from_fits(sample, ())

    def from_fits(self, sample: Sample, fits: Iterable[Fit]) -> Fit:
        """The same as ``fit``, but members among these fits of the sample are not fitted again."""
        self.check(sample)
        made, end = {fit.model.name: fit for fit in fits}, np.array([len(sample)])
        members = _sound(self.members if len(sample) >= SHORTEST else (), sample, made)
        informed = [
            own for own in self.measured if is_informed(own, sample, 0 * end, end, SHORTEST)[0]
        ]
        measured = _sound(informed, sample, made)
        coefficients, eps = sample.least_squares()
        found = self._flags(sample, members)
        if lost := [own.covariate_name for own in self.measured if own.name not in measured]:
            found["measure_unused"] = (
                f"Not used: {', '.join(lost)}, which needs {SHORTEST} values, the latest day's, "
                "and a sound fit."
            )
        members = members or {FALLBACK: _fallback(sample, coefficients)}
        weights, members = _weights(len(members), len(measured)), members | measured
        origins = [own.origin for own in members.values()]
        extras = {f"weight {name}": own for name, own in zip(members, weights, strict=True)}
        extras |= {f"scale {name}": _scale(own) for name, own in zip(members, origins, strict=True)}
        fit = CombinedFit(
            model=self,
            sample=sample,
            estimates=coefficients,
            eps=eps,
            h=_joined(sample, coefficients, origins, weights).h,
            loglik=math.nan,
            converged=True,
            extras=Frozen(extras),
            members=Frozen(members),
        )
        return flagged(fit, found)

    def origin_of(self, fit: Fit) -> Origin:
        assert isinstance(fit, CombinedFit)
        origins = [own.origin for own in fit.members.values()]
        weights = [fit.extras[f"weight {name}"] for name in fit.members]
        return _joined(fit.sample, fit.estimates, origins, weights)

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        """A row of ``params`` has the mean and then each member's own row, NaN until it has one.

        A refit has failed only where that of every member has.
        """
        return self.walk(sample, starts, ends, refit, warm, lambda window, origin: None)

    def origins(
        self, sample: Sample, starts: Ints, ends: Ints, refit: Bools, warm: Floats | None
    ) -> tuple[WindowFits, list[Origin | None]]:
        from volcore.models.windows import carry_forward, window_means

        m, models = len(sample.names), (*self.members, *self.measured)
        edges = np.cumsum([m] + [m + len(member.parameters) for member in models])
        before, *warms, _ = np.split(np.full(edges[-1], np.nan) if warm is None else warm, edges)
        means = window_means(sample, starts, ends)
        means = carry_forward(means, refit & np.isfinite(means).all(axis=1), before)
        due = refit & (ends - starts >= SHORTEST)
        runs = [
            member.origins(sample, starts, ends, due, last)
            for member, last in zip(models, warms, strict=True)
        ]
        plain, others = runs[: len(self.members)], runs[len(self.members) :]
        informed = [is_informed(own, sample, starts, ends, SHORTEST) for own in self.measured]
        origins: list[Origin | None] = []
        for i, mean in enumerate(means):
            usable = [origin for _, own in plain if (origin := own[i]) and _is_usable(origin)]
            window = usable[0].sample if usable else sample.window(starts[i], ends[i])
            with contextlib.suppress(InputError):  # a window of one constant has no variance
                usable = usable or [_fallback(window, mean).origin]
            known = usable and np.isfinite(mean).all()
            offered = (own[i] for (_, own), may in zip(others, informed, strict=True) if may[i])
            measured = [own for own in offered if own and _is_usable(own)]
            weights = _weights(len(usable), len(measured))
            origins.append(_joined(window, mean, usable + measured, weights) if known else None)
        fits = WindowFits(
            np.column_stack([means, *(own.params for own, _ in runs)]),
            np.any([own.converged for own, _ in runs], axis=0),
            np.array([origin.variance if origin else np.nan for origin in origins]),
        )
        return fits, origins

    def _flags(self, sample: Sample, members: Mapping[str, Fit]) -> dict[str, str]:
        if len(sample) < SHORTEST:
            return {"fallback": f"With under {SHORTEST} returns, a {FALLBACK} serves."}
        if not members:
            return {"fallback": f"No member could be fitted, so a {FALLBACK} serves."}
        lost = ", ".join(member.name for member in self.members if member.name not in members)
        return {"member_failed": f"Left out, for want of a sound fit: {lost}."} if lost else {}


@dataclass(frozen=True)
class _Together:
    """``Paths`` of the mean, along which every member sees the same returns."""

    members: Sequence[Paths]
    scales: Sequence[float]
    weights: Sequence[float]

    @property
    def variance(self) -> Any:
        variances = [member.variance for member in self.members]
        return _guarded_mean(variances, self.scales, self.weights)

    def advance(self, eps: Any) -> None:
        for member in self.members:
            member.advance(eps)


def _sound(models: Iterable[Model], sample: Sample, made: Mapping[str, Fit]) -> dict[str, Fit]:
    """The fits that can forecast, of which some may be ``made`` already."""
    fits = {}
    for model in models:
        with contextlib.suppress(InputError):
            fit = made.get(model.name) or model.fit(sample)
            if not np.array_equal(fit.sample.y, sample.y):
                raise RuntimeError(f"the fit of {model.name} is to other returns")
            if _is_usable(fit.origin):
                fits[model.name] = fit
    return fits


def _weights(plain: int, measured: int) -> list[float]:
    share = MEASURED if measured else 0.0
    return [(1 - share) / plain for _ in range(plain)] + [share / measured for _ in range(measured)]


def _joined(
    sample: Sample, coefficients: Floats, members: Sequence[Origin], weights: Sequence[float]
) -> Origin:
    """The mean's origin. Its law is the first of the members' that has a shape."""
    scales = [_scale(member) for member in members]
    shaped = next((member for member in members if member.law.parameters), members[0])
    return Origin(
        sample,
        coefficients,
        _guarded_mean([member.h for member in members], scales, weights),
        float(_guarded_mean([member.variance for member in members], scales, weights)),
        lambda: _Together([member.paths() for member in members], scales, weights),
        law=shaped.law,
        shape=shaped.shape,
    )


def _guarded_mean(
    variances: Sequence[Any], scales: Sequence[float], weights: Sequence[float]
) -> Any:
    first, *others = (scale * h for h, scale in zip(variances, scales, strict=True))
    low, high = first / BAND, first * BAND
    held = (first, *(np.fmin(np.fmax(h, low), high) for h in others))
    return sum(weight * h for weight, h in zip(weights, held, strict=True))


def _scale(member: Origin) -> float:
    """Mean z². A fat-tailed likelihood gets the variance's level wrong unless its law is true."""
    return min(max(float(member.z @ member.z) / len(member.z), 1 / MOST_RESCALED), MOST_RESCALED)


def _is_usable(member: Origin) -> bool:
    return 0 < member.variance < math.inf and math.isfinite(member.z @ member.z)


def _fallback(sample: Sample, coefficients: Floats) -> Fit:
    eps = sample.residuals(coefficients)
    omega = (1 - _ALPHA - _GAMMA / 2 - _BETA) * float(eps @ eps) / len(eps)
    return get_model("gjr").evaluate(sample, np.r_[coefficients, omega, _ALPHA, _GAMMA, _BETA])
