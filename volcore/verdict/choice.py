"""The rule that picks a model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from volcore.verdict.evidence import Assessment, Scale
from volcore.verdict.records import FINDINGS, Competition, FitRecord, family_of

# A gap that Kass and Raftery (1995) call very strong evidence. A model so far behind is wrong
# even if its own tests have not noticed.
BIC_MARGIN = 10.0
# A GARCH fitted to a drifting scale looks nearly integrated.
DRIFT_PERSISTENCE = 0.99


@dataclass(frozen=True)
class Choice:
    """The model to use, and the one that it replaced if the forecasts had the last word."""

    best: Assessment
    overruled: Assessment | None = None


def ranked(models: Iterable[Assessment]) -> list[Assessment]:
    """In order of BIC. Gaussian fits alone are ranked as they would be with fat tails."""
    models = list(models)
    if all(model.fit.is_gaussian for model in models):
        models = [replace(own, fit=replace(own.fit, bic=own.fit.robust_bic)) for own in models]
    return sorted(models, key=lambda model: (model.bic, model.model))


def choose(models: Sequence[Assessment], drift: bool, competition: Competition) -> Choice | None:
    """Pick among converged models, which come in order of BIC."""
    first = _kernel(models, competition) if drift else _in_sample(models, competition)
    if first is None:
        return None
    if not competition.eliminated(first.model):
        return Choice(first)
    survivors = [model for model in models if model.model in competition.confidence_set]
    if drift:
        # The kernel has lost its claim; one that did not compete has not.
        second = choose(
            [m for m in models if m.fit.family != "kernel"] or survivors, False, competition
        )
        return Choice(second.best, first) if second else Choice(first)
    if first.passes and fits_well(first, models):
        survivors = [model for model in survivors if model.passes and fits_well(model, models)]
    other = _in_sample(survivors, competition)
    return Choice(other, first) if other else Choice(first)


def fits_well(model: Assessment, models: Sequence[Assessment]) -> bool:
    """Whether the model's BIC is within the margin of the lowest."""
    return model.bic <= models[0].bic + BIC_MARGIN


def baseline(models: Sequence[Assessment]) -> Assessment | None:
    """The model that most users start from: GARCH, or else its nearest relative."""
    for family in ("garch", "gjr", "arch"):
        for model in models:
            if model.fit.family == family:
                return model
    return None


def only_drifts(models: Sequence[Assessment], scale: Scale) -> bool:
    """Whether a drifting scale accounts for all that looks like ARCH."""
    return scale.drift_explains_arch and not drift_objection(models)


def drift_objection(models: Sequence[Assessment]) -> str | None:
    """What the fits hold against a drifting scale with no ARCH on top.

    A test can miss real ARCH, so what a drift implies must hold as well: the GARCH
    looks nearly integrated, single shocks have no effect that it misses, and no covariate
    accounts for the movement.
    """
    models = ranked(model for model in models if model.fit.is_gaussian) or models
    if models and models[0].passes and (covariate := models[0].fit.covariate):
        return f"the effect of {covariate}"
    plain = baseline(models)
    if plain is None or plain.fit.family == "arch":
        return None
    persistence = plain.fit.persistence
    if persistence is not None and persistence < DRIFT_PERSISTENCE:
        return f"the low persistence of {plain.model} ({persistence:.3f})"
    for code in ("asymmetry", "remaining_arch"):
        if code in plain.findings:
            return f"the {FINDINGS[code]} in {plain.model}"
    return None


def _in_sample(models: Sequence[Assessment], competition: Competition) -> Assessment | None:
    """The first model that passes and fits well; else the lowest BIC; else the lowest loss."""
    if not models:
        return None
    if math.isinf(models[0].bic):
        return min(models, key=lambda model: competition.losses.get(model.model, math.inf))
    return next((m for m in models if m.passes and fits_well(m, models)), models[0])


def _kernel(models: Sequence[Assessment], competition: Competition) -> Assessment:
    """The kernel model that forecast best. Its test always runs, so it need not have a fit."""
    names = [name for name in competition.losses if family_of(name) == "kernel"]
    names.sort(key=lambda name: (competition.eliminated(name), competition.losses[name]))
    names += [model.model for model in models if model.fit.family == "kernel"]
    return Assessment(FitRecord(names[0] if names else "kernel", converged=True), (), ())
