"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from volspec.tasks.problems import UserError

DEFAULT_DATABASE = Path("volspec.duckdb")

Database = Annotated[
    Path | None,
    typer.Option(
        "--db",
        metavar="PATH",
        help="The results database. Default: the study's, else volspec.duckdb.",
    ),
]
Workers = Annotated[
    str | None,
    typer.Option(
        metavar="N|ADDRESS",
        help="A number of Dask worker processes, or a running scheduler's address such as "
        "tcp://host:8786. Default: one per core, and none for a small job.",
    ),
]
Direct = Annotated[
    bool,
    typer.Option("--direct", help="Run the same steps in this process, without Prefect or Dask."),
]


def existing_database(chosen: Path | None) -> Path:
    """Return the database to read, or say which ones there are."""
    path = chosen or DEFAULT_DATABASE
    if path.exists():
        return path
    others = ", ".join(sorted(str(other) for other in path.parent.glob("*.duckdb"))[:5])
    advice = f"name one with --db: {others}" if others else "`volspec run` or `demo` makes one"
    raise UserError(f"{path}: no such database; {advice}")
