"""The verdict on given forecasts: the answer, then the faults, then what would do better."""

from __future__ import annotations

from collections.abc import Iterable

from volcore.common.display import join, p_text
from volcore.risk.backtests.zones import YEAR
from volcore.validation.findings import TAILS, TOO_HIGH, TOO_LOW, UNKNOWN, Evidence
from volcore.validation.rival import Gain, Rivalry
from volcore.validation.settling import Settled
from volcore.verdict import FINDINGS

FAULTS = {
    "asymmetry": "it misjudges how falls move volatility against rises",
    "nonlinearity": "it misjudges the effect of large moves against small ones",
    "remaining_arch": "it follows changes in volatility at the wrong speed",
    "unstable_parameters": "its bias changes over time",
    "drifting_scale_with_arch": "it is too low in some long spells and too high in others",
    "long_term_component": "it misses what {} says of volatility",
    TAILS: "its tails are not those of the returns",
    UNKNOWN: "its errors could have been foreseen",
}
CURES = {
    "asymmetry": "let falls and rises move the variance differently, as gjr and egarch do",
    "remaining_arch": "estimate how fast the variance reacts and fades, as a fitted GARCH does",
    TAILS: "take the tails from past standardised returns, as filtered historical simulation does",
}
MOST_FAULTS = 3
LOSS_TITLES = {"quantile": "quantile loss", "fz0": "FZ0 loss", "qlike": "QLIKE loss"}


def sentences(clauses: Iterable[str]) -> str:
    """Each clause as a sentence."""
    return " ".join(f"{c[0].upper()}{c[1:]}{'' if c[-1] == '?' else '.'}" for c in clauses if c)


def headline(settled: Settled, evidence: Evidence) -> str:
    """The answer alone. A doubt about the input comes before it."""
    answer = _answer(settled, evidence)
    if not settled.doubts:
        return sentences([answer])
    first, *others = settled.doubts
    return sentences([f"check the input first: {first}", *others, f"as it stands, {answer}"])


def reasons(settled: Settled, evidence: Evidence) -> str:
    """What else is wrong, and how far the answer goes."""
    if not evidence.rejections:
        return sentences([_acquittal(evidence), _year(evidence)])
    faults, level = _faults(evidence), {TOO_LOW, TOO_HIGH} & set(evidence.findings)
    rest = faults if level else faults[1:]
    also = f"also, {'; '.join(rest[:MOST_FAULTS])}" if rest else ""
    return sentences([_size(evidence), _other_confidence(evidence), also, _year(evidence)])


def advice(evidence: Evidence, rivalry: Rivalry | None, in_sample: bool = False) -> str:
    """What would do better."""
    cures = [CURES[code] for code in evidence.findings if code in CURES]
    remedy = f"to mend the model itself, {'; '.join(cures)}" if cures else ""
    if in_sample and evidence.findings:
        remedy = "volcore.diagnose fits other models to the same returns, and says which passes"
    if rivalry is None:
        return sentences([remedy])
    if not rivalry.gains:
        return sentences(
            [remedy, f"there is no comparison with {rivalry.model}: {rivalry.message}"]
        )
    favoured = "that favours the given model, which was estimated on these days" * in_sample
    return sentences([_switch(rivalry, evidence), favoured, remedy])


def limits(settled: Settled) -> str:
    """What the tests cannot allow for."""
    estimation = "the tests take the forecasts as given: estimation is not allowed for"
    if settled.in_sample:
        estimation += ", and the fit has seen these days, so they are lenient"
    alone = "es" in settled.table and "var" not in settled.table
    return sentences([estimation, "the level of an ES cannot be tested without its VaR" * alone])


def _subject(settled: Settled) -> str:
    if "var" in settled.table:
        return f"the {100 * settled.confidence:g}% VaR"
    names = {"variance": "volatility forecast", "pit": "forecast distribution", "es": "ES"}
    return f"the {next(title for name, title in names.items() if name in settled.table)}"


def _answer(settled: Settled, evidence: Evidence) -> str:
    subject, count, findings = _subject(settled), _count(settled, evidence), evidence.findings
    if not evidence.counted:
        return f"{subject} cannot be tested on so few days"
    if not findings:
        return f"no test rejects {subject}" + f": {count}" * bool(count)
    level = [r for r in evidence.rejections if r.finding in (TOO_LOW, TOO_HIGH)]
    if not level:
        return f"{subject} is rejected: {_faults(evidence)[0]}" + f". In all {count}" * bool(count)
    first = next((r for r in level if r.test in ("kupiec", "christoffersen")), level[0])
    side, result = "low" if first.finding == TOO_LOW else "high", evidence.result(first.test)
    if "ratio" in result.details:
        ratio = result.details["ratio"] ** 0.5
        moves = f"the returns moved {ratio:.2f} times as much as it said ({p_text(first.p)})"
        counted = f". As to the VaR, {count}" * ("var" in settled.table)
        return f"the volatility forecast is too {side}: {moves}{counted}"
    if first.test in ("kupiec", "christoffersen"):
        return f"{subject} is too {side}: {count}"
    return f"the ES is too {side} ({p_text(first.p)}). As to the VaR, {count}"


def _count(settled: Settled, evidence: Evidence) -> str:
    tests = evidence.backtests
    if tests.breaches is None:
        return ""
    subject = "it" if "var" in settled.table else f"its {100 * settled.confidence:g}% VaR"
    expected = f"{tests.expected:,.{int(tests.expected < 10)}f}"
    return (
        f"{subject} was breached on {tests.breaches:,} of {tests.n_obs:,} days "
        f"({tests.breaches / tests.n_obs:.1%}) against {expected} expected: the {tests.zone} zone"
    )


