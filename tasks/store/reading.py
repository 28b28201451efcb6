"""Read-only connections, which neither wait for a run nor hold one up."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from volspec.sql.schema import format_version, literal
from volspec.tasks.problems import UserError
from volspec.tasks.store import files

RESERVED_NAMES = ("", "main", "temp", "system", "memory", "_store")


@contextmanager
def connect(path: str | Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the database as it is now. Later runs do not change what it sees.

    It works on a temporary copy where DuckDB will not share the file: while a client has it open
    for writing, or beside a log that does not belong to it.

    Raises
    ------
    UserError
        If the file is missing, damaged, not volspec's, or from a later version.
    """
    with ExitStack() as stack:
        # duckdb.connect(file) would share this process's open instance, perhaps of an older file.
        connection = stack.enter_context(duckdb.connect(config=dict(files.OFFLINE)))
        connection.execute(f"USE {attach(connection, stack, Path(path), ours=True)}")
        yield connection


def attach(
    connection: duckdb.DuckDBPyConnection,
    stack: ExitStack,
    path: Path,
    name: str = "",
    ours: bool = False,
) -> str:
    """Attach a DuckDB file read-only, by default under its own name, and return that name quoted.

    A results database gets today's views. With ``ours``, any other file is refused.
    """
    path = path.expanduser()
    name = name or path.name.partition(".")[0]
    name = '"' + (name + "_db" if name.lower() in RESERVED_NAMES else name).replace('"', '""') + '"'
    try:
        if not files.has_content(path):
            advice = ": run a study first, or give --db" * ours
            raise UserError(f"there is no database at {path}{advice}")
        _open(connection, stack, path.resolve(), name)
        with connection.cursor() as inside:
            inside.execute(f"USE {name}")
            version = files.stored_format(inside, path) if ours or _is_ours(inside) else None
        if version == 0:
            raise UserError(f"{path} holds no results yet: run a study first")
        if version and version < format_version():
            connection.execute(f"DETACH {name}")
            _open(connection, stack, _upgraded(connection, stack, path), name)
    except duckdb.BinderException as error:
        raise UserError(f"{path}: {files.cause(error)}; attach it as NAME=FILE") from None
    except (OSError, duckdb.Error) as error:
        raise UserError(f"{path} cannot be read: {files.cause(error)}") from None
    return name


def _is_ours(connection: duckdb.DuckDBPyConnection) -> bool:
    schemas = "SELECT schema_name FROM duckdb_schemas() WHERE database_name = current_database()"
    return ("_store",) in connection.execute(schemas).fetchall()


def _open(connection: duckdb.DuckDBPyConnection, stack: ExitStack, path: Path, name: str) -> None:
    def read_only(file: Path) -> None:
        connection.execute(f"ATTACH {literal(file)} AS {name} (READ_ONLY)")

    try:
        read_only(path)
        return
    except duckdb.Error:
        copy = _scratch(connection, stack)
        files.snapshot(path, copy)
    try:
        read_only(copy)
    except duckdb.Error:
        files.log_of(copy).unlink(missing_ok=True)
        read_only(copy)


def _upgraded(connection: duckdb.DuckDBPyConnection, stack: ExitStack, path: Path) -> Path:
    """A copy of an older file with today's views. The file stays as it is until a run writes."""
    from volspec.tasks.store.database import WorkingCopy

    copy = WorkingCopy(path.resolve(), _scratch(connection, stack))
    copy.close()
    return copy.file


def _scratch(connection: duckdb.DuckDBPyConnection, stack: ExitStack) -> Path:
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="volspec-"))
    stack.callback(connection.close)  # Windows cannot remove a file that is open.
    return Path(folder) / "copy.duckdb"
