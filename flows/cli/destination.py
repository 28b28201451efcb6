"""Where a command's output goes."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from volspec.tasks.problems import UserError


def spare_database(out: Path | None, database: Path) -> None:
    """Refuse to write over the results."""
    if out is not None and out.exists() and out.samefile(database):
        raise UserError(f"{out}: --out names the database itself")


@contextmanager
def destination(out: Path | None, binary: bool) -> Iterator[IO[Any]]:
    """Standard output, or a file that replaces ``out`` only once it is whole."""
    if out is None:
        if binary and sys.stdout.isatty():
            raise UserError("Parquet is not for a terminal; add --out FILE.parquet")
        yield sys.stdout.buffer if binary else sys.stdout
        return
    in_place = out.exists() and not out.is_file()  # A pipe or a device.
    path = out if in_place else out.resolve().with_name(f".{out.name}.partial")
    try:
        stream: IO[Any] = (
            path.open("wb") if binary else path.open("w", encoding="utf-8", newline="")
        )
    except OSError as error:
        raise UserError(f"{out}: {error.strerror}") from None
    try:
        with stream:
            yield stream
        if not in_place:
            path.replace(out.resolve())
    finally:
        if not in_place:
            path.unlink(missing_ok=True)
