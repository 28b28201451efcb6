"""Serve a study: register its deployment, and start the runs that Prefect schedules."""

import asyncio
import hashlib
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, cast
from uuid import UUID

import httpx
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from volspec import __version__
from volspec.flows.cli.catch_up import catch_up
from volspec.flows.output.console import say
from volspec.flows.refresh import refresh
from volspec.flows.runtime.environment import children_deaf_to_ctrl_c
from volspec.tasks.problems import UserError
from volspec.tasks.study import Study

_POLL_SECONDS = 1
_SECONDS_TO_CANCEL = 40


def deployment_name(path: Path) -> str:
    """Return the file's name, with a mark that tells it from a namesake in another folder."""
    stem = re.sub(r"[^\w-]+", "-", path.stem)
    return f"{stem}-{hashlib.sha256(bytes(path.resolve())).hexdigest()[:4]}"


def deployment_page(ui_url: str, deployment: UUID) -> str:
    """Return the deployment's address in the server's default UI, where it has two."""
    try:
        settings = httpx.get(f"{ui_url}/ui-settings").json()
        base = httpx.URL(ui_url).join(settings[f"{settings['default_ui']}_base_url"])
    except (httpx.HTTPError, ValueError, KeyError, TypeError):
        base = httpx.URL(get_current_settings().ui_url or ui_url).copy_with(userinfo=b"")
    return f"{str(base).rstrip('/')}/deployments/deployment/{deployment}"


def serve_study(
    path: Path, study: Study, parameters: dict[str, Any], announce: Callable[[UUID], None]
) -> None:
    """Run the study's scheduled runs and the UI's reruns, one at a time, until Ctrl-C.

    ``parameters`` are the run form's defaults, and ``announce`` gets the deployment's id.
    """
    name = deployment_name(path)
    runner = Runner(name=name, query_seconds=_POLL_SECONDS, limit=1)
    deployment = runner.add_flow(
        refresh,
        name=name,
        schedules=_schedules(path, study),
        parameters={"study": str(path.resolve()), **parameters},
        version=__version__,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    if study.schedule:
        database = Path(parameters["database"] or study.database)
        catch_up(cast(UUID, deployment), study.schedule, database)
    ended = _start_in_background(runner)
    try:
        announce(cast(UUID, deployment))  # add_flow is a coroutine only in an event loop.
        ended.result()
    except KeyboardInterrupt:
        say("Stopping. Any run in progress is cancelled, and the next one resumes it.")
        if runner.started:
            runner.execute_in_background(runner.astop)
            ended.result(_SECONDS_TO_CANCEL)


def _schedules(path: Path, study: Study) -> list[Any]:
    if study.schedule is None:
        return []
    try:
        return [Cron(study.schedule.cron, timezone=study.schedule.timezone)]
    except ValueError as error:
        raise UserError(f"{path}: schedule: {' '.join(str(error).split())}") from None


def _start_in_background(runner: Runner) -> Future[None]:
    """Keep Ctrl-C from the runner and its runs, so that they can be stopped in good order."""
    ended: Future[None] = Future()

    def poll() -> None:
        try:
            ended.set_result(asyncio.run(runner.start()))
        except Exception as error:
            ended.set_exception(error)

    with children_deaf_to_ctrl_c():
        threading.Thread(target=poll, daemon=True).start()
    return ended
