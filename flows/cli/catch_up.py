"""Making up, once, for the scheduled refreshes that were missed while nothing served."""

from __future__ import annotations

import contextlib
import datetime as dt
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter

from volspec.flows.output.console import say
from volspec.flows.runtime.schedule import missed
from volspec.tasks.problems import UserError
from volspec.tasks.store import connect
from volspec.tasks.study import Schedule


def catch_up(deployment: UUID, schedule: Schedule, database: Path) -> None:
    """Queue one refresh if any was due since the last, in place of those that Prefect has kept."""
    now = dt.datetime.now(dt.UTC)
    last = _last_refresh(database)
    due = last and missed(schedule.cron, schedule.timezone, last, now.replace(tzinfo=None))
    if not due:
        return
    waiting = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": now},
            "tags": {"any_": ["auto-scheduled", "catch-up"]},
        }
    )
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_run_filter=waiting):
            for run in runs:
                client.delete_flow_run(run.id)
        client.create_flow_run_from_deployment(deployment, tags=["catch-up"])
    say(f"The refresh of {due:%Y-%m-%d %H:%M} UTC was missed, so one starts now")


def _last_refresh(database: Path) -> dt.datetime | None:
    with contextlib.suppress(UserError), connect(database) as connection:
        return connection.execute("SELECT max(started_at) FROM runs WHERE whole").fetchall()[0][0]
    return None
