"""Validating forecasts that were made elsewhere."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from volcore.common.display import Printable, table
from volcore.common.errors import InputError
from volcore.models import get_model
from volcore.risk.backtests import backtest
from volcore.risk.backtests.zones import Year
from volcore.series.arrays import is_arch_fit
from volcore.validation import wording
from volcore.validation.figures import plot_given
from volcore.validation.findings import Evidence, weigh
from volcore.validation.fits import from_arch
from volcore.validation.given import specification_tests
from volcore.validation.rival import Rivalry, compete
from volcore.validation.settling import Settled, settle

RIVAL = "combined"
LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Printable):
    """The verdict on given forecasts, with the results behind it."""

    settled: Settled
    evidence: Evidence
    comparison: Rivalry | None = None

    @property
    def headline(self) -> str:
        """The answer alone, in plain words."""
        return wording.headline(self.settled, self.evidence)

    @property
    def reasons(self) -> str:
        """What else is wrong, and the supervisors' count."""
        return wording.reasons(self.settled, self.evidence)

    @property
    def advice(self) -> str:
        """What would do better."""
        return wording.advice(self.evidence, self.comparison, self.settled.in_sample)

    @property
    def caveats(self) -> str:
        """What was assumed, and what the tests do not allow for."""
        assumed = f"Assumed: {'; '.join(self.assumptions)}. " * bool(self.assumptions)
        return assumed + wording.limits(self.settled)

    @property
    def explanation(self) -> str:
        """The headline, reasons, advice and caveats together."""
        return " ".join(filter(None, [self.headline, self.reasons, self.advice, self.caveats]))

    @property
    def findings(self) -> tuple[str, ...]:
        """Codes from ``volcore.verdict.FINDINGS``."""
        return self.evidence.findings

    @property
    def adequate(self) -> bool | None:
        """Whether no test rejects. None where none ran, or none rejects a doubtful input."""
        if self.findings:
            return False
        return True if self.evidence.counted and not self.warnings else None

    @property
    def n_obs(self) -> int:
        """The days that have a return and a forecast."""
        return int(self.settled.forecast_days.sum())

    @property
    def breaches(self) -> int | None:
        """The days whose loss was beyond the VaR; None without a VaR or a PIT."""
        return self.evidence.backtests.breaches

    @property
    def zone(self) -> str | None:
        """The traffic light for those breaches: ``green``, ``amber`` or ``red``."""
        return self.evidence.backtests.zone

    @property
    def last_year(self) -> Year | None:
        """The supervisors' count over the last 250 days, with an FRTB desk's limit."""
        return self.evidence.backtests.last_year

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the data settled about signs, units and gaps."""
        return tuple(self.settled.assumptions)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What makes the results suspect, such as forecasts that are dated a day early."""
        return tuple(self.settled.doubts)

    @property
    def tests(self) -> pd.DataFrame:
        """The backtests and then the specification tests. ``p_holm`` decides the findings."""
        columns = ("test", "covariate", "statistic", "df", "p_value", "status", "message")
        results = self.evidence.results
        frame = pd.DataFrame({name: [getattr(r, name) for r in results] for name in columns})
        frame.insert(columns.index("status"), "p_holm", list(self.evidence.adjusted))
        return frame.astype({"df": float})

    def against(self, model: str) -> Validation:
        """The same, with the comparison against one of our models."""
        return replace(self, comparison=compete(self.settled, model))

    def rows(self) -> list[tuple[str, str, str, str]]:
        """Each test as text: its name, statistic, p-value and outcome."""
        rows = []
        for result, p in zip(self.evidence.results, self.evidence.adjusted, strict=True):
            name = result.test + (f" on {result.covariate}" if result.covariate else "")
            if result.status == "ok":
                figures = (
                    f"{result.statistic:.2f}",
                    f"{result.p:.3f}" if result.p >= 0.001 else "<0.001",
                )
                rows.append((name, *figures, "rejects" * (p <= self.evidence.level)))
            else:
                rows.append((name, "", "", result.status.replace("_", " ")))
        return rows

    def plot(self) -> Any:
        """A matplotlib figure of the VaR with its breaches, the volatility and the residuals."""
        return plot_given(self.settled)

    def summary(self) -> str:
        """The verdict and the tests as plain text."""
        texts = [self.headline, self.reasons, self.advice, self.caveats]
        filled = [textwrap.fill(text, 88, break_on_hyphens=False) for text in texts if text]
        return "\n\n".join([*filled, table([("test", "statistic", "p-value", ""), *self.rows()])])


def validate(
    returns: Any,
    *,
    variance: Any = None,
    volatility: Any = None,
    var: Any = None,
    es: Any = None,
    pit: Any = None,
    confidence: float = 0.99,
    scale: float | Mapping[str, float] | None = None,
    shift: int = 0,
    covariates: Any = None,
    against: str | None = RIVAL,
    level: float = LEVEL,
) -> Validation:
    """Say whether one-period forecasts made elsewhere are wrong, how, and what would do better.

    The forecasts are taken as given: their estimation is not allowed for. Signs, percent,
    annualisation and gaps are settled where the data leave no doubt, and ``assumptions`` says how.

    Parameters
    ----------
    returns : array or Series of returns, or of profit and loss; or a fit of the ``arch`` package
    variance, volatility, var, es : arrays, or Series dated by the day that each forecast is for
    pit : the forecast distribution function at each return
    confidence : that of the VaR and the ES
    scale : the factor that takes a volatility, VaR or ES to the returns' units; a variance takes
        its square. It may be a mapping such as ``{"var": 1000}``. By default the data settle it.
    shift : the rows by which to move the forecasts later: 1 where each is dated when it was made
    covariates : dated Series by name, as in :func:`volcore.battery`
    against : the model of ours to compare with on the same days, or None for no comparison
    level : the significance level

    Raises
    ------
    InputError
        Where the data allow more than one reading. The message says what would settle it.

    Warns
    -----
    UserWarning
        For each of ``warnings``.
    """
    forecasts = {"variance": variance, "volatility": volatility, "var": var, "es": es, "pit": pit}
    if against is not None:
        get_model(against)
    if not is_arch_fit(returns):
        settled = settle(returns, forecasts, confidence, scale, shift)
    elif shift or any(given is not None for given in (scale, *forecasts.values())):
        raise InputError("a fit of arch brings its own forecasts: give it alone, or give returns")
    else:
        settled = from_arch(returns, confidence)
    for doubt in settled.doubts:
        warnings.warn(doubt, stacklevel=2)
    validation = check(settled, covariates, level)
    return validation if against is None else validation.against(against)


def check(settled: Settled, covariates: Any = None, level: float = LEVEL) -> Validation:
    """Backtest, test and judge forecasts whose signs and units are settled."""
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level!r}")
    columns = settled.table.drop(columns="returns")
    if "es" in columns:
        columns["es"] = columns["es"].where(columns["es"] > 0)
    given = {str(name): column.to_numpy() for name, column in columns.items()}
    backtests = backtest(settled.column("returns"), confidence=settled.confidence, **given)
    tests = specification_tests(settled, covariates)
    return Validation(settled, weigh(settled, backtests, tests, level))
