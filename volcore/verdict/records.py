"""What a verdict is made from, and what it is: small records that a database row can fill."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

from volcore.common.display import Printable, table
from volcore.common.names import parse_name
from volcore.inference.result import TestResult
from volcore.verdict.tails import bic_under_t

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
        "wrong_law": "wrong tails",
        "risk_understated": "risk understated",
        "risk_overstated": "risk overstated",
        "misspecification": "unspecified misspecification",
    }
)
"""Each finding's code and label. ``long_term_component`` is followed by ``:`` and a covariate."""

# The percentage of the volatility from which a fault matters. An error of that size costs 0.02 in
# QLIKE, about all that the best forecasts gain over a GJR's.
MATTERS = 10.0
MOST_FAULTS = 3
BIC_UNDER_T = "bic_under_t"


def is_number(value: float | None) -> bool:
    """Whether a value that may be NULL or NaN holds a number."""
    return value is not None and math.isfinite(value)


def finding_label(code: str) -> str:
    """``long_term_component:vix`` as words."""
    kind, _, covariate = code.partition(":")
    return FINDINGS.get(kind, kind) + (f" ({covariate})" if covariate else "")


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
        """The record of a `volcore.models.base.Fit`. A Gaussian one's details gain a figure."""
        estimate = bic_under_t(fit)
        return cls(
            fit.model.name,
            fit.converged,
            fit.bic,
            fit.persistence,
            dict(fit.params),
            dict(fit.std_errors),
            dict(fit.details) | ({BIC_UNDER_T: estimate} if is_number(estimate) else {}),
        )

    @property
    def family(self) -> str:
        return family_of(self.model)

    @property
    def robust_bic(self) -> float:
        """The lower of the BIC and the one that its equation would have under Student's t."""
        own = (self.bic, self.details.get(BIC_UNDER_T))
        return min((bic for bic in own if bic is not None and is_number(bic)), default=math.inf)

    @property
    def is_gaussian(self) -> bool:
        """Whether it was fitted under the normal law."""
        return "nu" not in self.params and "dist=" not in self.model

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
    """One test of a model, or of the series (whose model is ``kernel``).

    ``effect`` is the share by which the fault that it looks for moves the volatility.
    """

    __test__ = False

    model: str
    test: str
    p_value: float | None
    status: str = "ok"
    p_bootstrap: float | None = None
    draws: int = 0
    covariate: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    effect: float | None = None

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
            result.details.get("effect"),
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


class Fault(NamedTuple):
    """One way in which a model fails.

    ``effect`` is how far it moves the volatility: a root mean square, in percent. It is None
    where no test that rejects has measured it.
    """

    model: str
    finding: str
    effect: float | None = None

    @property
    def matters(self) -> bool | None:
        """Whether it is more than merely detectable."""
        return None if self.effect is None else self.effect >= MATTERS


def list_faults(faults: Iterable[Fault]) -> str:
    """A model's largest faults with their effects, for a table."""
    order = sorted(faults, key=lambda fault: (-(fault.effect or MATTERS), fault.finding))
    named = [
        finding_label(code) + ("" if effect is None else f" {int(effect)}%")
        for _, code, effect in order[:MOST_FAULTS]
    ]
    minor = all(fault.matters is False for fault in order)
    more = f" and {len(order) - MOST_FAULTS} more" * (len(order) > MOST_FAULTS)
    return f"rejected{', but minor' * minor}: {', '.join(named)}{more}"


EFFECT_NOTE = (
    f"A percentage says how far a fault moves the volatility; under {MATTERS:g}% is minor."
)


@dataclass(frozen=True, repr=False)
class Verdict(Printable):
    """The answer for one series.

    Attributes
    ----------
    recommended_model : str or None
        The model that describes the series best. None where no fit converged.
    forecast_model : str or None
        The model to forecast with: ``combined``, unless the candidates were listed.
    headline : str
        The answer alone, in at most five lines of plain words.
    adequate : bool or None
        True where the recommended model was tested and not rejected, which is no proof that it
        is right. None where there was nothing to test, or no test ran.
    findings : tuple of str
        Codes from `FINDINGS`.
    explanation : str
        The grounds, in two or three sentences.
    passed : tuple of str
        The models that no test rejects, best BIC first.
    failed : mapping
        The findings against each model that a test rejects.
    faults : tuple of `Fault`
        The same, one by one, each with its ``effect`` and whether it ``matters``.
    ranking : tuple of pairs
        The models that have a BIC, best first, each with its excess over the lowest.
    """

    recommended_model: str | None
    adequate: bool | None
    findings: tuple[str, ...]
    explanation: str
    passed: tuple[str, ...] = ()
    failures: tuple[tuple[str, tuple[str, ...]], ...] = ()
    forecast_model: str | None = field(default=None, kw_only=True)
    headline: str = field(default="", kw_only=True)
    faults: tuple[Fault, ...] = field(default=(), kw_only=True)
    ranking: tuple[tuple[str, float], ...] = field(default=(), kw_only=True)

    @property
    def failed(self) -> Mapping[str, tuple[str, ...]]:
        return MappingProxyType(dict(self.failures))

    def summary(self) -> str:
        """The headline, and then what the tests say of each model."""
        rows = dict.fromkeys(self.passed, "not rejected")
        for model, codes in self.failures:
            own = [fault for fault in self.faults if fault.model == model]
            rows[model] = list_faults(own or [Fault(model, code) for code in codes])
        behind = {model: f"{gap:,.0f}" for model, gap in self.ranking}
        order = dict.fromkeys([self.recommended_model or "", *behind, *rows])
        cells = [("model", "BIC over best", "tests")]
        cells += [(model, behind.get(model, ""), rows[model]) for model in order if model in rows]
        left = table([cell[:2] for cell in cells]).splitlines()
        lines = [f"{a:{len(left[0])}}  {cell[2]}" for a, cell in zip(left, cells, strict=True)]
        lines += [EFFECT_NOTE] * any(fault.effect is not None for fault in self.faults)
        return (self.headline or self.explanation) + ("\n\n" + "\n".join(lines)) * bool(rows)
