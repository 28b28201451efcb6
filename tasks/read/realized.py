"""Find each series' column of realized variances."""

from __future__ import annotations

from collections.abc import Mapping

from volspec.tasks.problems import UserError
from volspec.tasks.read import words
from volspec.tasks.read.choose import Choice, Menu
from volspec.tasks.read.table import no_such, quoted
from volspec.tasks.series import DatedSeries

Wanted = str | Mapping[str, str]


def is_realized(label: str, wanted: Wanted) -> bool:
    """Whether a label is one that was asked for: ``rv5`` itself, ``AAPL_rv5`` or ``rv5.AAPL``."""
    if isinstance(wanted, str):
        return words.asset_beside(label, wanted) is not None
    return words.key(label) in map(words.key, wanted.values())


def pair(chosen: list[Choice], menu: Menu, wanted: Wanted, origin: str) -> dict[Choice, Choice]:
    """The column of each chosen series that has one."""
    pairs = {}
    by_name = {} if isinstance(wanted, str) else {words.key(k): v for k, v in wanted.items()}
    for choice in chosen:
        columns = menu.realized.get(choice.owner, [])
        names = {words.key(choice.name), words.key(choice.label), words.key(choice.asset)} - {""}
        if not isinstance(wanted, str):
            labels = {words.key(by_name[name]) for name in names & by_name.keys()}
            found = [column for column in columns if words.key(column.label) in labels]
        else:
            assets = {c: words.key(words.asset_beside(c.label, wanted) or "") for c in columns}
            found = [column for column in columns if assets[column] in names]
            if (
                not found
                and "" in assets.values()
                and _stands_alone(choice, chosen, origin, wanted)
            ):
                found = [column for column in columns if not assets[column]]
        if found:
            pairs[choice] = found[0]
    return pairs


def check_found(wanted: Wanted, series: list[DatedSeries], offered: list[str], origin: str) -> None:
    """Refuse a column, or a series, that was named and that the file does not have."""
    if not isinstance(wanted, str):
        known = set(map(words.key, offered))
        for name, label in wanted.items():
            for thing, text in (("column", label), ("series", name)):
                if words.key(text) not in known:
                    raise no_such(thing, text, offered, origin)
    elif not any(is_realized(label, wanted) for label in offered):
        raise no_such("column", wanted, offered, origin)
    elif not any(one.error or (one.realized and one.realized.column) for one in series):
        raise UserError(f"{origin}: no column {quoted(wanted)} is named for one of the series")


def _stands_alone(choice: Choice, chosen: list[Choice], origin: str, wanted: str) -> bool:
    """Whether a column that names no asset is this series': its table's only one, or its close."""
    rivals = [other for other in chosen if other.owner == choice.owner]
    fields = [other for other in rivals if words.is_field(other.label)]
    if len(rivals) > 1 and len(fields) != 1:
        raise UserError(
            f"{origin}: {quoted(wanted)} may be the realized variance of any of {len(rivals):,} "
            f'series; say whose, as in realized = {{ "{choice.name}" = "{wanted}" }}'
        )
    return len(rivals) == 1 or choice in fields
