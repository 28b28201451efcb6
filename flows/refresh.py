"""The Prefect flow that refreshes a study's results.

Its tasks are few and coarse, and those that compute hand plain functions to Dask: a Prefect task
per series would cost more than the series does.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from volcore.common.errors import InputError
from volspec import __version__
from volspec.flows.output.console import as_a_log, listening, printable, say
from volspec.flows.output.document import to_markdown
from volspec.flows.runtime.environment import prepare_environment
from volspec.flows.runtime.events import emit
from volspec.flows.runtime.prefect_tasks import STOPS, AsTasks, cancelled
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.flows.output.run_summary import Outcome
    from volspec.flows.pipelines.study import Job

FLOW_NAME = "volspec-refresh"


def _run_name(study: str, series: Sequence[str] | None, force: bool) -> str:
    series = series or ()
    chosen = ", ".join(series[:3]) + (f" and {len(series) - 3} more" if series[3:] else "")
    name = f"{study}: {chosen or 'all series'}" + (" (forced)" if force else "")
    return printable(name)[:200]


def _name_from_parameters() -> str:
    given = flow_run.parameters
    return _run_name(Path(given["study"]).name, given.get("series"), given.get("force", False))


# Prefect fills the run form from the types, and from a docstring in Google's style.
@flow(name=FLOW_NAME, flow_run_name=_name_from_parameters, version=__version__)
def refresh(
    study: str,
    series: list[str] = [],  # noqa: B006
    analyses: list[str] = [],  # noqa: B006
    models: list[str] = [],  # noqa: B006
    tests: list[str] = [],  # noqa: B006
    bootstrap: int | None = None,
    force: bool = False,
    database: str = "",
    workers: str = "",
) -> State:
    """Read a study's data, compute what has changed, and store the results.

    Args:
        study: The path of the study file, on the machine that runs the flow.
        series: Only these series, by name. The others keep their results. Empty: all.
        analyses: Only these analyses, by name. Empty: all.
        models: Only these models, such as garch or gjr(2,1). Empty: the study's.
        tests: Only these tests, such as hong_lee. Empty: the study's.
        bootstrap: Draws for bootstrap p-values; 0 for none. Not set: the study's.
        force: Compute again even where the data and the settings are unchanged.
        database: The path of the results database. Empty: the study's.
        workers: A number of Dask processes, a scheduler's address, or auto. Empty: the study's.
    """
    prepare_environment()
    from volspec.flows.pipelines.alerting import load_or_alert
    from volspec.flows.pipelines.study import Job
    from volspec.tasks.store import Selection

    selection = Selection(series, analyses, models, tests, bootstrap, force)
    chosen = Path(database).expanduser() if database else None
    with as_a_log():
        say(f"Refreshing {_run_name(Path(study).name, series, force)}")
        try:
            if not study.strip():
                raise UserError("the parameter 'study' is empty; give the path of a study file")
            loaded = load_or_alert(study.strip(), chosen)
            path = chosen or loaded.database
            outcome = _execute(Job(loaded, study, path, selection, workers or loaded.workers))
        except (UserError, InputError) as error:
            say(f"error: {error}", "red")
            return _nothing_ran(Path(study).stem, error)
        outcome.log()
    return _final_state(outcome)


def run_as_flow(job: "Job") -> "Outcome":
    """Run a job of the command line as a run of the same flow.

    The study stays in memory: it may have no file, and its sources may hold passwords, which the
    flow's parameters would show.
    """
    endings: list[Outcome | BaseException] = []
    title = Path(job.label).name if job.standing else job.study.name
    name = _run_name(title, job.selection.series, job.selection.force)

    @flow(name=FLOW_NAME, flow_run_name=lambda: name, version=__version__)
    def from_command_line(study: str, database: str) -> State:
        try:
            endings.append(outcome := _execute(job))
        except STOPS:
            endings.append(KeyboardInterrupt())
            return cancelled()
        except (UserError, InputError) as error:
            endings.append(error)
            return _nothing_ran(job.study.name, error)
        return _final_state(outcome)

    state = from_command_line(job.label, str(job.database), return_state=True)
    if not endings:
        state.result()  # Raises whatever ended the run.
    if isinstance(endings[0], BaseException):
        raise endings[0]
    return endings[0]


def _execute(job: "Job") -> "Outcome":
    from volspec.flows.pipelines.study import run_pipeline

    with listening(lambda message: get_run_logger().info("%s", message)):
        outcome = run_pipeline(job, AsTasks(), flow_run.id)
    emit(job.study.name, outcome.run.alerts, outcome.run.run_id)
    _publish(to_markdown(outcome.everything))
    return outcome


def _publish(markdown: str) -> None:
    create_markdown_artifact(markdown, key="volspec-summary", description="Summary of the run")


def _final_state(outcome: "Outcome") -> State:
    if outcome.clean:
        return Completed(message=outcome.headline)
    return Failed(name="StoredWithErrors", message=outcome.headline)


def _nothing_ran(study: str, error: Exception) -> State:
    from volspec.flows.pipelines.alerting import nothing_stored

    emit(study, [nothing_stored(str(error))])
    _publish(to_markdown([f"Nothing was stored: {error}"]))
    return Failed(message=str(error))
