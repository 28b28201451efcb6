"""Tell prices, returns and levels apart, and returns in percent from those in decimals."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from volcore.series.periods import PERIODS_PER_YEAR
from volspec.tasks.read import words
from volspec.tasks.read.numbers import Floats
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.series import DatedSeries, Kind, Unit

Behaviour = Literal["price", "return", "level", "unclear"]

RETURNS = ("return", "log_return", "simple_return")
# The spread of daily returns: no asset's is 8% for long, and only a peg's or a bill's is 0.15%.
_LARGEST_DECIMAL, _SMALLEST_PERCENT, _LARGEST_PERCENT = 0.08, 0.15, 30
_LOG = re.compile(r"(\b|_)(log|ln)[ _-]?(ret|rend|diff)|\bdlog", re.I)
_SIMPLE = re.compile(r"(simple|arithmetic)[ _-]?ret", re.I)
_PERCENT = re.compile(r"%|percent(?!.?change)|pct(?!.?change)|prozent|涨跌幅", re.I)
_RISK_FREE = ("rf", "riskfree")
# Indices and rates that are no asset's price. The slow ones are also tickers, in daily files.
_LEVELS = re.compile(
    r"\b((vix|vxo)(cls)?|vstoxx|vdax|dgs\d+|(?<!high )yields?|epu|policy|uncertainty|nfci"
    r"|fedfunds)\b"
)
_SLOW_LEVELS = re.compile(
    r"\b(gdp\w*|cpi\w*|hicp|ppi\w*|pce\w*|indpro|production|un(rate|emp\w*)|payems|houst|inflation"
    r"|gs\d+|tb\dms|aaa|baa|umcsent\w*|m[123]sl)\b"
)
_KIND = setting("kind", "price", "log_return", "simple_return")
_UNIT = setting("unit", "percent", "decimal")


@dataclass(frozen=True)
class Clues:
    """What the file says of a series, besides its values."""

    label: str
    role: str | None
    title: str
    from_crsp: bool
    percent_signs: bool
    intraday: bool


def classify(
    found: list[DatedSeries], clues: list[Clues], options: ReadOptions
) -> list[DatedSeries]:
    """Set the kind and the unit of one table's series. Where either is unclear, a note says so."""
    found = [_with_kind(s, clue, options.kind) for s, clue in zip(found, clues, strict=True)]
    sizes = [_unit_by_size(s) if s.kind in RETURNS else None for s in found]
    votes = Counter(filter(None, sizes))
    usual = next((unit for unit in votes if votes[unit] >= 0.75 * votes.total()), None)
    return [
        _with_unit(series, clue, options.unit, own, usual) if series.kind in RETURNS else series
        for series, clue, own in zip(found, clues, sizes, strict=True)
    ]


def _noted(series: DatedSeries, note: str) -> DatedSeries:
    return series if series.error else replace(series, notes=(*series.notes, note))


def _with_kind(series: DatedSeries, clues: Clues, given: Kind | None) -> DatedSeries:
    kind, note = (given, "") if given else _detect(series, clues)
    series = replace(series, kind=kind)
    if clues.intraday and kind in RETURNS and not series.error:
        cause = "has several returns a day; give prices, or sum the returns to days"
        return replace(series, error=f"{series.origin}: {series.name!r} {cause}")
    return _noted(series, note) if note else series


def _detect(series: DatedSeries, clues: Clues) -> tuple[Kind | None, str]:
    behaviour = _behaviour(series.values)
    said_price = clues.role in ("adjusted", "close", "price")
    said_return = clues.role in ("return", "change")
    if words.key(clues.label) in _RISK_FREE:
        return "return", ""
    if behaviour == "return" and said_price and words.is_field(clues.label):
        return "return", f"labelled as prices, but read as returns, as they behave; see {_KIND}"
    if behaviour == "return" or (said_return and behaviour != "price"):
        return _sort_of_return(clues), ""
    if _is_level(series, clues) or (behaviour == "level" and not said_price):
        return "level", ""
    if said_price or (behaviour == "price" and not said_return):
        return "price", ""
    return None, f"it is ambiguous whether these are prices or returns; say which with {_KIND}"


def _behaviour(values: Floats) -> Behaviour:
    """Returns change sign and forget their past; prices are positive and wander."""
    if not len(values):
        return "unclear"
    negative, positive = np.mean(values < 0), np.mean(values > 0)
    if len(values) < 3 or values.min() == values.max():
        return "price" if positive == 1 else "return"
    with np.errstate(over="ignore", invalid="ignore"):
        centre = np.median(values)
        step = np.abs(np.diff(values)).mean()
        # The mean step over the mean deviation is 1.4 for independent draws.
        memory = step / np.abs(values - centre).mean()
    both_signs = min(negative, positive) > 0.1 * (negative + positive)
    if both_signs:
        return "return" if memory > 0.75 or len(values) < 20 else "level"
    if positive < 0.95:
        return "level" if memory < 0.75 else "unclear"
    typical = np.median(np.abs(np.diff(values)))
    wanders = typical <= np.median(np.abs(values - centre)) or len(values) < 30
    return "price" if wanders and typical < 0.25 * centre else "unclear"


def _sort_of_return(clues: Clues) -> Kind:
    text = f"{clues.label} {clues.title}"
    if _LOG.search(text):
        return "log_return"
    simple = _SIMPLE.search(text) or clues.from_crsp or clues.role == "change"
    return "simple_return" if simple else "return"


def _is_level(series: DatedSeries, clues: Clues) -> bool:
    name = words.fold(series.name).replace("_", " ")
    slow = series.frequency not in ("daily", "weekly")
    return clues.percent_signs or bool(_LEVELS.search(name) or (slow and _SLOW_LEVELS.search(name)))


def _unit_by_size(series: DatedSeries) -> Unit | None:
    values = series.values
    if not len(values) or words.key(series.name) in _RISK_FREE:
        return None
    days = PERIODS_PER_YEAR["daily"] / PERIODS_PER_YEAR[series.frequency]
    moved = np.abs(values[values != 0])
    if not len(moved):
        return None
    spread = 1.25 * np.minimum(moved, 10 * np.median(moved)).mean() / np.sqrt(days)
    if spread > _LARGEST_PERCENT:  # basis points, or changes in price
        return None
    if spread > _SMALLEST_PERCENT or (spread > _LARGEST_DECIMAL / 2 and (values < -1).sum() > 2):
        return "percent"
    return "decimal" if spread < _LARGEST_DECIMAL else None


def _with_unit(
    series: DatedSeries, clues: Clues, given: Unit | None, own: Unit | None, usual: Unit | None
) -> DatedSeries:
    if given or clues.percent_signs:
        return replace(series, unit=given or "percent")
    unit = usual or own
    if _PERCENT.search(clues.label):
        if unit != "decimal":
            return replace(series, unit="percent")
        unit = None  # a spreadsheet shows 1.5% under such a label, and stores 0.015
    if unit is None:
        note = f"it is ambiguous whether the returns are in percent or decimal; give {_UNIT}"
        return _noted(series, note)
    basis = "their size" if unit == own else "the size of the file's other returns"
    note = f"by {basis}, the returns' unit is {unit}; {setting('unit')} overrides that"
    return _noted(replace(series, unit=unit), note)
