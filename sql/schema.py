"""The database's schema: numbered migrations, and the comments that they give to the catalogue.

A migration is the files ``migrations/NNN_*.sql`` with one number, in the order of their names.
A released one is never edited. The text is the only place where the schema is written down:

- the ``--`` lines directly above a ``CREATE`` become the table's or view's ``COMMENT``;
- a ``--`` remark after a column, or after the ``ADD COLUMN`` that makes it, becomes that column's;
- a view's other columns take the comment of the same column in the first relation that it reads.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

MIGRATIONS = Path(__file__).with_name("migrations")

Comments = Mapping[str, Mapping[str, str | None]]
"""Each relation's columns with their comments. Relations outside ``main`` have their schema."""

_CREATE = re.compile(
    r"((?:^--.*\n)*)^CREATE (OR REPLACE )?(TABLE|VIEW) (IF NOT EXISTS )?([\w.]+)((?s:.*?));$",
    re.MULTILINE,
)
_ADDED_COLUMN = re.compile(r"^ALTER TABLE ([\w.]+) ADD COLUMN (\w+) .*; -- (.+)$", re.MULTILINE)
_TABLE_COLUMN = re.compile(r'^ +"?(\w+)"? .* -- (.+)$', re.MULTILINE)
_VIEW_COLUMN = re.compile(r"(\w+),? -- (.+)$", re.MULTILINE)
_SOURCE = re.compile(r"\b(?:FROM|JOIN) ([\w.]+)")


@dataclass(frozen=True)
class Migration:
    """The SQL that takes a file from the format before ``version`` to that format."""

    version: int
    sql: str

    @property
    def new_names(self) -> dict[str, bool]:
        """The relations that it adds, and whether each yields to a user's own of that name."""
        found = _CREATE.findall(self.sql)
        return {name: bool(yields) for _, replaces, _, yields, name, _ in found if not replaces}

    def comments(self, catalogue: Comments, foreign: Collection[str] = ()) -> Iterator[str]:
        """The ``COMMENT ON`` statements, given the catalogue after ``sql`` has run.

        The ``foreign`` relations are a user's, and are left alone.
        """
        known = {relation: dict(columns) for relation, columns in catalogue.items()}
        for name, column, remark in _ADDED_COLUMN.findall(self.sql):
            known[name][column] = remark
            yield f'COMMENT ON COLUMN {name}."{column}" IS {literal(remark)}'
        for above, _, kind, _, name, body in _CREATE.findall(self.sql):
            if name in foreign:
                continue
            summary = " ".join(line.removeprefix("-- ") for line in above.splitlines())
            yield f"COMMENT ON {kind} {name} IS {literal(summary)}"
            own = dict((_TABLE_COLUMN if kind == "TABLE" else _VIEW_COLUMN).findall(body))
            sources = [own, *(known.get(source, {}) for source in _SOURCE.findall(body))]
            for column in known[name]:
                if comment := _first(source.get(column) for source in sources):
                    known[name][column] = comment
                    yield f'COMMENT ON COLUMN {name}."{column}" IS {literal(comment)}'


def migrations() -> list[Migration]:
    """Every migration, oldest first."""
    texts: dict[int, str] = {}
    for path in sorted(MIGRATIONS.glob("[0-9]*.sql")):
        version = int(path.name.partition("_")[0])
        texts[version] = texts.get(version, "") + path.read_text(encoding="utf-8") + "\n"
    return [Migration(version, sql) for version, sql in texts.items()]


def format_version() -> int:
    """The format that this version of volspec writes, and the newest that it reads."""
    return migrations()[-1].version


def literal(text: object) -> str:
    """Text as an SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def _first(comments: Iterable[str | None]) -> str | None:
    return next(filter(None, comments), None)
