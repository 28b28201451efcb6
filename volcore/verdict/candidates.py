"""The models that are tried where none are listed: eight at most, apart from the remedies."""

from __future__ import annotations

from collections.abc import Sequence

from volcore.common.names import with_settings
from volcore.models.combined import MEMBERS
from volcore.verdict.choice import BIC_MARGIN, only_drifts
from volcore.verdict.evidence import assess, scale_evidence
from volcore.verdict.records import FitRecord, TestRecord

__all__ = ["COMBINED", "MEMBERS", "MODELS", "follow_up"]

MODELS = ("garch", "gjr", "egarch", "loggarch")
COMBINED = "combined"
# How far the estimate of a BIC under Student's t may exceed the one that a fit then gives.
_SLACK = 15.0


def follow_up(fits: Sequence[FitRecord], tests: Sequence[TestRecord], level: float) -> str | None:
    """The last model to fit, given the others' results, if any could change the answer.

    It is the kernel model where the scale only drifts. Else, where the tails are fat, it is the
    Gaussian fit's equation that promises most under Student's t, with that law.
    """
    models = [assess(fit, tests, level) for fit in fits if fit.converged]
    if not models:
        return None
    best = min(models, key=lambda own: (not own.fit.is_gaussian, own.fit.robust_bic, own.model))
    promised = best.fit.robust_bic
    within_reach = promised < min(model.bic for model in models) + BIC_MARGIN + _SLACK
    if only_drifts(models, scale_evidence(tests, level)):
        name = "kernel"
    elif promised < best.bic and within_reach:
        name = with_settings(best.model, ["dist=t"])
    else:
        return None
    return None if any(fit.model == name for fit in fits) else name
