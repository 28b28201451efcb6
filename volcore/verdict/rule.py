"""The verdict's entry point: choose a model, list the findings, and explain."""

from __future__ import annotations

from collections.abc import Iterable

from volcore.common.errors import InputError
from volcore.verdict.candidates import COMBINED
from volcore.verdict.choice import choose, only_drifts, ranked
from volcore.verdict.evidence import LEVEL, assess, scale_evidence
from volcore.verdict.findings import Case, list_findings
from volcore.verdict.headline import with_headline
from volcore.verdict.records import Competition, FitRecord, TestRecord, Verdict, is_number
from volcore.verdict.wording import explain, join


def decide(
    fits: Iterable[FitRecord],
    tests: Iterable[TestRecord],
    series_tests: Iterable[TestRecord] = (),
    competition: Competition | None = None,
    level: float = LEVEL,
    *,
    combine: bool = False,
) -> Verdict:
    """Weigh the tests, the information criteria and the forecasts of one series.

    1. A model passes if it converged and no test rejects it at 5% after Holm's adjustment.
    2. If ARCH vanishes once a drifting scale is removed, the choice is the kernel model
       (Chronopoulos, Giraitis and Kapetanios 2021).
    3. Otherwise it is the passing model with the lowest BIC, if that is within 10 of the lowest
       of all; and else the model with the lowest BIC.
    4. A choice outside the forecasts' model confidence set gives way to the best model inside
       it, though a passing model gives way only to another. With ``combine``, the forecasts
       bear on the ``forecast_model`` alone.

    Parameters
    ----------
    fits, tests : the records of the series' fits, and of the tests on them.
    series_tests : the tests for ARCH in the series itself, unless they are among ``tests``.
    competition : the forecasts' losses and confidence set, if there were any.
    level : the significance level, in place of 5%.
    combine : forecast with ``combined``, as is done anyway where it is among the fits.
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level!r}")
    fits, tests = list(fits), [*tests, *series_tests]
    models = ranked(assess(fit, tests, level) for fit in fits if fit.converged)
    # It describes nothing, so it is recommended only for want of another.
    combine = combine or any(model.model == COMBINED for model in models)
    models = [model for model in models if model.model != COMBINED] or models
    unconverged = sorted(fit.model for fit in fits if not fit.converged)
    contest = _finishers(competition, unconverged)
    scale = scale_evidence(tests, level)
    drifts = only_drifts(models, scale) and "kernel" not in unconverged
    choice = choose(models, drifts, Competition({}, ()) if combine else contest)
    if choice is None:
        cause = f"{join(unconverged)} did not converge" if fits else "nothing was fitted"
        advice = "Look for outliers, stale prices or too short a sample."
        lines = [f"No model can be recommended: {cause}.", advice]
        return Verdict(None, None, (), " ".join(lines), headline="\n".join(lines))
    case = Case(models, unconverged, scale, contest, drifts, choice)
    passed = [model.model for model in models if model.passes]
    beaten = contest.eliminated(COMBINED) and case.best.model in contest.confidence_set
    verdict = Verdict(
        recommended_model=case.best.model,
        forecast_model=COMBINED if combine and not beaten else case.best.model,
        adequate=case.adequate,
        findings=list_findings(case),
        explanation=explain(case),
        passed=(case.best.model, *passed) if case.on_drift else tuple(passed),
        failures=tuple((model.model, model.findings) for model in models if model.rejections),
        ranking=tuple((m.model, m.bic - models[0].bic) for m in models if is_number(m.bic)),
        faults=tuple(fault for model in models for fault in model.faults),
    )
    return with_headline(verdict)


def _finishers(competition: Competition | None, unconverged: list[str]) -> Competition:
    """The competition without the models that have no loss, or no sound fit."""
    if competition is None:
        return Competition({}, ())
    losses = {
        model: loss
        for model, loss in sorted(competition.losses.items())
        if is_number(loss) and model not in unconverged
    }
    members = tuple(model for model in competition.confidence_set if model in losses)
    return Competition(losses, members, competition.n_obs)
