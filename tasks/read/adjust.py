"""Adjust a close for splits, where the table says what they were."""

from __future__ import annotations

import numpy as np

from volspec.tasks.read import words
from volspec.tasks.read.numbers import Floats
from volspec.tasks.read.table import quoted

# Running factors that their publishers document, and the power of each that multiplies the price.
_POWERS = {"cfacpr": -1, "dlycumfacpr": -1, "ajexdi": -1, "ajexm": -1, "trfd": 1, "trfm": 1}
_SMALLEST_SPLIT = 0.08  # in logs; 11 for 10 is 0.095


def by_factor(prices: Floats, factors: Floats, label: str) -> tuple[Floats, str]:
    """The prices on one basis, and a note. ``factors`` has a value or NaN for each price.

    Vendors multiply or divide, by a running factor or by each day's own, and some list splits
    that their close allows for already. The reading that removes the jumps is taken.
    """
    if words.key(label) == "facpr":  # the shares gained for each one held
        factors = factors + 1
    given = factors > 0
    if not given.any() or prices.min() <= 0:
        return prices, ""
    rows = np.maximum.accumulate(np.where(given, np.arange(len(given)), given.argmax()))
    running = factors[rows]
    moves = np.diff(np.log(prices))
    if power := _POWERS.get(words.key(label)):
        steps = power * np.diff(np.log(running))
        if (np.abs(moves + steps) - np.abs(moves))[np.abs(steps) > 0.2].sum() > 0.2:
            return prices, f"the prices already allow for the splits in {quoted(label)}"
        if power < 0:
            return prices / running, f"divided by {quoted(label)}, to allow for splits"
        return prices * (running / running[-1]), f"multiplied by {quoted(label)}, for dividends"
    own = np.log(np.where(given, factors, 1))[1:]
    of_days = np.count_nonzero(own) <= max(len(own) / 50, 1)
    steps = own if of_days else np.diff(np.log(running))
    if not steps.any():
        return prices, ""
    sign = min((0, 1, -1), key=lambda sign: float(np.square(moves + sign * steps).sum()))
    if np.abs(steps).max() < _SMALLEST_SPLIT:
        return prices, f"{quoted(label)} shows no split, and was not used"
    if not sign:
        return prices, f"the prices already allow for the splits in {quoted(label)}"
    return _rebased(prices, sign * steps), f"adjusted for splits by {quoted(label)}"


def by_returns(prices: Floats, returns: Floats, label: str) -> tuple[Floats, str]:
    """The prices without the jumps that the table's returns, otherwise the same, do not have."""
    if len(prices) < 10 or prices.min() <= 0:
        return prices, ""
    moves = np.diff(np.log(prices))
    known = ~np.isnan(returns[1:])
    if known.sum() < 9:
        return prices, ""
    with np.errstate(all="ignore"):
        readings = [f(returns[1:] / scale) for scale in (1, 100) for f in (np.log1p, np.positive)]
        gaps = [np.nan_to_num(r - moves, nan=0, posinf=0, neginf=0) for r in readings]
    misses = [np.abs(np.nan_to_num(r - moves, nan=1)[known]) for r in readings]
    best = int(np.argmin([np.quantile(miss, 0.8) for miss in misses]))
    agree = np.quantile(misses[best], 0.8) < 0.25 * np.abs(moves).mean()
    # A true crash differs too, between a simple return and a log return.
    least = np.min(np.abs(gaps[best // 2 * 2 :][:2]), axis=0)
    splits = (least > _SMALLEST_SPLIT) & (np.abs(readings[best]) < np.abs(moves))
    undone = np.abs(np.convolve(gaps[best], np.ones(3), "same")) < 0.5 * np.abs(gaps[best])
    splits &= ~undone  # by the next day, where one of the two columns is a day late
    if not agree or not splits.any():
        return prices, ""
    note = f"adjusted for splits by {quoted(label)}, which lacks {splits.sum():,} of its jumps"
    return _rebased(prices, np.where(splits, gaps[best], 0)), note


def by_unknown(prices: Floats, other: Floats, label: str) -> tuple[Floats, str]:
    """The prices adjusted by a column of unknown meaning, if it clearly shows their splits.

    It may be returns, a value that splits leave alone such as a total return index, or a factor.
    """
    if len(prices) < 10 or prices.min() <= 0:
        return prices, ""
    moves = np.abs(np.diff(np.log(prices)))
    if moves.max() < _SMALLEST_SPLIT:
        return prices, ""
    with np.errstate(all="ignore"):
        changes = np.append(np.nan, other[1:] / other[:-1] - 1)
    for returns in (other, changes):
        if (found := by_returns(prices, returns, label))[1]:
            return found
    if is_stepwise(other):
        adjusted, note = by_factor(prices, other, label)
        left = np.abs(np.diff(np.log(adjusted)))
        changed = np.abs(left - moves) > 1e-9
        if changed.any() and (left[changed] < 0.25 * moves[changed]).all():
            return adjusted, note
    return prices, ""


def is_stepwise(values: Floats) -> bool:
    """Whether a column hardly ever changes, as a factor or a number of shares does."""
    known = values[~np.isnan(values)]
    return bool(np.count_nonzero(known[1:] != known[:-1]) <= len(values) / 20)


def _rebased(prices: Floats, steps: Floats) -> Floats:
    """The prices with these steps added to their log returns, and the last as it is."""
    return prices * np.exp(np.append(-np.cumsum(steps[::-1])[::-1], 0))