def _faults(evidence: Evidence) -> list[str]:
    """A clause for each finding but those on the level, the strongest first."""
    clauses: dict[str, str] = {}
    # The tests of non-linearity see an asymmetry too, which is the plainer thing to say.
    for rejection in sorted(evidence.rejections, key=lambda r: r.finding == "nonlinearity"):
        code, _, covariate = rejection.finding.partition(":")
        if rejection.test and rejection.finding in evidence.findings and code in FAULTS:
            words = _fault(code, rejection.test, evidence).format(covariate)
            label = "" if code == UNKNOWN else f"{FINDINGS[code]}, "
            clauses.setdefault(rejection.finding, f"{words} ({label}{p_text(rejection.p)})")
    return list(clauses.values())


def _fault(code: str, test: str, evidence: Evidence) -> str:
    if test == "mcneil_frey":
        return "the losses beyond the VaR are larger than the ES says"
    if test == "mincer_zarnowitz":
        swings = "too much" if evidence.result(test).details["slope"] < 1 else "too little"
        return f"the volatility forecast swings {swings}"
    if test.startswith("christoffersen") or test == "du_escanciano_independence":
        return "the breaches come in clusters"
    return FAULTS[code]


def _size(evidence: Evidence) -> str:
    """How far out a VaR is, and whether its tails or its width are to blame."""
    tail = evidence.tail
    if tail is None or not any(r.test == "kupiec" for r in evidence.rejections) or tail.needed <= 0:
        return ""
    change = tail.needed / tail.given - 1
    mend = f"it would have had to be {abs(change):.0%} {'higher' if change > 0 else 'lower'}"
    if not any(r.finding == TAILS and not r.test for r in evidence.rejections):
        return mend
    return (
        f"{mend}, because the returns have fat tails: it lies {tail.given:.1f} standard deviations "
        f"out, where a normal law has {tail.normal:.1f} and these returns need {tail.needed:.1f}"
    )


def _other_confidence(evidence: Evidence) -> str:
    tests = evidence.backtests
    if tests.confidence < 0.99 or not any(r.test == "kupiec" for r in evidence.rejections):
        return ""
    if not 0.04 <= (tests.breaches or 0) / tests.n_obs <= 0.065:
        return ""
    return "a 95% VaR would be breached about so often: if it is one, give the confidence 0.95"


def _year(evidence: Evidence) -> str:
    year = evidence.backtests.last_year
    if year is None or (evidence.backtests.n_obs == YEAR and year.desk_passes is not False):
        return ""
    missing = f" (with {year.missing} missing, which count as such)" * bool(year.missing)
    desk = f", and over an FRTB desk's limit of {year.desk_limit}" * (year.desk_passes is False)
    breaches = f"{year.breaches} breach{'es' * (year.breaches != 1)}"
    return f"its last {YEAR} days have {breaches}{missing}: Basel's {year.zone} zone{desk}"


def _acquittal(evidence: Evidence) -> str:
    counted = evidence.counted
    if not counted:
        return ""
    closest = min(counted, key=lambda result: result.p)
    tests = f"its {len(counted)} tests, with Holm's adjustment," if counted[1:] else "its one test"
    text = f"it passes {tests} at {100 * evidence.level:g}%, which does not prove it right"
    near = f"; {closest.test} alone would reject it ({p_text(closest.p)})"
    return text + near * (closest.p <= evidence.level)


def _switch(rivalry: Rivalry, evidence: Evidence) -> str:
    clear = [gain for gain in rivalry.gains if gain.p_value <= evidence.level]
    better = [gain.ours < gain.given for gain in clear]
    given, ours, name = rivalry.given, rivalry.ours, rivalry.model
    mends = given and ours and given.zone != "green" and _nearer(rivalry, evidence)
    verdict = f"switching to {name} would have made no clear difference"
    if clear and all(better):
        verdict = f"switching to {name} would have helped"
    elif clear:
        verdict = f"switching to {name} would have {'helped in part' if any(better) else 'hurt'}"
    elif mends:
        verdict = f"switching to {name} would have meant fewer breaches"
    figures = [_gain(gain) for gain in rivalry.gains]
    if given and ours:
        count = f"{ours.breaches} breaches ({ours.zone}) against {given.breaches} ({given.zone})"
        figures.insert(0, count)
    return f"{verdict}: on the same {rivalry.gains[0].n_obs:,} days it has {join(figures)}"


def _nearer(rivalry: Rivalry, evidence: Evidence) -> bool:
    """Whether ours has at most half of the given VaR's breaches beyond those expected."""
    assert rivalry.given
    assert rivalry.ours
    expected = rivalry.gains[0].n_obs * (1 - evidence.backtests.confidence)
    return rivalry.ours.breaches - expected <= (rivalry.given.breaches - expected) / 2


def _gain(gain: Gain) -> str:
    change = gain.ours - gain.given
    size = f"{abs(change / gain.given):.1%}" if gain.loss == "quantile" else f"{abs(change):.3f}"
    test = f" ({p_text(gain.p_value)})" if gain.p_value >= 0 else ""
    return f"a{'n' * (gain.loss == 'fz0')} {LOSS_TITLES[gain.loss]} {size} " + (
        f"{'lower' if change < 0 else 'higher'}{test}"
    )
