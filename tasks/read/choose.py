"""Choose the series to read from a table's candidates, and name them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from volspec.tasks.read import words
from volspec.tasks.read.bars import Values, follows, is_part_of, is_size_of
from volspec.tasks.read.layout import Candidate
from volspec.tasks.read.options import setting
from volspec.tasks.read.table import Column, quoted

_FEW = 12  # among more columns than this, LOW and OPEN are tickers


@dataclass(eq=False)
class Choice:
    """A candidate, with its labels taken apart."""

    candidate: Candidate
    owner: tuple[str, ...]  # the labels that say whose it is, such as a ticker
    label: str  # the label that says what it is, such as Close; in a wide table, the only one
    name: str = ""
    notes: list[str] = field(default_factory=list)
    asked: bool = False  # for by its label

    @property
    def column(self) -> Column:
        """The column that holds the values."""
        return self.candidate.column

    @cached_property
    def role(self) -> str | None:
        """What the label says that the values are."""
        return words.split_label(self.label)[1]

    @cached_property
    def asset(self) -> str:
        """The asset in a label such as ``AAPL.Close``."""
        return words.split_label(self.label)[0]


class Menu:
    """All that a table offers, and what is read from it when no column is named."""

    def __init__(
        self,
        candidates: list[Candidate],
        title: str,
        values: Values,
        kind: str | None,
        is_realized: Callable[[str], bool],
    ) -> None:
        self.title, self.values, self.kind = title, values, kind
        self.realized: dict[tuple[str, ...], list[Choice]] = {}
        self.fields: dict[tuple[tuple[str, ...], str], list[Choice]] = defaultdict(list)
        self.long = bool(candidates[0].rows.keys)
        self.groups = _by_owner(candidates)
        self.defaults: list[Choice] = []
        self.left_out: dict[str, None] = {}
        self.single: set[tuple[str, ...]] = set()
        for owner, group in self.groups.items():
            self.realized[owner] = [choice for choice in group if is_realized(choice.label)]
            for choice in (choice for choice in group if choice.role):
                self.fields[owner, choice.asset].append(choice)
            aside = set(self.realized[owner])
            chosen = self._choose(self._usable([c for c in group if c not in aside]))
            if len(chosen) == 1:
                self.single.add(owner)
            for choice, label in chosen:
                choice.name = self._name(choice, label, alone=len(chosen) == 1)
                self.defaults.append(choice)

    def names(self) -> list[str]:
        """What a user may ask for."""
        labels = [choice.label for group in self.groups.values() for choice in group]
        return [name for name in labels + [choice.name for choice in self.defaults] if name]

    def fields_of(self, choice: Choice) -> list[Choice]:
        """All the fields of the asset whose price or return this is."""
        if choice.role not in words.CHOICES[:5]:
            return []
        fields = self.fields[choice.owner, choice.asset]
        return [field for field in fields if field.column.has_numbers]

    def unknown_beside(self, choice: Choice) -> list[Choice]:
        """The few columns beside a close that may tell of its asset, under other labels."""
        group = self.groups[choice.owner]
        if choice.asset or choice.role not in ("close", "price") or len(group) > 2 * _FEW:
            return []
        others = (c for c in group if not c.role or (c.asset and c.role not in ("close", "price")))
        return [other for other in others if other.column.has_numbers]

    def notes(self) -> list[str]:
        """Which columns were passed over."""
        if not self.left_out:
            return []
        listed = ", ".join(map(quoted, list(self.left_out)[:6]))
        more = f" and {len(self.left_out) - 6:,} more" if len(self.left_out) > 6 else ""
        return [f"left out {listed}{more}; {setting('columns')} reads any column"]

    def order(self, wanted: tuple[str, ...]) -> tuple[list[Choice], set[str]]:
        """The series asked for by column, by asset or by both, and the names that were found."""
        index = self._index()
        hits = {name: index.get(name.strip()) or index.get(_loose(name), []) for name in wanted}
        by_label = [choice for found in hits.values() for how, choice in found if how == "label"]
        by_name = [choice for found in hits.values() for how, choice in found if how != "label"]
        owners = {choice.owner for choice in by_name}
        if by_label and len(self.groups) > 1:  # AAPL with Open means AAPL's open
            by_label, by_name = [c for c in by_label if c.owner in owners or not owners], []
        by_label = list(dict.fromkeys(by_label))
        counts: dict[tuple[str, ...], int] = defaultdict(int)
        for choice in by_label:
            counts[choice.owner] += 1
        for choice in by_label:
            alone = counts[choice.owner] == 1 and (choice.owner in self.single or self.long)
            choice.name, choice.notes = self._name(choice, choice.label, alone), []
            choice.asked = True
        for name, found in hits.items():
            if len(found) == 1 and found[0][0] == "remark":
                found[0][1].name = name
        chosen = list(dict.fromkeys(by_label + by_name))
        return chosen, {name for name, found in hits.items() if found}

    def _index(self) -> dict[str, list[tuple[str, Choice]]]:
        index = defaultdict(list)
        for choice in (choice for group in self.groups.values() for choice in group):
            position = f"column {choice.column.position}"
            for name in {choice.label, _loose(choice.label), position} - {""}:
                index[name].append(("label", choice))
        labels = set(index)
        for choice in self.defaults:
            given = {choice.name, *choice.owner}
            for name in (given | set(map(_loose, given))) - labels - {""}:
                index[name].append(("name", choice))
        taken = set(index)
        for choice in () if self.long else self.defaults:  # by its code, or a part of its heading
            for name in set(map(_loose, choice.column.remarks)) - taken:
                index[name].append(("remark", choice))
        return index

    def _usable(self, group: list[Choice]) -> list[Choice]:
        """Leave out text, row numbers, dummies and the like."""
        usable = [choice for choice in group if _is_series(choice)]
        if sum(bool(choice.column.sample) for choice in usable) < 2:
            usable = [choice for choice in usable if choice.column.sample] or usable
        usable = [choice for choice in usable if not _is_dummy(choice.column)] or usable
        return usable or [choice for choice in group if choice.column.has_numbers]

    def _choose(self, group: list[Choice]) -> list[tuple[Choice, str]]:
        """One series for each asset, with the label that is left to name it."""
        assets: dict[str, list[Choice]] = defaultdict(list)
        for choice in group:
            if choice.role:
                assets[choice.asset].append(choice)
        own = assets.get("", [])
        best = _best(own, self.kind)
        is_bar = {"high", "low"} <= {choice.role for choice in own}
        if len(group) - len(own) <= _FEW and self.kind != "level":
            is_bar = is_bar or self._has_open(best, own)
            group = self._without_parts(group, best, own)
            own = assets[""] = [choice for choice in own if choice in group]
        if best and (is_bar or self.long or words.key(best.label) == "obsvalue"):
            if not self.long and not {"high", "low"} <= {choice.role for choice in own}:
                self._remember_left_out(own)
            return [(_picked(best, group), best.label)]
        # AAPL_volume beside AAPL
        whole = {c.label for c in group if c.label and not c.role and self.kind != "level"}
        group = [c for c in group if c.asset not in whole or c.role in words.CHOICES]
        if len(group) - len(own) > _FEW:
            assets.pop("", None)
        elif len(group) > len(own):
            assets[""] = [choice for choice in own if choice.role not in ("open", "low")]
        labels = {choice: choice.label for choice in group}
        for asset, fields in assets.items():
            if len(fields) > 1 and (best := _best(fields, self.kind)):
                labels[_picked(best, fields)] = asset or best.label
                for other in set(fields) - {best}:
                    labels.pop(other, None)
        if group:
            self._remember_left_out(group)
        return list(labels.items())

    def _has_open(self, best: Choice | None, own: list[Choice]) -> bool:
        """Whether a column labelled open, high or low goes with this close, and is no ticker."""
        closes = [c for c in own if c.role in words.CHOICES[:3]] if best else []
        return any(
            follows(self.values(other.candidate), self.values(close.candidate))
            for close in closes
            for other in own
            if other.role in ("open", "high", "low")
        )

    def _without_parts(
        self, group: list[Choice], best: Choice | None, own: list[Choice]
    ) -> list[Choice]:
        """Leave out what only tells of one asset, such as its volume, under whatever label."""
        if best is None:  # beside one series under its own name; in capitals, VOL is a ticker
            counts = [c for c in own if c.role in ("volume", "size") and len(c.label) > 4]
            if 1 < len(group) <= _FEW / 2 and not self.long:
                first = self.values(group[0].candidate)
                counts += [c for c in group[1:] if is_size_of(self.values(c.candidate), first)]
            rest = [choice for choice in group if choice not in counts]
            return rest if len(rest) == 1 else group
        if best.role not in words.CHOICES[:3] or len(group) == len(own) or self.long:
            return group
        close = self.values(best.candidate)
        return [
            choice
            for choice in group
            if choice in own
            or choice.role in words.CHOICES[:3]
            or not is_part_of(self.values(choice.candidate), close, len(own) > 1)
        ]

    def _remember_left_out(self, usable: list[Choice]) -> None:
        owner = usable[0].owner
        for choice in set(self.groups[owner]) - {*usable, *self.realized[owner]}:
            known = words.key(choice.label) in _NO_SERIES or choice.column.has_dates
            if choice.label and not known and not self.long:
                self.left_out[choice.label] = None
        self.left_out = dict.fromkeys(sorted(self.left_out))

    def _name(self, choice: Choice, label: str, alone: bool) -> str:
        """The owner's name, the label, or both: whatever it takes to tell the series apart."""
        owner = " ".join(filter(None, choice.owner))
        if alone and (len(self.groups) > 1 or words.is_field(label) or not label):
            return owner or self.title
        label = label or f"column {choice.column.position}"
        return f"{owner} {label}".strip() if len(self.groups) > 1 else label


