"""Which tests reject given forecasts, and the finding that each rejection points to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from volcore.inference.multiple import holm
from volcore.inference.result import TestResult
from volcore.risk.backtests import Backtests
from volcore.risk.backtests.nulls import binomial
from volcore.suite.registry import TESTS
from volcore.validation.settling import Settled
from volcore.verdict import FINDINGS

TOO_LOW, TOO_HIGH, TAILS = "risk_understated", "risk_overstated", "wrong_law"
CLUSTERS, UNKNOWN = "remaining_arch", "misspecification"
# A VaR this close to the normal's, in standard deviations, has the width of the returns right.
ABOUT_NORMAL = 0.85


class Rejection(NamedTuple):
    """A finding, and the test behind it; none for one that the ``Tail`` shows."""

    finding: str
    test: str
    p: float


class Tail(NamedTuple):
    """In standard deviations: the given VaR, a normal one, and the one that these returns need."""

    given: float
    normal: float
    needed: float
    p_fat: float


@dataclass(frozen=True)
class Evidence:
    """All the results, their adjusted p-values, and the rejections, strongest first."""

    backtests: Backtests
    results: tuple[TestResult, ...]
    adjusted: tuple[float, ...]
    rejections: tuple[Rejection, ...]
    tail: Tail | None
    level: float

    @property
    def findings(self) -> tuple[str, ...]:
        """The codes in the order of ``FINDINGS``. The vague one stands only alone."""
        found = {rejection.finding for rejection in self.rejections}
        order = list(FINDINGS)
        codes = found - {UNKNOWN} or found
        return tuple(sorted(codes, key=lambda code: (order.index(code.partition(":")[0]), code)))

    def result(self, test: str) -> TestResult:
        """A backtest's result."""
        return next(result for result in self.results if result.test == test)

    @property
    def counted(self) -> list[TestResult]:
        """The results that are evidence."""
        return [r for r, p in zip(self.results, self.adjusted, strict=True) if not np.isnan(p)]


def weigh(
    settled: Settled, backtests: Backtests, tests: Sequence[TestResult], level: float
) -> Evidence:
    """Holm's adjustment within the backtests and within the other tests, each at half the level.

    So right forecasts get a finding no more often than ``level``, and the many specification
    tests do not drown the few backtests.
    """
    families = [[result.p for result in family] for family in (backtests.tests, tests)]
    shares = sum(not np.isnan(family).all() for family in families)
    adjusted = np.minimum(shares * np.concatenate([holm(family) for family in families]), 1.0)
    results = (*backtests.tests, *tests)
    rejections = [
        Rejection(_finding(result, backtests), result.test, result.p)
        for result, p in zip(results, adjusted, strict=True)
        if p <= level
    ]
    rejections.sort(key=lambda rejection: rejection.p)
    tail = _tail(settled)
    too_many = any(r.finding == TOO_LOW and r.test != "mincer_zarnowitz" for r in rejections)
    if too_many and tail and tail.p_fat <= level and tail.given >= ABOUT_NORMAL * tail.normal:
        rejections.append(Rejection(TAILS, "", tail.p_fat))
    return Evidence(backtests, results, tuple(adjusted.tolist()), tuple(rejections), tail, level)


def _finding(result: TestResult, backtests: Backtests) -> str:
    name, details = result.test, result.details
    if name in TESTS:
        code = TESTS[name].finding_for(result.covariate)
        if code == "long_term_component":
            return f"{code}:{result.covariate}"
        return code if code in FINDINGS else UNKNOWN
    p = {test.test: test.p for test in backtests.tests}
    count = TOO_LOW if (backtests.breaches or 0) > backtests.expected else TOO_HIGH
    match name:
        case "kupiec":
            return count
        case "christoffersen":
            return count if p["kupiec"] <= p["christoffersen_independence"] else CLUSTERS
        case "christoffersen_independence" | "du_escanciano_independence":
            return CLUSTERS
        case "acerbi_szekely":
            return TOO_LOW
        case "mcneil_frey":
            return TAILS
        case "du_escanciano":
            return TOO_LOW if result.statistic > 0 else TOO_HIGH
        case "berkowitz" | "mincer_zarnowitz" if details["level_share"] > 0.5:
            return TOO_LOW if details["ratio"] > 1 else TOO_HIGH
    return UNKNOWN


def _tail(settled: Settled) -> Tail | None:
    """``p_fat`` is the chance of so many breaches of a normal VaR that has the right width."""
    if "var" not in settled.table:
        return None
    table, p = settled.table, 1 - settled.confidence
    ratios = (table["returns"] / table["var"])[table["var"] > 0].to_numpy()
    if len(ratios) * p < 1 or not (spread := float(ratios.std())) > 0:
        return None
    normal = NormalDist().inv_cdf(settled.confidence)
    chance = binomial(len(ratios), p)[int((ratios < -normal * spread).sum()) :].sum()
    return Tail(1 / spread, normal, -float(np.quantile(ratios, p)) / spread, float(chance))
