"""Tell prices, returns and levels apart. Where a heading and its numbers disagree, ask."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from volcore.series.behaviour import Behaviour, Floats, behaviour, gross_base
from volcore.series.periods import PERIODS_PER_YEAR
from volspec.tasks.read import words
from volspec.tasks.read.claims import claims
from volspec.tasks.read.options import GivenKind, ReadOptions, setting
from volspec.tasks.read.units import settle_unit, unit_by_size
from volspec.tasks.series import DatedSeries, Unit

RETURNS = ("return", "log_return", "simple_return")
_RISK_FREE = ("rf", "riskfree")
# Indices that are no asset's price. The slow ones are also tickers, in daily files.
_LEVELS = re.compile(
    r"\b((vix|vxo)(cls)?|vstoxx|vdax|dgs\d+|epu|policy|uncertainty|nfci|fedfunds)\b"
)
_SLOW_LEVELS = re.compile(
    r"\b(gdp\w*|cpi\w*|hicp|ppi\w*|pce\w*|indpro|production|un(rate|emp\w*)|payems|houst|inflation"
    r"|gs\d+|tb\dms|aaa|baa|umcsent\w*|m[123]sl)\b"
)
_HIGHEST_RATE, _HIGHEST_LOG, _LARGEST_LOG_STEP = 50, 25, 0.08
# What a file's name may say of columns whose own labels say nothing against it.
_IN_TITLES = {"gross", "cumulative", "log price", "basis points", "log return", "simple return"}
_KIND = setting("kind", "price", "log_return", "simple_return")

Reading = tuple[GivenKind | None, str]  # with a note, which asks where the kind is None


@dataclass(frozen=True)
class Clues:
    """What the file says of a series, besides its values."""

    label: str
    role: str | None
    remarks: tuple[str, ...]  # its other labels, its unit and its description
    title: str
    from_crsp: bool
    percent_signs: bool
    intraday: bool
    in_workbook: bool

    @cached_property
    def own(self) -> frozenset[str]:
        """What its headings claim."""
        return claims(self.label) | (claims(*self.remarks) - {"amount"})  # a currency is no amount

    @cached_property
    def said(self) -> frozenset[str]:
        """What its headings and the file's name claim."""
        titled = claims(self.title) & _IN_TITLES
        if self.role in words.CHOICES[:3]:
            titled &= {"log price"}
        return self.own | (titled - {"basis points"} if "percent" in self.own else titled)


def classify(
    found: list[DatedSeries], clues: list[Clues], options: ReadOptions
) -> list[DatedSeries]:
    """Set the kind and the unit of one table's series. Where either is unclear, a note says so."""
    found = [_with_kind(s, clue, options.kind) for s, clue in zip(found, clues, strict=True)]
    open_units = [s.kind in RETURNS and s.unit is None for s in found]
    sizes = [
        unit_by_size(s) if is_open and words.key(s.name) not in _RISK_FREE else None
        for s, is_open in zip(found, open_units, strict=True)
    ]
    votes = Counter(filter(None, sizes))
    usual = next((unit for unit in votes if votes[unit] >= 0.75 * votes.total()), None)
    return [
        _with_unit(series, clue, options.unit, own, usual) if is_open else series
        for series, clue, own, is_open in zip(found, clues, sizes, open_units, strict=True)
    ]


def _noted(series: DatedSeries, note: str, asks: bool = False) -> DatedSeries:
    if series.error or not note:
        return series
    return replace(series, notes=(*series.notes, note), question=note if asks else None)


def _with_kind(series: DatedSeries, clues: Clues, given: GivenKind | None) -> DatedSeries:
    kind, note = (given, "") if given else _detect(series, clues)
    if given in RETURNS and clues.said & {"gross", "log", "log price"}:
        # A study states the kind that came out, of numbers that cannot be such returns as they are.
        found = _detect(series, clues)
        kind, note = found if found[0] in ("gross_return", "log_price") else (given, "")
    if clues.intraday and kind in (*RETURNS, "gross_return") and not series.error:
        cause = "has several returns a day; give prices, or sum the returns to days"
        series = replace(series, error=f"{series.origin}: {series.name!r} {cause}")
    if kind == "gross_return":
        base = 100 if len(series.values) and np.median(series.values) > 10 else 1
        net = series.values / base - 1
        return _noted(replace(series, values=net, kind="simple_return", unit="decimal"), note)
    if kind == "log_price":
        steps = np.diff(series.values) * (np.log(10) if "base 10" in clues.said else 1)
        returns = replace(series, dates=series.dates[1:], values=steps, kind="log_return")
        if not len(steps):
            return replace(returns, error=series.error or f"{series.origin}: has one log price")
        return _noted(replace(returns, unit="decimal" if note else None), note)
    return _noted(replace(series, kind=kind), note, asks=kind in (None, "level"))


