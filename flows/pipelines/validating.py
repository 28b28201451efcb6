"""From a file of returns and forecasts to the verdict on them. Nothing is stored."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.validation.checking import Validation, check
from volcore.validation.settling import settle
from volspec.flows.output.console import compiling, say
from volspec.tasks.align import to_returns
from volspec.tasks.align.given import as_pandas, pick, settle_confidence
from volspec.tasks.problems import UserError
from volspec.tasks.read import ReadOptions, read_file
from volspec.tasks.series import DatedSeries


def check_file(
    file: Path,
    options: ReadOptions,
    returns: str,
    columns: Mapping[str, str],
    series: str | None,
    confidence: float | None,
    scale: float | Mapping[str, float] | None,
    shift: int,
) -> Validation:
    """Read the named columns, and judge the forecasts. ``columns`` has each one's name by role."""
    if returns in columns.values():
        raise UserError(f"{returns!r} cannot be both the returns and a forecast")
    confidence, assumed = settle_confidence(confidence, columns)
    # Any unit will do for the returns, since the forecasts are brought to it.
    read = {"returns": _column(file, replace(options, unit="percent"), returns, series)}
    levels = replace(options, kind="level")
    read |= {role: _column(file, levels, column, series) for role, column in columns.items()}
    for note in dict.fromkeys(n for one in read.values() for n in one.notes if "--kind" not in n):
        say(f"note: {note}")
    if read["returns"].kind == "price":
        read["returns"] = _from_prices(read["returns"])
        assumed.append(f"{returns!r} holds prices, whose log returns in percent are tested")
    given = {role: as_pandas(one) for role, one in read.items()}
    try:
        settled = settle(given.pop("returns"), given, confidence, scale, shift)
    except InputError as error:
        raise UserError(f"{file}: {error}") from None
    settled.assumptions[:0] = assumed
    with compiling():
        return check(settled)


def _column(file: Path, options: ReadOptions, column: str, series: str | None) -> DatedSeries:
    found = read_file(file, replace(options, columns=(column,)))
    if len(found) == 1:
        return found[0]
    names = [one.name for one in found]
    if series is None:
        listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        raise UserError(f"{file}: {column!r} has {len(names)} series ({listed}); give --series")
    if chosen := pick(found, series, column):
        return chosen
    raise UserError(f"{file}: no series {series!r}; {did_you_mean(series, names[:1000])}")


def _from_prices(prices: DatedSeries) -> DatedSeries:
    returns, problems = to_returns(prices)
    if returns is None:
        raise UserError(problems[-1].message)
    return replace(prices, dates=np.asarray(returns.dates), values=returns.values)
