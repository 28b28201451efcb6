"""Every backtest by name, and running all that a set of forecasts allows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from volcore.common.display import Frozen, Printable, table
from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.forecasting.loss import side_by_side
from volcore.inference.result import Outcome, TestResult, Untestable
from volcore.risk.backtests import coverage, du_escanciano, shortfall
from volcore.risk.backtests.berkowitz import berkowitz
from volcore.risk.backtests.dynamic_quantile import dynamic_quantile
from volcore.risk.backtests.history import COLUMNS, History
from volcore.risk.backtests.mincer_zarnowitz import mincer_zarnowitz
from volcore.risk.backtests.zones import Year, last_year, traffic_light


class Entry(NamedTuple):
    """A backtest, its name in prose, and the forecasts without which it is not run."""

    body: Callable[[History], Outcome]
    title: str
    needs: tuple[str, ...]


BACKTESTS = {
    entry.body.__name__: entry
    for entry in (
        Entry(coverage.kupiec, "Kupiec", ("hits",)),
        Entry(coverage.christoffersen_independence, "Christoffersen, independence", ("hits",)),
        Entry(coverage.christoffersen, "Christoffersen", ("hits",)),
        Entry(dynamic_quantile, "dynamic quantile", ("hits",)),
        Entry(shortfall.acerbi_szekely, "Acerbi–Szekely", ("var", "es")),
        Entry(shortfall.mcneil_frey, "McNeil–Frey", ("var", "es")),
        Entry(du_escanciano.du_escanciano, "Du–Escanciano", ("pit",)),
        Entry(du_escanciano.du_escanciano_independence, "Du–Escanciano, independence", ("pit",)),
        Entry(berkowitz, "Berkowitz", ("pit",)),
        Entry(mincer_zarnowitz, "Mincer–Zarnowitz", ("variance",)),
    )
}


@dataclass(frozen=True, repr=False)
class Backtests(Printable):
    """The backtests of one model at one horizon and confidence.

    Attributes
    ----------
    n_obs : the periods that have a return and a VaR or a PIT.
    breaches, zone : their number and traffic light over those periods; None where there are none.
    last_year : the supervisors' count over the last 250 days; None for fewer, or a longer horizon.
    tests : each has its own ``n_obs`` and the p-value's ``method`` in ``details``.
    """

    confidence: float
    n_obs: int
    breaches: int | None
    zone: str | None
    last_year: Year | None
    tests: tuple[TestResult, ...]

    @property
    def expected(self) -> float:
        """The breaches that a right VaR has on average."""
        return self.n_obs * (1 - self.confidence)

    def records(self) -> list[dict[str, Any]]:
        """One row of plain values per test."""
        shared = {"confidence": self.confidence, "breaches": self.breaches, "zone": self.zone}
        columns = ("test", "statistic", "df", "p_value", "status", "message")
        return [
            {name: getattr(test, name) for name in columns}
            | {"n_obs": test.details["n_obs"]}
            | shared
            for test in self.tests
        ]

    def summary(self) -> str:
        """The count and the tests as plain text."""
        rows = [("test", "statistic", "p-value")]
        for t in self.tests:
            figures = (f"{t.statistic:.4g}", f"{t.p:.3g}") if t.status == "ok" else ("", t.status)
            rows.append((t.test, *figures))
        count = (
            f"{self.breaches} breaches of the {100 * self.confidence:g}% VaR in {self.n_obs:,} "
            f"periods, against {self.expected:.1f} expected: {self.zone}\n"
        )
        return count * bool(self.n_obs) + table(rows)


def backtest(
    returns: Any,
    *,
    var: Any = None,
    es: Any = None,
    variance: Any = None,
    pit: Any = None,
    confidence: float = 0.99,
    mean: Any = 0.0,
    horizon: int = 1,
) -> Backtests:
    """Run every backtest that these forecasts allow, taking them as given.

    Nothing is assumed about signs or units: :func:`volcore.validate` settles those. Each test
    leaves out the periods in which something that it needs is NaN.

    Parameters
    ----------
    returns : array or Series, one row per period
    var, es : positive losses, in the units of the returns
    variance : of the return about ``mean``, which is a number or has one value per period
    pit : the forecast distribution function at the return
    horizon : the rows that each return spans. Where they overlap, every such row is used,
        counted from the first that has a VaR.
    """
    horizon = whole_number(horizon, "horizon", 1, 10**6)
    given = {"returns": returns, "var": var, "es": es, "variance": variance, "pit": pit}
    given = {name: values for name, values in given.items() if values is not None}
    history = _history(given, mean, check_confidence(confidence))
    history = history.rows(slice(int(history.known("hits").argmax()) % horizon, None, horizon))
    offered = {*given, "hits"} if given.keys() & {"var", "pit"} else set(given)
    tests = [_run(name, e, history) for name, e in BACKTESTS.items() if offered.issuperset(e.needs)]
    counted = history.complete(["hits"])
    n, breaches = len(counted), int(counted.hits.sum())
    return Backtests(
        confidence=confidence,
        n_obs=n,
        breaches=breaches if n else None,
        zone=traffic_light(breaches, n, confidence) if n else None,
        last_year=last_year(history) if horizon == 1 else None,
        tests=tuple(tests),
    )


def check_confidence(confidence: Any) -> float:
    """Refuse a confidence that is a percentage, or the chance of a breach."""
    if not (isinstance(confidence, Real) and 0.5 < float(confidence) < 1):
        raise InputError(
            f"confidence must lie between 0.5 and 1, as 0.99 does for a 99% VaR, not {confidence!r}"
        )
    return float(confidence)


def _history(given: dict[str, Any], mean: Any, confidence: float) -> History:
    if len(given) < 2:
        raise InputError("there is nothing to backtest: give var, es, variance or pit")
    series = given | ({"mean": mean} if np.ndim(mean) else {})
    columns = dict(zip(series, side_by_side(series)[0], strict=True))
    n = len(columns["returns"])
    columns = {name: np.full(n, math.nan) for name in COLUMNS} | columns
    columns["mean"] = np.nan_to_num(columns["mean"]) if np.ndim(mean) else np.full(n, mean)
    faults = {f"the {name} must be finite": np.isinf(column) for name, column in columns.items()}
    faults |= {
        "the variance must be positive": columns["variance"] <= 0,
        "the es must be a positive loss": columns["es"] <= 0,
        "the es must be at least the var": columns["es"] < columns["var"] * (1 - 1e-9),
        "the pit must lie from 0 to 1": (columns["pit"] < 0) | (columns["pit"] > 1),
    }
    for rule, broken in faults.items():
        if broken.any():
            raise InputError(f"{rule}, which fails first at position {broken.argmax()}")
    return History(round(1 - confidence, 12), **columns)


def _run(name: str, entry: Entry, history: History) -> TestResult:
    known = history.complete(entry.needs)
    try:
        if not len(known):
            raise Untestable("too_short", "no period has both a return and its forecasts")
        statistic, df, p_value, details, note, _ = entry.body(known)
    except Untestable as why:
        counted = Frozen({"n_obs": len(known)})
        return TestResult(name, status=why.status, message=why.message, details=counted)
    details = Frozen({**details, "n_obs": len(known)})
    return TestResult(name, statistic, df, p_value, message=note, details=details)
