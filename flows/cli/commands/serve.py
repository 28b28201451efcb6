"""``volspec serve``: the Prefect UI and the study's schedule."""

from pathlib import Path
from typing import Annotated
from uuid import UUID

import typer

from volspec.flows.cli.commands.options import Database, Workers


def serve(
    study: Annotated[Path, typer.Argument(help="The study, as `volspec init` writes it.")],
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            help="The UI's port on 127.0.0.1; 0 takes any free one. Unused with PREFECT_API_URL.",
        ),
    ] = 4200,
    workers: Workers = None,
    db: Database = None,
) -> None:
    """Refresh a study on its schedule, and rerun series from the Prefect UI."""
    from volspec.flows.output.console import as_a_log
    from volspec.flows.runtime.cluster import parse_workers
    from volspec.flows.runtime.prefect_api import prefect_api
    from volspec.tasks.study import load_study

    parse_workers(workers)
    loaded = load_study(study)
    parameters = {"database": str(db.resolve()) if db else "", "workers": workers or ""}
    when = (
        f"{loaded.schedule.cron} ({loaded.schedule.timezone})"
        if loaded.schedule
        else 'none; start runs from the UI, or add  schedule = { cron = "30 18 * * 1-5" }'
    )
    with prefect_api(ui_port=port) as api:
        from volspec.flows.cli.scheduler import deployment_page, serve_study

        def announce(deployment: UUID) -> None:
            print(
                f"Serving {study}. Ctrl-C stops.\n"
                f"  Prefect UI  {api.ui_url}\n"
                f"  Rerun       {deployment_page(api.ui_url, deployment)}\n"
                f"  Schedule    {when}",
                flush=True,
            )

        with as_a_log():
            serve_study(study, loaded, parameters, announce)
