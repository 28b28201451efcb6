"""The answer alone, in at most five short lines that hold no statistic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from volcore.verdict.candidates import COMBINED
from volcore.verdict.records import MATTERS, Fault, Verdict, family_of, is_number
from volcore.verdict.situation import Situation

# What a model with each finding misses.
MISSES = {
    "asymmetry": "that falls and rises differ in effect",
    "nonlinearity": "how the size of a shock counts",
    "remaining_arch": "how long shocks last",
    "unstable_parameters": "changes over the years",
    "drifting_scale_with_arch": "a slow drift in the level",
    "misspecification": "a pattern of unknown form",
}
CHECK = "Check the data"
_MEASURES = {"range": "the highs and lows", "realized": "the realized variance"}
_ABOUT_USUAL = 0.05


def with_headline(verdict: Verdict, situation: Situation | None = None) -> Verdict:
    """The verdict with its headline, which says more where the situation is known."""
    if verdict.recommended_model is None:
        return verdict
    situation = situation or Situation()
    lines = (
        _volatility(situation),
        _forecaster(verdict, situation.measures),
        _description(verdict),
        _plain_garch(verdict, situation.garch_gap),
        situation.doubt and f"{CHECK}: {situation.doubt}.",
    )
    return replace(verdict, headline="\n".join(filter(None, lines)))


def _volatility(situation: Situation) -> str:
    now, usual = situation.now, situation.usual
    if not (is_number(now) and is_number(usual) and usual > 0):
        return ""
    ratio = now / usual
    against = f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    if ratio >= 1.5:
        against = f"{ratio:.1f} times"
    elif abs(ratio - 1) < _ABOUT_USUAL:
        against = "near"
    if situation.yearly:
        return f"Volatility is now {now:.1f}% a year, {against} its usual {usual:.1f}%."
    return f"Volatility is now {against} its usual level."


def _forecaster(verdict: Verdict, measures: Sequence[str]) -> str:
    if verdict.forecast_model == verdict.recommended_model:
        return ""
    average = ", a guarded average of three models" * (verdict.forecast_model == COMBINED)
    if average and measures:
        used = " and ".join(_MEASURES.get(name, name) for name in measures)
        average = f", a guarded average of models that also uses {used}"
    return f"Forecast with {verdict.forecast_model}{average}."


def _description(verdict: Verdict) -> str:
    name = verdict.recommended_model or ""
    start = f"Use {name}" if name == verdict.forecast_model else f"The best description is {name}"
    if "drifting_scale" in verdict.findings:
        return f"{start}: the level drifts slowly, and no clustering shows beside that."
    if verdict.adequate:
        calm = "no_arch" in verdict.findings
        remark = "no clustering shows, so a constant may do" if calm else "the tests find no fault"
        return f"{start}: {remark}{', which is no proof' * (not calm)}."
    faults = _faults(verdict, name)
    if not faults:
        return f"{start}, which was not tested."
    if faults[0].matters is False:
        return f"{start}: what faults it has are too small to matter."
    size = "" if faults[0].effect is None else f" (by {int(faults[0].effect)}%)"
    return f"{start}, though it misses {_missed(faults[0])}{size}."


def _plain_garch(verdict: Verdict, gap: float) -> str:
    name = verdict.recommended_model or ""
    if name == "garch" or "garch" not in (*verdict.passed, *verdict.failed):
        return ""
    if name.startswith("garch(dist="):
        return "Plain GARCH has the same equation, but misses the fat tails."
    faults = _faults(verdict, "garch")
    missed = _missed(faults[0]) if faults else ""
    if family_of(name) == "kernel" and "drifting_scale" in verdict.findings:
        missed = "that the level only drifts"
    size = gap if is_number(gap) else next((fault.effect for fault in faults), None)
    if size is None:
        return f"Plain GARCH misses {missed}." if missed else ""
    off = f"Plain GARCH is typically {int(size)}% off" if size >= 1 else "Plain GARCH is close"
    if size < MATTERS:
        return f"{off}, which is minor" + f": it misses {missed}" * bool(missed) + "."
    if missed:
        return f"{off}: it misses {missed}."
    fat_tails = "dist=" in name or family_of(name) == "beta_t_egarch"
    return f"{off}, {'and misses the fat tails' if fat_tails else 'though no test rejects it'}."


def _faults(verdict: Verdict, model: str) -> Sequence[Fault]:
    """A model's faults, the one to name first: one that matters, has a name, and is large."""

    def weight(fault: Fault) -> tuple[bool, bool, float]:
        return fault.matters is False, fault.finding == "misspecification", -(fault.effect or 0)

    own = [fault for fault in verdict.faults if fault.model == model]
    # The tests of non-linearity use odd powers, so plain GARCH's asymmetry sets them off too.
    if model == "garch" and any(fault.finding == "asymmetry" for fault in own):
        own = [fault for fault in own if fault.finding != "nonlinearity"]
    return sorted(own, key=weight)


def _missed(fault: Fault) -> str:
    kind, _, covariate = fault.finding.partition(":")
    return f"the effect of {covariate}" if covariate else MISSES[kind]