def _detect(series: DatedSeries, clues: Clues) -> Reading:
    seen = behaviour(series.values)
    if words.key(clues.label) in _RISK_FREE:
        return "return", ""
    if "gross" in clues.said and (base := gross_base(series.values)):
        less = "1 was subtracted" if base == 1 else "they were divided by 100, less 1"
        return (
            "gross_return",
            f"these are gross returns, so {less}; {setting('kind')} overrides that",
        )
    if seen == "return":
        return _behaving_as_returns(clues)
    if not len(series.values):
        return None, ""
    if "cumulative" in clues.said and seen != "unclear":
        return _cumulative(series.values)
    if _is_level(series, clues):
        return "level", ""
    if seen != "unclear" and (logged := _logged(series, clues)):
        return logged
    if clues.role in ("return", "change") or clues.own & {"log return", "simple return"}:
        return _labelled_as_returns(series.values, seen, clues)
    if clues.role in words.CHOICES[:3]:
        if np.mean(series.values < 0) > 0.05:
            return "level", f"labelled as prices, but often negative, so a level; see {_KIND}"
        return "price", ""
    if seen != "unclear":
        return seen, ""
    return None, _ambiguous(series.values)


def _ambiguous(values: Floats) -> str:
    if base := gross_base(values):
        options = setting("kind", "gross_return", "price")
        return (
            f"these scatter around {base}, as gross returns or a peg do; say which with {options}"
        )
    return f"it is ambiguous whether these are prices or returns; say which with {_KIND}"


def _behaving_as_returns(clues: Clues) -> Reading:
    if "cumulative" in clues.own:
        return (
            None,
            f"labelled as cumulative, but they behave as single returns; say which with {_KIND}",
        )
    if (
        clues.role in words.CHOICES[:3]
        and words.is_field(clues.label)
        and "amount" not in clues.own
    ):
        return "return", f"labelled as prices, but read as returns, as they behave; see {_KIND}"
    return _sort_of_return(clues), ""


def _labelled_as_returns(values: Floats, seen: Behaviour, clues: Clues) -> Reading:
    if seen == "price" and "index" in clues.own:
        return "price", ""
    if seen == "level":
        return "level", (
            "labelled as returns, but each lies close to the one before, as in a running total or "
            f"in returns over overlapping periods; if they are single returns, say so with {_KIND}"
        )
    if seen == "price" or gross_base(values):
        return None, _ambiguous(values)
    if "unsigned" in clues.own or (len(values) >= 50 and values.min() >= 0):
        return None, f"labelled as returns, but never negative; say what they are with {_KIND}"
    return _sort_of_return(clues), ""


def _cumulative(values: Floats) -> Reading:
    """The growth of 1 or of 100 is a price. A total from 0 may be summed or compounded."""
    if values.min() > 0:
        from_round = abs(np.log10(values[0]) - round(np.log10(values[0]))) < 0.03
        if from_round and values[0] > 0.9 and np.abs(np.diff(np.log(values[:20]))).sum() < 1.5:
            return "price", ""
    return "level", (
        "these are cumulative returns; if they are sums of log returns, say "
        f"{setting('kind', 'log_price')}, and if they are compounded, give 1 plus them as prices"
    )


def _logged(series: DatedSeries, clues: Clues) -> Reading | None:
    """Logarithms of prices are small, and so are their steps."""
    if not clues.said & {"log", "log price"} or "log return" in clues.own or len(series.values) < 3:
        return None
    days = PERIODS_PER_YEAR["daily"] / PERIODS_PER_YEAR[series.frequency]
    step = np.median(np.abs(np.diff(series.values))) / np.sqrt(days)
    if np.abs(series.values).max() < _HIGHEST_LOG and step < _LARGEST_LOG_STEP:
        note = f"these are log prices, so their differences were read; see {setting('kind')}"
        return "log_price", note
    if not clues.own & {"log", "log price"}:
        return None
    options = setting("kind", "log_price", "price")
    return None, f"labelled as logarithms, but large for that; say which with {options}"


def _sort_of_return(clues: Clues) -> GivenKind:
    if "log return" in clues.said:
        return "log_return"
    simple = "simple return" in clues.said or clues.from_crsp or clues.role == "change"
    return "simple_return" if simple else "return"


def _is_level(series: DatedSeries, clues: Clues) -> bool:
    """Whether it is named or measured as a rate or an index, and is of such a size."""
    name = words.fold(series.name).replace("_", " ")
    slow = series.frequency not in ("daily", "weekly")
    if _LEVELS.search(name) or (slow and _SLOW_LEVELS.search(name)):
        return True
    small = bool(np.median(series.values) < _HIGHEST_RATE)  # a bond's price is in percent too
    measured = "basis points" in clues.own or ("percent" in clues.own and small)
    measured |= clues.percent_signs
    measured &= clues.role not in ("return", "change")
    return bool(measured or (small and "rate" in clues.own | claims(series.name)))


def _with_unit(
    series: DatedSeries, clues: Clues, given: Unit | None, own: Unit | None, usual: Unit | None
) -> DatedSeries:
    if given or clues.percent_signs:
        return replace(series, unit=given or "percent")
    unit, note = settle_unit(series, clues.said, own, usual, clues.in_workbook)
    return _noted(replace(series, unit=unit), note, asks=unit is None)
