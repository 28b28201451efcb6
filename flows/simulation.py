"""The Prefect flow that runs a Monte Carlo study of the tests' size and power."""

from pathlib import Path
from typing import TYPE_CHECKING

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from volcore.common.errors import InputError
from volspec import __version__
from volspec.flows.output.console import listening, printable
from volspec.flows.output.document import to_markdown
from volspec.flows.runtime.environment import prepare_environment
from volspec.flows.runtime.prefect_tasks import STOPS, AsTasks, cancelled
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.tasks.simulate.plan import Plan
    from volspec.tasks.simulate.results import Results

FLOW_NAME = "volspec-simulate"


def _run_name() -> str:
    return printable(Path(flow_run.parameters["design"]).name)[:200]


@flow(name=FLOW_NAME, flow_run_name=_run_name, version=__version__)
def simulate(
    design: str,
    replications: int | None = None,
    seed: int | None = None,
    database: str = "volspec.duckdb",
    workers: str = "",
) -> State:
    """Simulate a design, and store the tests' rejection rates.

    Args:
        design: The path of a design file, or a shipped design's name such as hong-lee-1.
        replications: For every process. Not set: the design's.
        seed: Of the random numbers. Not set: the design's.
        database: The path of the results database.
        workers: A number of Dask processes, or a scheduler's address. Empty: one per core.
    """
    prepare_environment()
    from volspec.flows.pipelines.monte_carlo import plan_simulation
    from volspec.tasks.simulate.plan import Overrides

    path = Path(database).expanduser()
    try:
        plan = plan_simulation(design.strip(), Overrides(replications, seed=seed), path)
        return _final_state(_execute(plan, path, workers))
    except (UserError, InputError) as error:
        return Failed(message=str(error))


def run_as_flow(plan: "Plan", database: Path, workers: int | str | None) -> "Results":
    """Run the command line's plan as a run of the same flow."""
    finished: list[Results] = []

    @flow(name=FLOW_NAME, flow_run_name=_run_name, version=__version__)
    def from_command_line(design: str) -> State:
        try:
            finished.append(_execute(plan, database, workers))
        except STOPS:
            return cancelled()
        return _final_state(finished[0])

    state = from_command_line(plan.design.name, return_state=True)
    if state.is_cancelled():
        raise KeyboardInterrupt
    if not finished:
        state.result()  # Raises whatever ended the run.
    return finished[0]


def _execute(plan: "Plan", database: Path, workers: int | str | None) -> "Results":
    from volspec.flows.output.rates_summary import describe
    from volspec.flows.pipelines.monte_carlo import run_simulation

    with listening(lambda message: get_run_logger().info("%s", message)):
        results = run_simulation(plan, database, workers, AsTasks(), flow_run.id)
    markdown = to_markdown(describe(results, database))
    create_markdown_artifact(markdown, key="volspec-simulation", description="Rejection rates")
    return results


def _final_state(results: "Results") -> State:
    from volspec.flows.output.rates_summary import without_rate

    if missing := without_rate(results):
        return Failed(name="StoredWithErrors", message=f"No rate for {missing[0]}")
    return Completed(message="The rates are stored")
