"""The grounds in three sentences: what to use, how the others did, and what else was seen."""

from __future__ import annotations

import math
from collections.abc import Sequence

from volcore.verdict.choice import BIC_MARGIN, baseline, drift_objection
from volcore.verdict.evidence import Assessment
from volcore.verdict.findings import (
    DRIFT_BESIDE,
    LONG_TERM,
    Case,
    drift_sign,
    drivers,
    log_duel,
    scale_finding,
)
from volcore.verdict.records import BIC_UNDER_T, FINDINGS, is_number

MOST_MODELS = 4
MOST_GROUPS = 3
MOST_REMARKS = 2
SET = "model confidence set"


def explain(case: Case) -> str:
    """Plain text, with model and covariate names as they are."""
    remarks = [say(case) for say in (_forecasts, _long_term, _scale, _duel)]
    sentences = [_advice(case), _others(case), "; ".join([r for r in remarks if r][:MOST_REMARKS])]
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences if text)


def join(words: Sequence[str]) -> str:
    """``a``, ``a and b``, ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.{3 if value < 0.1 else 2}f}"


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


def _gap(value: float) -> str:
    return f"{value:,.{0 if value >= 20 else 1}f}"


def _advice(case: Case) -> str:
    best, name, merit = case.best, case.best.model, _merit(case)
    if case.on_drift:
        scale = case.scale
        return (
            f"use {name}: the returns seem to have ARCH ({_p(scale.p_raw)}), but none is found "
            f"once a slowly drifting scale is removed ({_p(scale.p_rescaled)}), "
            "which does not prove that there is none"
        )
    if best.passes:
        level = _percent(best.level)
        tests = (
            f"none of its {best.n_tests} tests rejects it at {level} after Holm's adjustment"
            if best.n_tests > 1
            else f"its one test does not reject it at {level}"
        )
        ground = f"it {merit}, and " if merit else ""
        return f"use {name}: {ground}{tests}, which does not prove it right"
    if case.adequate is None:
        choice = f"{name} {merit}" if merit else f"nothing speaks for or against {name}"
        return f"no specification test ran, so no model can be called adequate; {choice}"
    flaw = (
        f"is rejected for {_charge(*_faults(best, 3))}"
        if best.rejections
        else "has no specification test"
    )
    return f"use {name}, with care: it {f'{merit}, but ' if merit else ''}{flaw}"


def _merit(case: Case) -> str:
    """Why the recommended model stands out, as a predicate."""
    best, losses = case.best, case.competition.losses
    on_forecasts = case.choice.overruled or math.isinf(best.bic)
    if on_forecasts and best.model in case.competition.confidence_set:
        won = losses[best.model] <= min(losses.values())
        return "forecast best" if won else "is among the best forecasters"
    rivals = [m for m in case.models if m is not best and math.isfinite(m.bic)]
    if not rivals or math.isinf(best.bic):
        return ""
    if abs(best.bic - rivals[0].bic) < 0.05:
        return f"is level with {rivals[0].model} on BIC"
    bic = "BIC with fat tails" if best.bic == best.fit.details.get(BIC_UNDER_T) else "BIC"
    if best.bic < rivals[0].bic:
        return f"has the lowest {bic} ({_gap(rivals[0].bic - best.bic)} below {rivals[0].model})"
    return f"is within {_gap(best.bic - rivals[0].bic)} of the lowest {bic}"


def _faults(model: Assessment, most: int) -> tuple[list[str], float]:
    """The strongest findings, or the vague one if it is alone, and the first one's p-value."""
    codes = model.specific_findings
    if not codes:
        first = model.rejections[0]
        return [_UNSPECIFIC.get(first.test, "a fault of unknown form")], first.p
    omitted = [code.removeprefix(LONG_TERM) for code in codes if code.startswith(LONG_TERM)]
    omitting = f"omitting {join(_at_most(omitted, 3))}"
    phrases = dict.fromkeys(FINDINGS.get(code, omitting) for code in codes)
    p = next(rejection.p for rejection in model.rejections if rejection.finding == codes[0])
    return list(phrases)[:most], p


def _charge(phrases: Sequence[str], p: float) -> str:
    return join([f"{phrases[0]} ({_p(p)})", *phrases[1:]])


_UNSPECIFIC = {
    "fwz_loggarch_lm": "omitting EGARCH terms",
    "fwz_egarch_lm": "omitting log-GARCH terms",
}


