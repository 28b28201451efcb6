"""The private copy of the database that the writer changes, through SQLAlchemy."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import sqlalchemy as sa
from duckdb_sqlalchemy import ConnectionWrapper

import volspec
from volspec.sql.schema import Comments, Migration, literal, migrations
from volspec.tasks.store import blank, files

SETTINGS: dict[str, Any] = {
    **files.OFFLINE,
    "storage_compatibility_version": files.STORAGE_VERSION,
    "memory_limit": "768MB",
    "threads": min(4, os.cpu_count() or 1),
    "checkpoint_threshold": "1GB",
}
# Compaction rewrites the file, so it waits until this share and this many blocks are empty.
FREE_SHARE = 0.3
FREE_BLOCKS = 8

# A view's text is left out: DuckDB does not always write it the same way.
_OBJECTS = """
    SELECT 'table', schema_name, table_name, sql, comment FROM duckdb_tables() WHERE {0}
    UNION ALL SELECT 'view', schema_name, view_name, '', comment FROM duckdb_views() WHERE {0}
    UNION ALL SELECT 'index', schema_name, index_name, sql, comment FROM duckdb_indexes() WHERE {0}
    UNION ALL SELECT 'sequence', schema_name, sequence_name, sql, comment
        FROM duckdb_sequences() WHERE {0}
    ORDER BY ALL
"""
_RELATIONS = """
    SELECT lower(table_name), CASE table_type WHEN 'VIEW' THEN 'VIEW' ELSE 'TABLE' END
    FROM information_schema.tables
    WHERE table_catalog = current_database() AND table_schema = 'main'
