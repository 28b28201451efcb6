"""The findings of a series: what is wrong with plain GARCH, and what is still wrong after."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from volcore.verdict.choice import BIC_MARGIN, Choice, baseline
from volcore.verdict.evidence import Assessment, Rejection, Scale
from volcore.verdict.records import FINDINGS, Competition

LONG_TERM = "long_term_component:"
DRIFT_BESIDE = "drifting_scale_with_arch"
LOG_TESTS = {"egarch": "fwz_egarch_lm", "loggarch": "fwz_loggarch_lm"}


@dataclass(frozen=True)
class Case:
    """All that is known of one series. ``models`` converged, and come in order of BIC."""

    models: Sequence[Assessment]
    unconverged: Sequence[str]
    scale: Scale
    competition: Competition
    only_drifts: bool
    choice: Choice

    @property
    def best(self) -> Assessment:
        return self.choice.best

    @property
    def on_drift(self) -> bool:
        """Whether the kernel model is recommended on the strength of its own test."""
        return self.only_drifts and self.choice.overruled is None

    @property
    def adequate(self) -> bool | None:
        if self.on_drift or self.best.passes:
            return True
        return False if any(model.n_tests for model in self.models) else None


def list_findings(case: Case) -> tuple[str, ...]:
    """The codes, in the order of `FINDINGS`."""
    plain = baseline(case.models)
    # The faults of every other model would bury these: a log-GARCH fails on GARCH data.
    reference = [plain] if plain else case.models[:1]
    found = {code for model in reference for code in model.specific_findings or model.findings}
    found.update(case.best.findings)
    found.update(LONG_TERM + name for name in drivers(case))
    found.discard(DRIFT_BESIDE)
    if scale := scale_finding(case):
        found.add(scale)
    if duel := log_duel(case):
        found.add("egarch_over_loggarch" if duel[0] == "egarch" else "loggarch_over_egarch")
    order = list(FINDINGS)
    return tuple(sorted(found, key=lambda code: (order.index(code.partition(":")[0]), code)))


def drivers(case: Case) -> list[str]:
    """The covariates that a GARCH or GJR is rejected for omitting, or that the choice uses."""
    rejections = [
        rejection
        for model in case.models
        if model.fit.family in ("garch", "gjr") or model is case.best
        for rejection in model.rejections
        if rejection.finding.startswith(LONG_TERM)
    ]
    rejections.sort(key=lambda rejection: rejection.p)
    names = [rejection.finding.removeprefix(LONG_TERM) for rejection in rejections]
    used = case.best.fit.covariate
    return list(dict.fromkeys([used, *names] if used else names))


def scale_finding(case: Case) -> str | None:
    """``drifting_scale``, ``drifting_scale_with_arch``, ``no_arch``, or None."""
    if case.on_drift:
        return "drifting_scale"
    if case.scale.no_arch and not _has_arch(case.models):
        return "no_arch"
    return DRIFT_BESIDE if drift_sign(case) else None


def drift_sign(case: Case) -> Assessment | None:
    """What shows a drift beside ARCH: a model rejected for one, or a kernel model that won."""
    family = case.best.fit.family
    if case.choice.overruled and family.startswith(("kernel", "k-")) and case.scale.arch_remains:
        return case.best
    tested = (baseline(case.models), case.best)
    return next((model for model in tested if model and DRIFT_BESIDE in model.findings), None)


def log_duel(case: Case) -> tuple[str, Rejection] | None:
    """The winner and the loser's rejection, where just one of the two log models is rejected.

    These are the two LM tests of Francq, Wintenberger and Zakoïan (2018). The contest is moot
    where a model of another kind is adequate.
    """
    if case.adequate and not case.best.fit.family.startswith(tuple(LOG_TESTS)):
        return None
    outcomes = {}
    for kind, test in LOG_TESTS.items():
        model = next((m for m in case.models if m.fit.family.startswith(kind)), None)
        if model is None or test not in model.tests:
            return None
        outcomes[kind] = next((r for r in model.rejections if r.test == test), None)
    standing = [kind for kind, rejection in outcomes.items() if rejection is None]
    fallen = [rejection for rejection in outcomes.values() if rejection is not None]
    return (standing[0], fallen[0]) if standing and fallen else None


def _has_arch(models: Sequence[Assessment]) -> bool:
    """Whether the fits show a moving variance that the ARCH test's few lags have missed."""
    plain = baseline(models)
    if plain is None:
        return False
    significant = any(
        value > 2 * (plain.fit.std_errors.get(name) or math.nan)
        for name, value in plain.fit.params.items()
        if name.startswith(("alpha", "gamma"))
    )
    return significant or plain.bic > models[0].bic + BIC_MARGIN or "asymmetry" in plain.findings
