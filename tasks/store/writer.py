"""The one writer: take the lock, change a copy, and put it in the database's place in one step."""

from __future__ import annotations

import contextlib
import datetime as dt
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import duckdb
import filelock
import sqlalchemy as sa

from volspec.tasks.problems import Problem, UserError
from volspec.tasks.store import files
from volspec.tasks.store.database import WorkingCopy

WRITE_ATTEMPTS = 5
T = TypeVar("T")


def now() -> dt.datetime:
    """The time as the database keeps it: UTC, without a zone."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


@contextlib.contextmanager
def open_writer(
    database: str | Path, on_wait: Callable[[], None] | None = None
) -> Iterator[Writer]:
    """Wait for the database's lock, and yield its writer. ``on_wait`` is called before a wait."""
    path = Path(database).expanduser().resolve()
    if "?" in str(path):
        raise UserError(f"{path}: DuckDB cannot write to a path with '?' in it; choose another")
    lock = filelock.FileLock(path.with_name(path.name + ".lock"), thread_local=False)
    with disk_errors(path):
        if files.has_content(path) and not os.access(path, os.W_OK):
            raise UserError(f"{path} is read-only, and was left untouched")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            if on_wait:
                on_wait()
            lock.acquire()
    with contextlib.ExitStack() as stack:
        stack.callback(lock.release)
        writer = Writer(path)
        stack.callback(writer.clean_up)
        with disk_errors(path):
            writer.start()
        yield writer


@contextlib.contextmanager
def disk_errors(path: Path) -> Iterator[None]:
    """Turn a full disk, a missing permission or a damaged file into one line."""
    try:
        yield
    except (OSError, duckdb.Error, sa.exc.DBAPIError) as error:
        raise UserError(
            f"{path} could not be updated, and is as it was: {files.cause(error)}"
        ) from error


class Writer:
    """The holder of a database's lock.

    Attributes
    ----------
    folder : the private folder beside the database, for the copy and the journal.
    copy : the working copy. Reading it tells what is published.
    """

    copy: WorkingCopy

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.with_name(path.name + ".work")
        self.journal = self.folder / "journal"
        self._file = self.folder / "working.duckdb"
        self._merged_log = self.folder / "merged.wal"

    def start(self) -> None:
        """Tidy up after a writer that was killed, and make the working copy."""
        if not files.claim_folder(self.folder) and self.journal.exists():
            shutil.rmtree(self.journal)  # Loading a stranger's pickles would run their code.
        self._settle_log()
        self.copy = WorkingCopy(self.path, self._file)

    def publish(self, write: Callable[[WorkingCopy], T], compact: bool = False) -> T:
        """Apply ``write`` to the copy, and make that the database.

        Clients do not know our lock. If one has changed the file since it was copied, it is
        copied and written again, so that the change survives.
        """
        with disk_errors(self.path):
            for _ in range(WRITE_ATTEMPTS):
                if self._is_current():
                    written = write(self.copy)
                    # Compaction renumbers rows, which the log of an open client refers to.
                    held = files.open_for_writing_elsewhere(self.path)
                    self.copy.close(compact or (False if held else None))
                    files.flush(self._file)
                    if self._is_current():
                        self._replace()
                        return written
                self.copy.discard()
                self.copy = WorkingCopy(self.path, self._file)
        raise UserError(f"{self.path} is being changed by another program, and was not updated")

    def warnings(self) -> list[Problem]:
        """What the user should know about other clients of the file."""
        messages = [
            f"your own {name} is now named {free}, since volspec has a new view of that name"
            for name, free in self.copy.renamed.items()
        ]
        if self.copy.log_rejected:
            messages.append(
                f"{files.log_of(self.path).name} does not belong to the database, "
                f"and was set aside as {self._stray_log().name}"
            )
        if files.open_for_writing_elsewhere(self.path):
            messages.append(
                f"another program has {self.path.name} open for writing: until it reconnects it "
                "sees the earlier results, and what it writes from now on may be lost"
            )
        return [Problem(None, "store", "warning", message) for message in messages]

    def clean_up(self) -> None:
        """Remove the copy, and the folder unless it holds work to resume."""
        self._settle_log()
        if hasattr(self, "copy"):
            self.copy.discard()
        with contextlib.suppress(OSError):
            files.remove(self._file)
            files.remove(self.folder / "packed.duckdb")
            shutil.rmtree(f"{self._file}.tmp", ignore_errors=True)
            self.folder.rmdir()

    def _is_current(self) -> bool:
        return files.signature(self.path) == self.copy.signature

    def _replace(self) -> None:
        if self.path.exists():
            files.copy_permissions(self.path, self._file)
        # A log beside the new file would be applied to it a second time.
        log = files.log_of(self.path)
        if log.exists():
            log.replace(self._stray_log() if self.copy.log_rejected else self._merged_log)
        self._file.replace(self.path)
        with contextlib.suppress(OSError):  # some file systems cannot flush a folder
            files.flush(self.path.parent)

    def _settle_log(self) -> None:
        """Drop the log that was moved away if its changes were published, or else put it back."""
        if self._merged_log.exists():
            if self._file.exists() and not files.log_of(self.path).exists():
                self._merged_log.replace(files.log_of(self.path))
            self._merged_log.unlink(missing_ok=True)

    def _stray_log(self) -> Path:
        log = files.log_of(self.path)
        written = dt.datetime.fromtimestamp(log.stat().st_mtime, dt.UTC)
        return log.with_name(f"{log.name}.stray-{written:%Y%m%dT%H%M%S}")
