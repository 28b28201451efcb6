"""What a table says of an asset beside its series: splits, highs and lows, realized variance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from volcore.series.ranges import realized_variance
from volspec.tasks.read import adjust, words
from volspec.tasks.read.bars import Values
from volspec.tasks.read.choose import Choice
from volspec.tasks.read.dates import Days
from volspec.tasks.read.numbers import Floats
from volspec.tasks.read.table import Indices, quoted
from volspec.tasks.series import Bars, DatedSeries, Realized

Pick = Callable[[Floats, Indices], Floats]  # one value from each run of rows, given their starts


def _first(values: Floats, starts: Indices) -> Floats:
    return values[starts]


def _last(values: Floats, starts: Indices) -> Floats:
    return values[np.append(starts[1:], len(values)) - 1]


_PICKS: dict[str, Pick] = {"open": _first, "high": np.maximum.reduceat, "low": np.minimum.reduceat}


def with_adjustment(
    series: DatedSeries, choice: Choice, fields: list[Choice], values: Values
) -> DatedSeries:
    """A close, adjusted by its asset's factors or returns, unless it was asked for by its label."""
    if choice.role == "adjusted" or words.key(choice.label) in words.ADJUSTED_RETURNS:
        return replace(series, adjusted=True)
    if choice.role not in ("close", "price") or series.error:
        return series
    prices, notes = series.values, []
    adjusters = {
        "factor": adjust.by_factor,
        "return": adjust.by_returns,
        "change": adjust.by_returns,
    }
    for field in sorted(fields, key=lambda field: field.role != "factor"):
        is_known = field.role not in (None, "size") and field.asset == choice.asset
        if by := adjusters.get(field.role or "") if is_known else adjust.by_unknown:
            prices, note = by(prices, _on_days(field, series.dates, values), field.label)
            notes += [note] if note else []
    if choice.asked:
        if np.allclose(prices / prices[-1], series.values / series.values[-1]):
            return series
        note = f"{quoted(choice.label)} is read as it is, unadjusted; unasked, it would be adjusted"
        return replace(series, notes=(*series.notes, note))
    adjusted = prices is not series.values
    return replace(series, values=prices, notes=(*series.notes, *notes), adjusted=adjusted)


def find_bars(days: Days, fields: list[Choice], values: Values) -> Bars | None:
    """The asset's high and low on these days, with its open and unadjusted close if it has them."""
    by_role = {field.role: field for field in reversed(fields)}
    if "high" not in by_role or "low" not in by_role:
        return None
    close = next(
        (by_role[role] for role in ("close", "price", "adjusted") if role in by_role), None
    )
    opening, high, low, last = (
        _on_days(field, days, values) if field else np.full(len(days), np.nan)
        for field in (by_role.get("open"), by_role["high"], by_role["low"], close)
    )
    return Bars(days, opening, high, low, np.abs(last))


def from_column(days: Days, column: Choice, values: Values) -> Realized:
    """The realized variances that a column holds."""
    return Realized(days, _on_days(column, days, values), column.label)


def from_intraday(choice: Choice, fields: list[Choice], values: Values) -> Realized | None:
    """The realized variances of prices at several times of day."""
    rows = choice.candidate.rows
    if rows.dates.seconds is None:
        return None
    opens = (values(f.candidate) for f in fields if f.role == "open" and f.candidate.rows is rows)
    opening = next(opens, None) if choice.role != "adjusted" else None
    seconds = rows.dates.seconds[rows.rows]
    days, variances = realized_variance(rows.days, seconds, values(choice.candidate), opening)
    return Realized(days, variances) if np.isfinite(variances).any() else None


def _on_days(field: Choice, days: Days, values: Values) -> Floats:
    """A field's value on each of these days, or NaN."""
    own, numbers = field.candidate.rows.days, values(field.candidate)
    if own is days:
        return numbers
    known = ~np.isnan(numbers) & ~np.isnat(own)
    if not known.any():
        return np.full(len(days), np.nan)
    own, starts = np.unique(own[known], return_index=True)
    picked = _PICKS.get(field.role or "", _last)(numbers[known], starts)
    rows = np.minimum(np.searchsorted(own, days), len(own) - 1)
    return np.where(own[rows] == days, picked[rows], np.nan)