"""


class WorkingCopy:
    """A copy of the published file, brought up to today's format.

    Attributes
    ----------
    signature : that of the published file when it was copied.
    log_rejected : whether a log lay beside that file which DuckDB could not apply to it.
    renamed : a user's tables and views whose names an upgrade took, with their new names.
    """

    def __init__(self, published: Path, file: Path) -> None:
        self.file = file
        self.renamed: dict[str, str] = {}
        self.signature = files.snapshot(published, file)
        copied = file.exists()
        self.log_rejected = not copied and files.log_of(published).exists()
        self._engine = sa.create_engine("duckdb://", creator=self._open, poolclass=sa.NullPool)
        if not (copied and self._upgrade(published)):
            self._create()

    def execute(self, sql: str, **parameters: Any) -> sa.CursorResult[*tuple[Any, ...]]:
        """Run one statement with ``:named`` parameters."""
        return self._connection.execute(sa.text(sql), parameters)

    def rows(self, sql: str, **parameters: Any) -> list[dict[str, Any]]:
        """The rows of a query, by column name."""
        return [dict(row) for row in self.execute(sql, **parameters).mappings()]

    def arrow(self, sql: str) -> pa.Table:
        """The result of a long query."""
        return self._driver.sql(sql).to_arrow_table()

    def next_id(self, table: str, column: str) -> int:
        """One more than the highest number in a column."""
        return self.execute(f"SELECT coalesce(max({column}), 0) + 1 FROM {table}").scalar_one()

    def insert(self, table: str, rows: pa.Table | Sequence[Mapping[str, Any]]) -> None:
        """Append rows by column name. In mappings, NaN and missing keys become NULL."""
        if len(rows):
            rows = rows if isinstance(rows, pa.Table) else to_arrow(rows)
            self.using(rows, f"INSERT INTO _store.{table} BY NAME SELECT * FROM incoming")

    def using(self, rows: pa.Table, sql: str, **parameters: Any) -> None:
        """Run a statement that reads these rows as the table ``incoming``."""
        self._driver.register("incoming", rows)
        self.execute(sql, **parameters)
        self._driver.unregister("incoming")

    def commit(self) -> None:
        """End the transaction, which frees the memory that its rows take."""
        self._connection.commit()

    @cached_property
    def result_tables(self) -> list[str]:
        """The tables whose rows belong to one result each."""
        names = self.execute(
            """SELECT table_name FROM duckdb_tables() WHERE schema_name = '_store'
            AND sql LIKE '%(result_id INTEGER%' AND table_name <> 'results'"""
        )
        return list(names.scalars())

    def close(self, compact: bool | None = False) -> None:
        """Merge everything into the file and close it.

        Compaction gives the space of deleted rows back to the disk. None does it when worthwhile.
        """
        self.commit()
        self._driver.execute("CHECKPOINT")
        if compact is None:
            [(total, free)] = self._driver.execute(
                "SELECT total_blocks, free_blocks FROM pragma_database_size()"
            ).fetchall()
            compact = free >= max(FREE_BLOCKS, FREE_SHARE * total)
        packed = self.file.with_name("packed.duckdb")
        whole = compact and self._copy_to(packed)
        self._connection.close()
        if whole and packed.stat().st_size < self.file.stat().st_size:
            packed.replace(self.file)
        files.remove(packed)

    def discard(self) -> None:
        """Close and delete the copy, in whatever state it is."""
        if not self._connection.closed:
            self._connection.invalidate()
            self._connection.close()
        files.remove(self.file)

    @property
    def _driver(self) -> Any:
        return self._connection.connection.driver_connection

    def _open(self) -> ConnectionWrapper:
        return ConnectionWrapper(duckdb.connect(self.file, config=dict(SETTINGS)))

    def _upgrade(self, published: Path) -> bool:
        """Open the copy and apply the migrations that it lacks. False if it holds nothing."""
        self._connection = self._connect()
        try:
            if version := files.stored_format(self._driver, published):
                self._migrate(version)
                return True
        except BaseException:
            self.discard()
            raise
        # An empty file that a client made may have a storage version too new for other clients.
        self.discard()
        return False

    def _create(self) -> None:
        restored = blank.restore(self.file)
        self._connection = self._connect()
        if not restored:
            try:
                self._migrate(0)
                self._driver.execute("CHECKPOINT").fetchall()
            except BaseException:
                self.discard()
                raise
            blank.save(self.file)

    def _connect(self) -> sa.Connection:
        try:
            return self._engine.connect()
        except sa.exc.DBAPIError:
            if not files.log_of(self.file).exists():
                raise
        files.log_of(self.file).unlink()
        self.log_rejected = True
        return self._engine.connect()

    def _migrate(self, version: int) -> None:
        for migration in migrations():
            if migration.version > version:
                self._connection.begin()
                foreign = self._make_room(migration)
                self._driver.execute(migration.sql)
                self._driver.execute(";".join(migration.comments(self._comments(), foreign)))
                self.execute(
                    "INSERT INTO _store.format VALUES (:version, :by)",
                    version=migration.version,
                    by=volspec.__version__,
                )
                self.commit()

    def _make_room(self, migration: Migration) -> list[str]:
        """Rename a user's relations whose names a migration needs; return those that may stay."""
        kinds = dict(self._driver.execute(_RELATIONS).fetchall())
        taken = {name: yields for name, yields in migration.new_names.items() if name in kinds}
        for name in (name for name, yields in taken.items() if not yields):
            free = f"{name}_own"
            while free in kinds:
                free += "_"
            self._driver.execute(f"ALTER {kinds[name]} {name} RENAME TO {free}")
            self.renamed[name] = free
        return [name for name, yields in taken.items() if yields]

    def _comments(self) -> Comments:
        catalogue: dict[str, dict[str, str | None]] = {}
        for schema, relation, column, comment in self.execute(
            """SELECT schema_name, table_name, column_name, comment FROM duckdb_columns()
            WHERE database_name = current_database()"""
        ):
            name = relation if schema == "main" else f"{schema}.{relation}"
            catalogue.setdefault(name, {})[column] = comment
        return catalogue

    def _copy_to(self, target: Path) -> bool:
        """Rewrite the database into a new file, and say whether every object arrived."""
        files.remove(target)
        run = self._driver.execute
        try:
            run(f"ATTACH {literal(target)} AS packed (STORAGE_VERSION '{files.STORAGE_VERSION}')")
            run(f'COPY FROM DATABASE "{self.file.stem}" TO packed')
            run("CHECKPOINT packed")
            old = run(_OBJECTS.format("database_name = current_database()")).fetchall()
            return old == run(_OBJECTS.format("database_name = 'packed'")).fetchall()
        except duckdb.Error:
            return False  # No room for a third copy, or a user's object that DuckDB cannot copy.


def to_arrow(rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Rows as an Arrow table, with NULL for NaN and for a key that a row lacks."""
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table(
        {name: pa.array([row.get(name) for row in rows], from_pandas=True) for name in names}
    )
