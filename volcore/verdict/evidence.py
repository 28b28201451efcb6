"""What the tests say of each model, and of the series' scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from volcore.inference.multiple import holm
from volcore.suite.registry import TESTS
from volcore.verdict.records import Fault, FitRecord, TestRecord, is_number

LEVEL = 0.05
FAULTS = (
    *("asymmetry", "nonlinearity", "remaining_arch"),
    *("unstable_parameters", "drifting_scale_with_arch"),
)
# These can reject a correct variance equation: a covariate may predict realised variance under
# it, the kurtosis may move, and a quasi-likelihood needs no true law.
NOT_EVIDENCE = frozenset({"rv_regression", "hong_lee_iid", "innovation_law"})


@dataclass(frozen=True)
class Rejection:
    """A test that rejects a model, and the finding that it points to."""

    finding: str
    test: str
    p: float
    effect: float | None = None


@dataclass(frozen=True)
class Assessment:
    """A converged fit, the names of its tests that count, and those that reject it at `level`."""

    fit: FitRecord
    tests: tuple[str, ...]
    rejections: tuple[Rejection, ...]
    level: float = LEVEL

    @property
    def model(self) -> str:
        return self.fit.model

    @property
    def bic(self) -> float:
        """The BIC, or infinity for a model that has none."""
        return self.fit.bic if self.fit.bic is not None and is_number(self.fit.bic) else math.inf

    @property
    def n_tests(self) -> int:
        return len(self.tests)

    @property
    def passes(self) -> bool:
        return self.n_tests > 0 and not self.rejections

    @property
    def findings(self) -> tuple[str, ...]:
        """The distinct findings, strongest first."""
        return tuple(dict.fromkeys(rejection.finding for rejection in self.rejections))

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Each finding, with the largest effect that one of its tests measured."""

        def effect(code: str) -> float | None:
            sizes = (r.effect for r in self.rejections if r.finding == code)
            return max((100 * x for x in sizes if x is not None and is_number(x)), default=None)

        return tuple(Fault(self.model, code, effect(code)) for code in self.findings)

    @property
    def specific_findings(self) -> tuple[str, ...]:
        return tuple(code for code in self.findings if code != "misspecification")


def rejects(test: str, p: float | None, p_holm: float | None, level: float) -> bool:
    """The one rule for a rejection. Tests of the series ask apart, so are not adjusted."""
    used = p if _on_series(test) else p_holm
    return test not in NOT_EVIDENCE and used is not None and used <= level


def _counts(test: str) -> bool:
    """Whether a test can count against a fit. Those on the series itself cannot."""
    return test not in NOT_EVIDENCE and not _on_series(test)


def assess(fit: FitRecord, tests: Iterable[TestRecord], level: float) -> Assessment:
    """Apply Holm's (1979) adjustment to the tests of one fit."""
    own = [t for t in tests if t.model == fit.model and not (math.isnan(t.p) or _on_series(t.test))]
    own.sort(key=lambda test: (test.p, test.test, test.covariate or ""))
    rejections = [
        Rejection(finding_of(test), test.test, test.p, test.effect)
        for test, p in zip(own, holm([test.p for test in own]), strict=True)
        if rejects(test.test, test.p, p, level)
    ]
    return Assessment(fit, tuple(t.test for t in own if _counts(t.test)), tuple(rejections), level)


def _on_series(test: str) -> bool:
    return test in TESTS and TESTS[test].target == "series"


def finding_of(test: TestRecord) -> str:
    """The finding that this test's rejection points to."""
    spec = TESTS.get(test.test)
    finding = spec.finding_for(test.covariate or None) if spec else None
    if finding == "long_term_component" and test.covariate:
        return f"{finding}:{test.covariate}"
    # One log model's rejection is no point for the other, which may be rejected as well.
    return finding if finding in FAULTS else "misspecification"


@dataclass(frozen=True)
class Scale:
    """The ARCH test before and after a drift is removed; NaN where one did not run."""

    p_raw: float
    p_rescaled: float
    level: float

    @property
    def no_arch(self) -> bool:
        return self.p_raw > self.level and not self.p_rescaled <= self.level

    @property
    def drift_explains_arch(self) -> bool:
        """The decision of Chronopoulos, Giraitis and Kapetanios (2021, section 2.2)."""
        return self.p_raw <= self.level and self.p_rescaled > self.level

    @property
    def arch_remains(self) -> bool:
        return self.p_rescaled <= self.level


def scale_evidence(tests: Sequence[TestRecord], level: float) -> Scale:
    """Read the series' ARCH tests: those on ranks, which outliers cannot blind, if they ran."""
    raw = _median(tests, "rank_arch", "arch_lm")
    return Scale(raw, _median(tests, "rank_arch_beyond_drift", "kernel_arch_lm"), level)


def _median(tests: Sequence[TestRecord], *names: str) -> float:
    """The median p-value, over its settings, of the first of these tests that gave one."""
    for name in names:
        if found := sorted(t.p for t in tests if t.test == name and not math.isnan(t.p)):
            return found[(len(found) - 1) // 2]
    return math.nan