def _at_most(names: Sequence[str], most: int) -> list[str]:
    return [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else [*names]


def _others(case: Case) -> str:
    others = [model for model in case.models if model.model != case.best.model]
    clauses = []
    if passing := [model for model in others if model.passes]:
        names = [m.model + _behind(m, case) for m in passing]
        verb = "is" if len(names) == 1 else "are"
        either = " either" if case.adequate else ""
        clauses.append(f"{join(_at_most(names, MOST_MODELS))} {verb} not rejected{either}")
    clauses += _rejected(others, baseline(case.models))
    if case.unconverged:
        clauses.append(f"{join(_at_most(case.unconverged, MOST_MODELS))} did not converge")
    return f"of the others, {'; '.join(clauses)}" if clauses else ""


def _rejected(models: Sequence[Assessment], plain: Assessment | None) -> list[str]:
    """A clause for each group of models with the same faults, the plain model's first."""
    groups: dict[tuple[str, ...], list[tuple[str, float]]] = {}
    for model in sorted((m for m in models if m.rejections), key=lambda m: m is not plain):
        phrases, p = _faults(model, 2)
        # A group shares one p-value, so only models with p < 0.001 are merged.
        key = (*phrases, "" if p < 0.001 else model.model)
        groups.setdefault(key, []).append((model.model, p))
    clauses: list[str] = []
    for key, members in list(groups.items())[:MOST_GROUPS]:
        names = join(_at_most([name for name, _ in members], MOST_MODELS))
        verb = "" if clauses else f"{'is' if len(members) == 1 else 'are'} rejected "
        clauses.append(f"{names} {verb}for {_charge(key[:-1], members[0][1])}")
    rest = [name for members in list(groups.values())[MOST_GROUPS:] for name, _ in members]
    return clauses + [f"{join(_at_most(rest, MOST_MODELS))} for other faults"] * bool(rest)


def _behind(model: Assessment, case: Case) -> str:
    gap = model.bic - case.best.bic
    far = BIC_MARGIN < gap < math.inf
    return f" (BIC {_gap(gap)} higher)" if far else ""


def _long_term(case: Case) -> str:
    names = drivers(case)
    if not names:
        return ""
    fits = [m.fit for m in (case.best, *case.models) if m.fit.covariate in names]
    fit = next((fit for fit in fits if "theta" in fit.params), None)
    if fit is None:
        return f"a long-term component seems to follow {join(_at_most(names, 3))}"
    theta, error = fit.params["theta"], fit.std_errors.get("theta")
    figures = f"effect {theta:.3g}" + (f", standard error {error:.2g}" if is_number(error) else "")
    if is_number(ratio := fit.details.get("variance_ratio")):
        figures += f", variance ratio {ratio:.0%}"
    direction = "rises" if theta > 0 else "falls"
    return f"in {fit.model}, long-term volatility {direction} as {fit.covariate} rises ({figures})"


def _forecasts(case: Case) -> str:
    competition, name = case.competition, case.best.model
    if not competition.confidence_set or len(competition.losses) < 2:
        return ""
    winner = min(competition.losses, key=lambda model: competition.losses[model])
    days = f"in {competition.n_obs:,} forecasts" if competition.n_obs else "out of sample"
    if loser := case.choice.overruled:
        ground = "the test for ARCH" if case.only_drifts else "the fit"
        return f"{ground} favours {loser.model}, but {days} it fell outside the {SET}"
    if name == winner:
        return f"{days} {name} had the lowest QLIKE loss"
    if name not in competition.losses:
        return f"{days} {winner} had the lowest QLIKE loss, but {name} did not compete"
    if competition.eliminated(name):
        return f"{days}, however, {name} fell outside the {SET}, which {winner} leads"
    return f"{days} {name} stayed in the {SET}, which {winner} leads"


def _scale(case: Case) -> str:
    finding = scale_finding(case)
    if case.scale.drift_explains_arch and (objection := drift_objection(case.models)):
        return (
            f"no ARCH is found once a drifting scale is removed ({_p(case.scale.p_rescaled)}), "
            f"but {objection} speaks against a drift alone"
        )
    if finding == "no_arch":
        p = _p(case.scale.p_raw)
        return f"the ARCH test finds no clustering ({p}), so a constant variance may do"
    if case.on_drift or not (sign := drift_sign(case)):
        return ""
    if not sign.rejections:
        return f"the success of {sign.model} suggests a drifting scale beside the ARCH"
    least = next(r.p for r in sign.rejections if r.finding == DRIFT_BESIDE)
    return f"the scale drifts beside the ARCH of {sign.model} ({_p(least)})"


def _duel(case: Case) -> str:
    if not (duel := log_duel(case)):
        return ""
    winner, loser = ("EGARCH", "log-GARCH") if duel[0] == "egarch" else ("log-GARCH", "EGARCH")
    return f"tested against each other, {loser} is rejected ({_p(duel[1].p)}) and {winner} is not"