_NO_SERIES = words.ASIDES | words.ANY_DATE | set(words.IDENTIFIERS) | words.COUNTERS


def _loose(name: str) -> str:
    return " ".join(words.fold(name).replace("_", " ").split())


def _by_owner(candidates: list[Candidate]) -> dict[tuple[str, ...], list[Choice]]:
    """Find the level of labels that holds the fields, and group by the other levels."""
    levels = [set(level) for level in zip(*(c.labels for c in candidates), strict=False)]

    def share_of_fields(level: int) -> tuple[float, int]:
        roles = [words.split_label(label)[1] for label in levels[level] if words.is_field(label)]
        weight = sum(0.5 if role == "value" else 1 for role in roles)
        share = weight / max(len(levels[level] - {""}), 1)
        return share if share >= 0.2 and set(roles) & set(words.CHOICES) else 0, level

    fields = max(range(len(levels)), key=share_of_fields)
    others = [level for level in range(len(levels)) if level != fields]
    owners = [level for level in others if len(levels[level]) > 1] or others[:1]
    groups = defaultdict(list)
    for candidate in candidates:
        labels = candidate.labels
        owner = tuple(labels[level] for level in owners)
        groups[owner].append(Choice(candidate, owner, labels[fields]))
    return groups


def _is_series(choice: Choice) -> bool:
    column, key = choice.column, words.key(choice.label)
    if not column.sample:
        return bool(key) and key not in _NO_SERIES and not key.endswith("flags")
    if not column.has_numbers:  # a spoilt close is to be reported, not passed over for the open
        return words.is_field(choice.label) and choice.role in words.CHOICES
    if key in _NO_SERIES or (not key and column.position == 1):
        if not all(re.fullmatch(r"\d+(\.0)?", text) for text in column.sample):
            return True
        numbers = list(map(float, column.sample))
        return len(key) == 1 and numbers != sorted(numbers)  # x and t need not count rows
    return not column.has_dates


