"""What the tests say of each model, and of the series' scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from volcore.inference.multiple import holm
from volcore.suite.registry import TESTS
from volcore.verdict.records import FitRecord, TestRecord, is_number

LEVEL = 0.05
FAULTS = ("asymmetry", "nonlinearity", "remaining_arch", "unstable_parameters")
# No evidence against a fit. A covariate can predict realised variance under a correct model, and
# the iid form of Hong and Lee's test also rejects a correct variance when the kurtosis moves.
NOT_EVIDENCE = frozenset({"rv_regression", "hong_lee_iid", "innovation_law"})
# Without a bootstrap, the tests on a log-GARCH with an estimated mean and the kernel test under a
# drift reject a true null two to five times too often. They are held to this share of the level.
CAUTION = 0.2


@dataclass(frozen=True)
class Rejection:
    """A test that rejects a model, and the finding that it points to."""

    finding: str
    test: str
    p: float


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
    def specific_findings(self) -> tuple[str, ...]:
        return tuple(code for code in self.findings if code != "misspecification")


def assess(fit: FitRecord, tests: Iterable[TestRecord], level: float) -> Assessment:
    """Apply Holm's (1979) adjustment to the tests of one fit."""
    own = [t for t in tests if t.model == fit.model and not (math.isnan(t.p) or _on_series(t))]
    own.sort(key=lambda test: (test.p, test.test, test.covariate or ""))
    if fit.family.startswith("loggarch") and not all(test.bootstrapped for test in own):
        level *= CAUTION
    adjusted = zip(own, holm([test.p for test in own]), strict=True)
    counted = [(test, p) for test, p in adjusted if test.test not in NOT_EVIDENCE]
    rejections = [Rejection(finding_of(t), t.test, t.p) for t, p in counted if p <= level]
    return Assessment(fit, tuple(test.test for test, _ in counted), tuple(rejections), level)


def _on_series(test: TestRecord) -> bool:
    return test.test in TESTS and TESTS[test.test].target == "series"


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
    """The ARCH test before and after the kernel scale is removed; NaN where one did not run."""

    p_raw: float
    p_rescaled: float
    level: float
    rescaled_level: float

    @property
    def no_arch(self) -> bool:
        return self.p_raw > self.level and not self.p_rescaled <= self.level

    @property
    def drift_explains_arch(self) -> bool:
        """The decision of Chronopoulos, Giraitis and Kapetanios (2021, section 2.2)."""
        return self.p_raw <= self.level and self.p_rescaled > self.rescaled_level

    @property
    def arch_remains(self) -> bool:
        return self.p_rescaled <= self.rescaled_level


def scale_evidence(tests: Sequence[TestRecord], level: float) -> Scale:
    """Read the series' ARCH tests. Of several settings, the one with the median p-value stands."""
    raw, rescaled = _median(tests, "arch_lm"), _median(tests, "kernel_arch_lm")
    return Scale(raw.p, rescaled.p, level, level * (1 if rescaled.bootstrapped else CAUTION))


def _median(tests: Sequence[TestRecord], name: str) -> TestRecord:
    found = [test for test in tests if test.test == name and not math.isnan(test.p)]
    found.sort(key=lambda test: test.p)
    return found[(len(found) - 1) // 2] if found else TestRecord("kernel", name, None)
