"""What a verdict is made from, and what it is: small records that a database row can fill."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from volcore.common.display import Printable
from volcore.common.names import parse_name
from volcore.inference.result import TestResult

FINDINGS: Mapping[str, str] = MappingProxyType(
    {
        "asymmetry": "asymmetry",
        "nonlinearity": "non-linearity",
        "remaining_arch": "remaining ARCH",
        "unstable_parameters": "unstable parameters",
        "long_term_component": "long-term component",
        "drifting_scale": "drifting scale, no ARCH",
        "drifting_scale_with_arch": "drifting scale with ARCH",
        "no_arch": "no ARCH",
        "egarch_over_loggarch": "EGARCH over log-GARCH",
        "loggarch_over_egarch": "log-GARCH over EGARCH",
        "misspecification": "unspecified misspecification",
    }
)
"""Each finding's code and label. ``long_term_component`` is followed by ``:`` and a covariate."""


def is_number(value: float | None) -> bool:
    """Whether a value that may be NULL or NaN holds a number."""
    return value is not None and math.isfinite(value)


def family_of(model: str) -> str:
    """The model's name without its arguments: ``gjr`` for ``gjr(2,1)``."""
    return model.partition("(")[0]


@dataclass(frozen=True)
class FitRecord:
    """One fitted model of a series. `bic` is None where the likelihood does not compare."""

    model: str
    converged: bool
    bic: float | None = None
    persistence: float | None = None
    params: Mapping[str, float] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_fit(cls, fit: Any) -> FitRecord:
        """The record of a `volcore.models.base.Fit`."""
        return cls(
            fit.model.name,
            fit.converged,
            fit.bic,
            fit.persistence,
            dict(fit.params),
            dict(fit.std_errors),
            dict(fit.details),
        )

    @property
    def family(self) -> str:
        return family_of(self.model)

    @property
    def kurtosis(self) -> float:
        """Of the standardised residuals; the normal's where it is not known."""
        return self.details["kurtosis"] if is_number(self.details.get("kurtosis")) else 3.0

    @property
    def covariate(self) -> str | None:
        """The covariate in a GARCH-MIDAS model's name."""
        arguments = parse_name(self.model)[1] if self.family.endswith("_midas") else []
        return str(arguments[0]) if arguments else None


@dataclass(frozen=True)
class TestRecord:
    """One test of a model, or of the series (whose model is ``kernel``)."""

    __test__ = False

    model: str
    test: str
    p_value: float | None
    status: str = "ok"
    p_bootstrap: float | None = None
    draws: int = 0
    covariate: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_result(cls, model: str, result: Any) -> TestRecord:
        """The record of a `TestResult` on the named model."""
        return cls(
            model,
            result.test,
            result.p_value,
            result.status,
            result.p_bootstrap,
            result.draws,
            result.covariate,
            dict(result.settings),
        )

    @property
    def bootstrapped(self) -> bool:
        return is_number(self.p_bootstrap)

    @property
    def p(self) -> float:
        """The p-value to act on, as in `TestResult.p`, or NaN where the test gave none."""
        if self.status != "ok":
            return math.nan
        asymptotic = math.nan if self.p_value is None else self.p_value
        if self.p_bootstrap is None or math.isnan(self.p_bootstrap):
            return asymptotic
        if not self.draws:
            return self.p_bootstrap
        both = TestResult(
            self.test, p_value=asymptotic, p_bootstrap=self.p_bootstrap, draws=self.draws
        )
        return both.p


@dataclass(frozen=True)
class Competition:
    """A forecast competition under QLIKE: each model's mean loss, and the confidence set."""

    losses: Mapping[str, float]
    confidence_set: tuple[str, ...]
    n_obs: int = 0

    @classmethod
    def from_standings(cls, standings: Iterable[Any]) -> Competition:
        """From the `Standing`s of `volcore.forecasting.compare`."""
        rows = [row for row in standings if row.loss == "qlike" and row.status == "ok"]
        members = tuple(row.model for row in rows if row.in_confidence_set)
        n_obs = min((row.n_obs for row in rows), default=0)
        return cls({row.model: row.mean_loss for row in rows}, members, n_obs)

    def eliminated(self, model: str) -> bool:
        """Whether the model competed and was left out of the confidence set."""
        return (
            bool(self.confidence_set) and model in self.losses and model not in self.confidence_set
        )


@dataclass(frozen=True, repr=False)
class Verdict(Printable):
    """The answer for one series.

    Attributes
    ----------
    recommended_model : str or None
        The model to use, or the least bad. None where no fit converged.
    adequate : bool or None
        True where the recommended model was tested and not rejected, which is no proof that it
        is right. None where there was nothing to test, or no test ran.
    findings : tuple of str
        Codes from `FINDINGS`.
    explanation : str
        Two or three sentences of plain text.
    passed : tuple of str
        The models that no test rejects, best BIC first.
    failed : mapping
        The findings against each model that a test rejects.
    """

    recommended_model: str | None
    adequate: bool | None
    findings: tuple[str, ...]
    explanation: str
    passed: tuple[str, ...] = ()
    failures: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def failed(self) -> Mapping[str, tuple[str, ...]]:
        return MappingProxyType(dict(self.failures))

    def summary(self) -> str:
        """The verdict as plain text."""
        adequate = {True: "yes (not rejected)", False: "no", None: "not tested"}[self.adequate]
        return (
            f"recommended  {self.recommended_model or 'none'}\n"
            f"adequate     {adequate}\n"
            f"findings     {', '.join(self.findings) or 'none'}\n\n"
        ) + textwrap.fill(self.explanation, 88, break_on_hyphens=False)
