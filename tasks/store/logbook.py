"""What cannot be in the database, in a small file beside it: ``NAME.status``.

A refresh that stores nothing leaves the database as it was, and alerts are sent only once their run
is published.
"""

from __future__ import annotations

import contextlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass
class Logbook:
    """Times are UTC in ISO form.

    Attributes
    ----------
    failure, failed_at : why and when the last refresh stored nothing, until one is stored.
    failure_sent : whether the webhook has had that failure.
    sent_until : the time of the last run whose alerts the webhook has had.
    unsent : why it has not had later ones.
    """

    failure: str | None = None
    failed_at: str | None = None
    failure_sent: bool = False
    sent_until: str | None = None
    unsent: str | None = None

    @classmethod
    def of(cls, database: Path) -> Logbook:
        """A database's logbook; an empty one if it is missing or unreadable."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            return cls(**json.loads(_path(database).read_bytes()))
        return cls()

    def save(self, database: Path) -> None:
        """Replace the file, where the folder can be written. An empty logbook has no file."""
        path = _path(database)
        partial = path.with_name(f"{path.name}.{os.getpid()}")
        with contextlib.suppress(OSError):
            if self == Logbook():
                path.unlink(missing_ok=True)
                return
            try:
                partial.write_text(json.dumps(asdict(self)), encoding="utf-8")
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


def _path(database: Path) -> Path:
    database = database.expanduser().resolve()
    return database.with_name(database.name + ".status")
