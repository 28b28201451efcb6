"""``volspec status``: the last refresh's health, for a person or a monitor."""

from __future__ import annotations

import datetime as dt
import re
from pathlib import Path
from typing import Annotated

import typer

from volspec.flows.cli.commands.options import Database, existing_database
from volspec.tasks.problems import UserError

# The time that a scheduled refresh has to finish.
_GRACE = dt.timedelta(hours=2)
_UNITS = ("seconds", "minutes", "hours", "days", "weeks")


def status(
    study: Annotated[
        Path | None, typer.Argument(help="A study, for its database and its webhook.")
    ] = None,
    max_age: Annotated[
        str | None,
        typer.Option(
            metavar="AGE",
            help="The oldest that the last refresh may be, such as 3d or 26h. Default: none of "
            "the schedule's refreshes may be missing.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a program.")] = False,
    send: Annotated[
        bool, typer.Option("--send", help="Also post the answer to the study's webhook.")
    ] = False,
    db: Database = None,
) -> None:
    """Show the last refresh, its data's dates and its problems. Exit with 1 if one should look."""
    from volspec.flows.output.document import show
    from volspec.flows.output.status import read_status
    from volspec.flows.runtime.schedule import missed

    oldest = None if max_age is None else _age(max_age)
    loaded = None
    if study:
        from volspec.tasks.study import load_study

        loaded = load_study(study)
    if send and not (loaded and loaded.alerts.webhook):
        raise UserError("--send needs a study with a webhook in [alerts]")
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    database = existing_database(db or (loaded.database if loaded else None))
    found, schedule = read_status(database, now, oldest)
    if schedule and oldest is None:
        due = missed(schedule["cron"], schedule["timezone"], found.run["started_at"], now - _GRACE)
        if due:
            found.concerns.insert(0, f"the refresh of {due:%Y-%m-%d %H:%M} UTC is missing")
    if as_json:
        print(found.to_json())
    else:
        show(found.blocks())
    if send and loaded:
        from volspec.tasks.webhook import post

        post(loaded.alerts, [f"volspec, {loaded.name}: {found.headline}"], {})
    if found.concerns:
        raise typer.Exit(1)


def _age(text: str) -> dt.timedelta:
    if parts := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([a-z]+)\s*", text.lower()):
        for unit in _UNITS:
            if unit.startswith(parts[2]):
                return dt.timedelta(**{unit: float(parts[1])})
    raise UserError(f"--max-age: {text!r} is not an age; write one such as 3d, 26h or 90m")
