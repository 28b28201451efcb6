"""Recognise one asset's fields by their values, under no labels, unknown ones or long ones."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import permutations

import numpy as np

from volcore.series.behaviour import behaviour
from volspec.tasks.read import words
from volspec.tasks.read.adjust import is_stepwise
from volspec.tasks.read.layout import Candidate
from volspec.tasks.read.numbers import Floats
from volspec.tasks.read.options import setting

Values = Callable[[Candidate], Floats]  # a candidate's numbers, in order of time

_MOST_COLUMNS = 14
_CLOSES = words.CHOICES[:3]


def label_bars(candidates: list[Candidate], values: Values) -> list[str]:
    """Label the columns of a bar, if there is one and no label plainly names its close; say so."""
    rows = candidates[0].rows
    own = [c for c in candidates if c.rows is rows][: 4 * _MOST_COLUMNS]
    own = [c for c in own if c.column.has_numbers]
    if not 2 <= len(own) <= _MOST_COLUMNS or any(_field(c) in _CLOSES for c in own):
        return []
    roles = _by_first_words(own, values) or _by_bounds(own, values) or _beside_fields(own, values)
    if not (roles := roles or _by_night(own, values)):
        return []
    close = roles.get("adjusted", roles["close"]).column.label
    for role, candidate in roles.items():
        column = candidate.column
        column.remarks, column.labels = (
            (*column.remarks, *column.labels[-1:]),
            (*column.labels[:-1], role),
        )
    return [
        f"{close} behaves as the close of the other columns' asset, and was read as that; "
        f"choose another with {setting('columns')}"
    ]


def follows(other: Floats, close: Floats) -> bool:
    """Whether a column is another price of the same asset, such as its open or its bid."""
    other, close = _logs(other, close)
    return len(close) > 2 and np.median(np.abs(other - close)) < max(_move(close) * 2.5, 1e-3)


def is_part_of(other: Floats, close: Floats, among_fields: bool) -> bool:
    """Whether a column under an unknown label tells of this asset, and is no series of its own.

    It is another of its prices, a multiple of the close such as its market value, a count, or a
    figure that hardly ever changes.
    """
    known = other[~np.isnan(other)]
    if len(known) < 3 or known.min() < 0:
        return False
    if follows(other, close) or _is_multiple(other, close) or is_stepwise(other):
        return True
    whole = bool((known % 1 == 0).all())
    if behaviour(known) == "price":
        return whole and among_fields
    return whole or bool(np.median(known) > 1000)


def is_size_of(other: Floats, first: Floats) -> bool:
    """Whether a column is the market value, the volume or a count of the prices in the first."""
    known, prices = other[~np.isnan(other)], first[~np.isnan(first)]
    if len(known) < 20 or known.min() < 0 or behaviour(prices) != "price":
        return False
    if _is_multiple(other, first):  # an index is a smaller multiple of its fund
        return bool(np.median(known) > 1000 * np.median(prices))
    whole = bool((known % 1 == 0).all())
    if is_stepwise(other):
        return whole
    return behaviour(known) != "price" and bool(np.median(known) > 1000)


def _is_multiple(other: Floats, close: Floats) -> bool:
    other, close = _logs(other, close)
    return len(close) > 2 and _move(other - close) < 0.1 * _move(close)


def _logs(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    if len(one) != len(other):
        return np.empty(0), np.empty(0)
    both = (one > 0) & (other > 0)
    return np.log(one[both]), np.log(other[both])


def _move(logs: Floats) -> float:
    return float(np.median(np.abs(np.diff(logs))))


def _field(candidate: Candidate) -> str | None:
    labels = filter(words.is_field, candidate.column.labels)
    return next((words.split_label(label)[1] for label in labels), None)


def _by_first_words(own: list[Candidate], values: Values) -> dict[str, Candidate]:
    """Headings that say more than the field's name, as when a web table is pasted with its tips."""
    roles: dict[str, Candidate] = {}
    for candidate in own:
        text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(candidate.column.labels[-1:]))
        parts = re.findall(r"[^\W_]+", text)
        phrases = ("".join(parts[at : at + n]) for at in range(3) for n in (3, 2, 1))
        starts = (words.ROLES.get(words.key(phrase)) for phrase in phrases)
        role = _field(candidate) or next(filter(None, starts), None)
        if role and roles.setdefault(role, candidate) is not candidate and role in _CLOSES:
            return {}
    close = roles.get("close") or roles.get("price") or roles.get("adjusted")
    others = [roles[role] for role in ("open", "high", "low") if role in roles]
    is_one_asset = len({words.split_label(c.column.label)[0] for c in roles.values()}) == 1
    if close is None or is_one_asset or not any(follows(values(c), values(close)) for c in others):
        return {}
    return {**{role: c for role, c in roles.items() if c is not close}, "close": close}


def _by_bounds(own: list[Candidate], values: Values) -> dict[str, Candidate]:
    if any(words.split_label(label)[1] in _CLOSES for c in own for label in c.column.labels):
        return {}
    for first in range(len(own) - 3):
        if roles := _roles(np.array([values(c) for c in own[first : first + 4]])):
            return {role: own[first + offset] for role, offset in roles.items()}
    return {}


def _beside_fields(own: list[Candidate], values: Values) -> dict[str, Candidate]:
    """The one column under an unknown label that follows a labelled open, high or low."""
    labelled = [values(c) for c in own if _field(c) in ("open", "high", "low")]
    unknown = (c for c in own if not any(words.split_label(t)[1] for t in c.column.labels))
    found = [c for c in unknown if labelled and all(follows(v, values(c)) for v in labelled)]
    return {"close": found[0]} if len(found) == 1 else {}


def _by_night(own: list[Candidate], values: Values) -> dict[str, Candidate]:
    """Beside a volume, under unknown labels, an open: it lies nearest to the close before it."""
    if len(own) > 4 or any(words.split_label(c.column.label)[1] in _CLOSES for c in own):
        return {}
    for opening, close in permutations(own, 2):
        first, last = _logs(values(opening), values(close))
        traded = any(is_size_of(values(other), values(close)) for other in own)
        if traded and len(last) >= 20 and follows(values(opening), values(close)):
            night, day = np.abs(first[1:] - last[:-1]).mean(), np.abs(first - last).mean()
            if night < 0.7 * min(day, np.abs(np.diff(last)).mean()):
                return {"open": opening, "close": close}
    return {}


def _roles(four: np.ndarray) -> dict[str, int] | None:
    """Two columns bound the others, and the open lies near the close before it."""
    four = four[:, ~np.isnan(four).any(axis=0)]
    if four.shape[1] < 10 or four.min() <= 0:
        return None
    highest = (four == four.max(axis=0)).mean(axis=1)
    lowest = (four == four.min(axis=0)).mean(axis=1)
    high, low = int(highest.argmax()), int(lowest.argmax())
    if high == low or min(highest[high], lowest[low]) < 0.98:
        return None
    a, b = (i for i in range(4) if i not in (high, low))
    overnight = {(o, c): np.abs(four[o, 1:] - four[c, :-1]).mean() for o, c in ((a, b), (b, a))}
    opening, close = min(overnight, key=overnight.__getitem__)
    move = np.abs(np.diff(four[close])).mean()
    tight = (four[high] - four[low]).mean() < 5 * move
    if not tight or overnight[opening, close] > 0.8 * overnight[close, opening]:
        return None
    return {"open": opening, "high": high, "low": low, "close": close}
