"""``volspec report``: the last run as one HTML file."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from volspec.flows.cli.commands.options import Database, existing_database
from volspec.flows.cli.destination import destination, spare_database


def report(
    db: Database = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Default: the database's name, in .html."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Give only this series a section. Repeat for more."),
    ] = None,
) -> None:
    """Write one self-contained HTML file with the verdicts and their evidence."""
    database = existing_database(db)
    out = out or database.with_suffix(".html")
    spare_database(out, database)

    from volspec.flows.output.console import compiling, printable, waiting
    from volspec.tasks.report import render_report
    from volspec.tasks.store import connect

    with (
        connect(database) as connection,
        destination(out, binary=True) as stream,
        compiling(),
        waiting("Writing the report"),
    ):
        size = stream.write(render_report(connection, series or ()).encode())
    print(printable(f"Wrote {out} ({size / 1e6:.1f} MB). Open it in a browser."))
