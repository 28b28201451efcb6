"""The verdict on a user's own forecasts, for the terminal or as JSON."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from volspec.flows.output.console import compiling, waiting
from volspec.flows.output.document import Heading, Line, Table, show

if TYPE_CHECKING:
    from volcore.validation.checking import Validation

_STYLES = {True: "bold green", False: "bold red", None: "bold yellow"}


def print_verdict(check: Validation, rival: str | None) -> None:
    """Print the answer at once, and the rest when our own forecasts are made."""
    show([Line(check.headline, _STYLES[None if check.warnings else check.adequate])])
    show(["", check.reasons] if check.reasons else [])
    check = _compared(check, rival)
    show([Heading("What would do better"), check.advice] if check.advice else [])
    tests = Table(["test", ">statistic", ">p-value", "after Holm's adjustment"], check.rows())
    show([Heading("Tests", f"{check.n_obs:,} days"), Line(check.caveats, "dim"), tests])


def print_json(check: Validation, rival: str | None) -> None:
    """Print the verdict and every figure behind it, with null for what is not a number."""
    check = _compared(check, rival)
    names = ("headline", "adequate", "findings", "explanation", "n_obs", "breaches", "zone")
    record = {name: getattr(check, name) for name in (*names, "assumptions", "warnings")}
    record["confidence"] = check.settled.confidence
    record["last_year"] = check.last_year._asdict() if check.last_year else None
    record["tests"] = check.tests.to_dict("records")
    record["comparison"] = check.comparison.record() if check.comparison else None
    print(json.dumps(json.loads(json.dumps(record), parse_constant=lambda _: None), indent=2))


def _compared(check: Validation, rival: str | None) -> Validation:
    if rival is None:
        return check
    with compiling(), waiting(f"Forecasting the same days with {rival}"):
        return check.against(rival)
