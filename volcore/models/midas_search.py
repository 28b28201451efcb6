"""Estimating GARCH-MIDAS: the search from several lag shapes, and the fit that reports it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from volcore.engine import covariance, newton
from volcore.engine.flags import flagged
from volcore.models import get_model
from volcore.models.base import Fit
from volcore.models.midas_lags import ratio_of
from volcore.models.midas_likelihood import LEAST_RATIO, MOST_EFFECT, Likelihood
from volcore.series.arrays import Bools, Floats
from volcore.series.sample import Sample, get_mean

if TYPE_CHECKING:
    from volcore.models.midas import Midas

PARTIAL = 0.05  # the share of days without the covariate above which a fit is flagged


def climb(
    likelihood: Likelihood, start: Floats, tolerance: float, effect: bool = True
) -> newton.Optimum:
    """The nearest optimum; with θ and the weights held where they start, unless ``effect``."""

    def objective(point: Floats, exact: bool) -> tuple[float, Floats, Floats, Floats | None]:
        path = likelihood.path(point)
        gradient = likelihood.gradient(point, path)
        return (
            likelihood.loss(point, path),
            gradient,
            likelihood.information(point, path),
            likelihood.hessian(point, gradient) if exact else None,
        )

    lower, upper = likelihood.bounds()
    if not effect:
        lower[likelihood.effect :] = upper[likelihood.effect :] = start[likelihood.effect :]
    with np.errstate(all="ignore"):  # a wild trial step overflows, and the search steps back
        return newton.minimise(objective, start, lower, upper, tolerance)


def climb_nearby(likelihood: Likelihood, start: Floats) -> newton.Optimum:
    """The optimum near a good start, from gradients alone: BFGS updates of the information."""
    curvature = likelihood.information(start, likelihood.path(start))
    before: tuple[Floats, Floats] | None = None

    def objective(point: Floats, _: bool) -> tuple[float, Floats, Floats, Floats]:
        nonlocal curvature, before
        path = likelihood.path(point)
        gradient = likelihood.gradient(point, path)
        if before:
            step, change = point - before[0], gradient - before[1]
            expected = curvature @ step
            if 0.1 < (step @ change) / (step @ expected) < 10:
                curvature = curvature + np.outer(change, change) / (step @ change)
                curvature -= np.outer(expected, expected) / (step @ expected)
        before = point, gradient
        return likelihood.loss(point, path), gradient, curvature, curvature

    with np.errstate(all="ignore"):
        return newton.minimise(objective, start, *likelihood.bounds(), newton.LOOSE)


def search(likelihood: Likelihood, effect: bool = True) -> list[newton.Optimum]:
    """The optima found from the plain model's, with slow, middling and fast lag weights.

    Every search starts at θ = 0, so each is at least as likely as the plain model.
    """
    lags = likelihood.table.lags
    start = np.array([*_plain_optimum(likelihood), 0.0] + [0.5] * (lags > 1))
    if not effect or lags == 1:
        return [climb(likelihood, start, newton.LOOSE, effect)]
    ratios = [ratio_of(w2, lags) for w2 in (1.0, 1 + math.sqrt(lags), 1 + 2 * lags)]
    return [climb(likelihood, np.append(start[:-1], ratio), newton.LOOSE) for ratio in ratios]


def _plain_optimum(likelihood: Likelihood) -> Floats:
    """(b…, ω, α₊, [α₋], β) of the GARCH or GJR on the scaled sample."""
    m = len(likelihood.x_scales)
    mean = get_mean("regression" if m else "zero", False)
    sample = Sample(likelihood.y, likelihood.x, tuple(f"b{i}" for i in range(m)), mean)
    plain = get_model("gjr" if likelihood.asymmetric else "garch")
    point = np.array(plain.fit_many([sample])[0].estimates)
    if likelihood.asymmetric:
        point[m + 2] += point[m + 1]
    return point


def best_of(optima: list[newton.Optimum]) -> newton.Optimum:
    """The most likely. A search that converged wins a tie, but hides no better point."""
    return min(optima, key=lambda o: np.nan_to_num(o.value, nan=math.inf) - 1e-3 * o.converged)


def failure(likelihood: Likelihood, optimum: newton.Optimum) -> str | None:
    """Why the point is no estimate, if it is not."""
    if not optimum.converged:
        return newton.REASONS[optimum.status]
    theta = optimum.theta[likelihood.effect]
    if abs(theta) >= MOST_EFFECT:
        return "the covariate's effect grows without limit"
    if abs(theta * likelihood.centre / likelihood.spread) > 250:
        return "the covariate is too far from zero for its effect: subtract its level"
    return None


def estimate(
    model: Midas,
    sample: Sample,
    likelihood: Likelihood,
    warm: Floats | None = None,
    errors: bool = True,
) -> Fit:
    """Fit the model, from ``warm`` if that leads to an optimum."""
    start = None if warm is None else np.clip(likelihood.point(warm), *likelihood.bounds())
    optimum = None if start is None else climb_nearby(likelihood, start)
    if optimum is None or not optimum.converged:
        optimum = best_of(search(likelihood))
    if errors and optimum.converged:
        optimum = climb(likelihood, optimum.theta, newton.TIGHT)
    point = optimum.theta
    cause = failure(likelihood, optimum)
    fit = _fit(model, sample, likelihood, point, converged=not cause)
    if cause:
        return flagged(fit, {"not_converged": f"{cause.capitalize()}."})
    if not errors:
        return fit
    lower, upper = likelihood.bounds()
    free = (point > lower) & (point < upper)
    notes = _notes(fit, likelihood, point, free)
    free[likelihood.effect - 1] &= "no_arch" not in notes
    scores = likelihood.scores(point, likelihood.path(point))
    sandwich, inverse = covariance.covariances(
        likelihood.hessian(point), scores.T @ scores, free, likelihood.jacobian(point)
    )
    if np.isnan(sandwich).all():
        notes["singular_hessian"] = "The likelihood is flat here, so there are no standard errors."
    return flagged(fit, notes, covariance=sandwich, hessian_covariance=inverse)


def evaluated(model: Midas, sample: Sample, likelihood: Likelihood, estimates: Floats) -> Fit:
    """What given estimates make of the sample."""
    fit = _fit(model, sample, likelihood, likelihood.point(estimates), converged=False)
    return replace(fit, flags=("fixed",), message="The parameters were given, not estimated.")


def _fit(
    model: Midas, sample: Sample, likelihood: Likelihood, point: Floats, converged: bool
) -> Fit:
    path, scale = likelihood.path(point), likelihood.scale
    constant = len(sample) * math.log(2 * math.pi * scale**2) / 2
    return Fit(
        model=model,
        sample=sample,
        estimates=likelihood.estimates(point),
        eps=path.eps * scale,
        h=likelihood.variance(path)[:-1] * scale**2,
        loglik=-likelihood.loss(point, path) - constant,
        converged=converged,
        cache={"midas": likelihood},
    )


def _notes(fit: Fit, likelihood: Likelihood, point: Floats, free: Bools) -> dict[str, str]:
    """The flags of an optimum, each with its sentence."""
    m, effect, table = len(likelihood.x_scales), likelihood.effect, likelihood.table
    labels = ["omega", "alpha1", *["alpha1 + gamma1"] * likelihood.asymmetric, "beta1"]
    bound = [label for label, own in zip(labels, free[m:effect], strict=True) if not own]
    if table.lags > 1 and not free[-1]:
        shape = "only the latest value counts" if point[-1] <= LEAST_RATIO else "equal lag weights"
        bound.append(f"w2 ({shape})")
    notes = {"on_bound": f"On a bound: {', '.join(bound)}."} if bound else {}
    if not point[m + 1 : effect - 1].any():
        notes["no_arch"] = "Shocks do not move the short-term component, so β means nothing."
    elif fit.persistence >= 1:
        notes["nonstationary"] = f"The short-term persistence is {fit.persistence:.4f}."
    if (missing := fit.n_obs - len(table.latest())) > PARTIAL * fit.n_obs:
        notes["partial_covariate"] = (
            f"The covariate has no public value on {missing:,} of {fit.n_obs:,} days, "
            "where it counts as its mean."
        )
    return notes