def _is_dummy(column: Column) -> bool:
    digits = {"0", "1", "0.0", "1.0"}
    if not column.sample or not set(column.sample) <= digits:
        return False
    texts = set(column.text.filter(column.present).unique().to_pylist())
    return len(texts) == 2 and texts <= digits


def _best(fields: list[Choice], kind: str | None) -> Choice | None:
    """The field to read; None where there is none, or two that are equally good."""
    by_key = {words.key(choice.label): choice for choice in fields if choice.column.sample}
    if kind != "price" and by_key.keys() & words.CRSP:  # whose prices are not adjusted
        for key in (key for key in words.ADJUSTED_RETURNS if key in by_key):
            return by_key[key]
    for role in ("return",) * (kind != "price" and "prc" in by_key) + words.CHOICES:
        found = [choice for choice in fields if choice.role == role and choice.column.sample]
        if len({words.key(re.sub(r"\(.*\)", "", choice.label)) for choice in found}) < len(found):
            return None
        if found:
            return min(found, key=lambda choice: "clos" not in words.key(choice.label))
    return None


def _picked(best: Choice, among: list[Choice]) -> Choice:
    if len(among) > 1:
        what = "adjusted close" if best.role == "adjusted" else best.role
        best.notes.append(f"read the {what}; choose another column with {setting('columns')}")
    return best
