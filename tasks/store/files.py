"""The database as a file: recognising it, copying it while others have it open, replacing it."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from volspec.sql.schema import format_version
from volspec.tasks.problems import UserError

COPY_ATTEMPTS = 10
STORAGE_VERSION = "v1.0.0"
OFFLINE = {"autoinstall_known_extensions": "false"}

Signature = tuple[tuple[int, int, int] | None, ...]


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the changes that a client has not yet merged into the file."""
    return path.with_name(path.name + ".wal")


def has_content(path: Path) -> bool:
    """Whether there is a DuckDB file here. Anything else but an empty file is refused."""
    if not path.exists():
        return False
    if not path.is_file():
        raise UserError(f"{path} is not a file: give the database a file name, with --db")
    with path.open("rb") as file:
        head = file.read(12)
    if head and head[8:] != b"DUCK":
        raise UserError(f"{path} is not a DuckDB file, and was left untouched: choose another --db")
    return bool(head)


def stored_format(connection: Any, path: Path) -> int:
    """The open file's format version, or 0 if it is empty. Foreign and later ones are refused."""
    [(ours, objects)] = connection.execute(
        """SELECT count(CASE WHEN schema_name = '_store' AND name = 'format' THEN 1 END), count(*)
        FROM (
            SELECT database_name, schema_name, table_name AS name FROM duckdb_tables()
            UNION ALL SELECT database_name, schema_name, view_name FROM duckdb_views()
        ) WHERE database_name = current_database()"""
    ).fetchall()
    if not objects:
        return 0
    if not ours:
        raise UserError(
            f"{path} is not a volspec database, and was left untouched: choose another --db"
        )
    [(version,)] = connection.execute("SELECT max(version) FROM _store.format").fetchall()
    if version > format_version():
        raise UserError(
            f"{path} has format {version} from a later volspec, and was left untouched: "
            f"this version reads up to format {format_version()}, so upgrade volspec"
        )
    return version


def signature(path: Path) -> Signature:
    """What changes whenever the file or its log does."""
    return tuple(_stamp(file) for file in (path, log_of(path)))


def snapshot(path: Path, target: Path) -> Signature:
    """Copy the file and its log as they are at one moment, and return their signature then."""
    for _ in range(COPY_ATTEMPTS):
        before = signature(path)
        remove(target)
        if has_content(path):
            shutil.copyfile(path, target)
            try:
                shutil.copyfile(log_of(path), log_of(target))
            except FileNotFoundError:
                remove(log_of(target))
        if signature(path) == before:
            return before
    raise UserError(f"{path} is being changed by another program: try again when it has finished")


def remove(path: Path) -> None:
    """Delete a scratch database and its log."""
    path.unlink(missing_ok=True)
    log_of(path).unlink(missing_ok=True)


def claim_folder(folder: Path) -> bool:
    """Make or take over a private folder, and say whether only this user can have written in it.

    A network share may show one owner for everybody's files, and then there is no telling.
    """
    with contextlib.suppress(FileExistsError):
        folder.mkdir(mode=0o700)
        return True
    owner = folder.stat().st_uid
    if not hasattr(os, "getuid") or owner == os.getuid():
        return True
    probe = Path(tempfile.mkdtemp(prefix=folder.name, dir=folder.parent))
    try:
        if owner != probe.stat().st_uid:
            raise UserError(f"{folder} is left from another user's run: remove it")
    finally:
        probe.rmdir()
    return False


def copy_permissions(path: Path, target: Path) -> None:
    """Give a file another's mode and group, where the file system lets them be set."""
    with contextlib.suppress(OSError):
        shutil.copymode(path, target)
    with contextlib.suppress(OSError, AttributeError):
        os.chown(target, -1, path.stat().st_gid)


def open_for_writing_elsewhere(path: Path) -> bool:
    """Whether another process has the file open with DuckDB's write lock."""
    if sys.platform == "win32" or not path.exists():
        return False
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if sys.platform == "win32":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares have no such call
            raise
    finally:
        os.close(descriptor)


def cause(error: BaseException) -> str:
    """The first line of what the system or DuckDB said."""
    error = getattr(error, "orig", None) or error
    return getattr(error, "strerror", None) or str(error).partition("\n")[0]


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
