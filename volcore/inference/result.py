"""What a test gives back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from volcore.common.display import Frozen, Printable

# Every status, and what it means.
STATUSES = {
    "ok": "the statistic and its p-value stand",
    "not_applicable": "the test is not defined for this model or covariate",
    "not_converged": "the fit is not an optimum of the likelihood",
    "singular": "the test's variables add nothing to the model's own, or to each other",
    "too_short": "there are too few observations for these settings",
    "constant_covariate": "the covariate does not vary over the sample",
    "covariate_gaps": "the covariate is unknown for more than half of the sample",
}
MIN_OBSERVATIONS = 30
OBSERVATIONS_PER_VARIABLE = 5
# In the cache of a bootstrap's refit, of which only the statistics are wanted.
REDRAWN = "redrawn"


class Untestable(Exception):
    """Raised inside a test that has no number to give. It becomes the result's status."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


class Outcome(NamedTuple):
    """What a test's own code works out. ``df`` is None for a normal or simulated statistic.

    ``p_value`` is the paper's. ``p_corrected`` takes its place where that is known to be wrong.
    """

    statistic: float
    df: int | None
    p_value: float
    details: Mapping[str, Any] = Frozen()
    note: str = ""
    p_corrected: float | None = None


def effect_size(excess: float, noise: float) -> float:
    """The root mean square relative change in volatility that a fault implies, net of noise.

    ``excess`` is a χ² statistic less its degrees of freedom, and ``noise`` the variance of the
    whole sample's estimate of one change in log √h.
    """
    return math.sqrt(max(excess, 0.0) * noise)


def chi_squared(statistic: float, df: int, note: str = "", **details: Any) -> Outcome:
    """The outcome of a statistic that is χ² under the null."""
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, df, chi_squared_tail(statistic, df), details, note)


def chi_squared_tail(statistic: float, df: int) -> float:
    """P(χ² > statistic), by the finite sum for a whole df.

    SciPy has this, but importing it takes longer than a whole run on one series.
    """
    half = statistic / 2
    if half == 0:
        return 1.0
    powers = (i / 2 for i in range(df % 2, df, 2))
    terms = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in powers)
    return min(terms + (math.erfc(math.sqrt(half)) if df % 2 else 0.0), 1.0)


def require_length(n: int, variables: int) -> None:
    """Give up on a sample that is too short for so many test variables or lags."""
    needed = max(MIN_OBSERVATIONS, OBSERVATIONS_PER_VARIABLE * variables)
    if n < needed:
        raise Untestable("too_short", f"these settings need {needed} observations, not {n}")


def join_notes(*notes: str) -> str:
    """The notes that are not empty, as one line."""
    return "; ".join(note for note in notes if note)


@dataclass(frozen=True, repr=False)
class TestResult(Printable):
    """One test on one fit or series.

    Attributes
    ----------
    statistic, p_value : NaN unless ``status`` is ``ok``. Where the published p-value rejects a
        true model too often, this is a corrected one, and ``details`` has ``p_published``.
    df : the degrees of freedom; None for a normal statistic, or where there is no statistic.
    p_bootstrap : NaN unless a bootstrap was run; ``draws`` counts the draws behind it.
    status : one of ``STATUSES``.
    message : why there is no number, or what to bear in mind about the one there is.
    covariate : the covariate's name, or several joined by ``+``, or None.
    settings : every setting as it was asked for, defaults included. What the data decided, such
        as a plug-in bandwidth, is in ``details``.
    meaning : what a rejection suggests.
    """

    __test__ = False  # not for pytest to collect

    test: str
    statistic: float = math.nan
    df: int | None = None
    p_value: float = math.nan
    p_bootstrap: float = math.nan
    status: str = "ok"
    message: str = ""
    covariate: str | None = None
    settings: Mapping[str, Any] = field(default_factory=Frozen)
    details: Mapping[str, Any] = field(default_factory=Frozen)
    draws: int = 0
    meaning: str = field(default="", compare=False)

    @property
    def p(self) -> float:
        """The p-value to act on: the bootstrap's where there is one, else ``p_value``.

        A bootstrap cannot go below 1/(draws + 1), which no adjustment for many tests would
        survive. Where no draw reached the statistic, this is the smaller of the two.
        """
        if not self.draws:
            return self.p_value
        if self.p_bootstrap * (self.draws + 1) < 1.5:
            return min(self.p_bootstrap, self.p_value)
        return self.p_bootstrap

    def corrected(self, p_value: float) -> TestResult:
        """The result with another p-value, and the published one kept in its details."""
        details = Frozen({"p_published": self.p_value, **self.details})
        return replace(self, p_value=p_value, details=details)

    def summary(self) -> str:
        """The result as plain text."""
        shown = [f"{key}={value}" for key, value in self.settings.items() if value is not None]
        heading = self.test + (f"({', '.join(shown)})" if shown else "")
        if self.covariate is not None:
            heading += f" on {self.covariate}"
        if self.status != "ok":
            return f"{heading}\nno result ({self.status}): {self.message}"
        figures = [f"statistic {self.statistic:.4g}"]
        if self.df is not None:
            figures.append(f"df {self.df}")
        figures.append(f"p-value {self.p_value:.3g}")
        if self.draws:
            figures.append(f"bootstrap p-value {self.p_bootstrap:.3g} ({self.draws:,} draws)")
        lines = [heading, ", ".join(figures), self._reading(), self.message]
        return "\n".join(line for line in lines if line)

    def _reading(self) -> str:
        if self.p_bootstrap > 0.05 >= self.p:
            return "No draw reached the statistic, but a test at the 5% level needs 19 or more."
        if self.p > 0.05:
            return "Not rejected at the 5% level."
        return f"Rejected at the 5% level. {self.meaning}".rstrip()
