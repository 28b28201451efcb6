"""Which database a run without a study writes to, so that it displaces nobody's results."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from volspec.flows.cli.commands.options import DEFAULT_DATABASE
from volspec.tasks.problems import UserError


def studies_in(database: Path) -> list[str]:
    """What the runs in a database ran, the latest first. Raises ``UserError`` if it is not ours."""
    from volspec.tasks.store import connect

    if not database.exists():
        return []
    with connect(database) as connection:
        found = connection.execute("SELECT study FROM runs GROUP BY 1 ORDER BY max(run_id) DESC")
        return [study for (study,) in found.fetchall()]


def study_file_in(database: Path) -> str | None:
    """The study file whose results a database holds, if any."""
    try:
        return next((s for s in studies_in(database) if s.lower().endswith(".toml")), None)
    except UserError:
        return None  # The run says what is wrong with the file.


def free_database(name: str, is_taken: Callable[[Path], object]) -> Path:
    """The default database, or else the first that is named for ``name`` and is not taken."""
    stem = (
        f"{DEFAULT_DATABASE.stem}-{re.sub(r'[^0-9A-Za-z_-]+', '-', name).strip('-')[:60] or 'run'}"
    )
    others = (Path(stem + f"-{n}" * (n > 1) + ".duckdb") for n in itertools.count(1))
    return next(path for path in itertools.chain([DEFAULT_DATABASE], others) if not is_taken(path))
