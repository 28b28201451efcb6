"""``volspec prune``: trim the history."""

from datetime import datetime
from typing import Annotated

import typer

from volspec.flows.cli.commands.options import Database, existing_database
from volspec.tasks.problems import UserError


def prune(
    keep: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Keep the last N runs.")
    ] = None,
    before: Annotated[
        datetime | None,
        typer.Option(
            metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Remove runs from before this day."
        ),
    ] = None,
    track_record: Annotated[
        bool,
        typer.Option("--track-record", help="Also remove the outlooks that those runs issued."),
    ] = False,
    db: Database = None,
) -> None:
    """Remove old runs from the history. The latest results and the track record stay."""
    from rich.filesize import decimal

    from volspec.flows.output.console import count
    from volspec.tasks import store

    if keep is None and before is None:
        raise UserError("say what to remove: --keep N, or --before YYYY-MM-DD")
    day = before.date() if before else None
    done = store.prune(existing_database(db), keep, day, track_record=track_record)
    print(
        f"Removed {count(done.removed, 'run')} and kept {done.kept:,}. "
        f"The file went from {decimal(done.bytes_before)} to {decimal(done.bytes_after)}."
    )
