"""A Monte Carlo study from start to end. The Prefect flow and ``--direct`` both run this."""

from __future__ import annotations

import datetime as dt
from functools import partial
from pathlib import Path

from volspec.flows.output.console import compiling, count, say, waiting
from volspec.flows.pipelines.steps import Step, directly
from volspec.flows.runtime.cluster import Cluster, Lost
from volspec.tasks.simulate.catalogue import find_design
from volspec.tasks.simulate.plan import Overrides, Plan, make_plan
from volspec.tasks.simulate.replicate import replicate, warm_up
from volspec.tasks.simulate.results import Results

_WORKERS_IMPORT = ["volspec.flows.runtime.cluster", "volspec.tasks.simulate.replicate"]


def plan_simulation(design: str, overrides: Overrides, database: Path) -> Plan:
    """Plan a design file or a shipped design, and make sure that its rates can be stored."""
    from volspec.tasks.store.writer import open_writer

    path = find_design(design)
    with compiling(), waiting("Checking the design"):
        plan = make_plan(path, overrides, database)
    with open_writer(database, partial(_say_waiting, database)):
        return plan


def run_simulation(
    plan: Plan,
    database: Path,
    workers: int | str | None = None,
    step: Step = directly,
    prefect_run_id: str | None = None,
) -> Results:
    """Compute a plan's replications, and store their rates."""
    from volspec.tasks.store import write_simulation

    started_at = dt.datetime.now(dt.UTC)
    with Cluster(workers, preload=_WORKERS_IMPORT) as cluster:
        results = compute(plan, cluster, step)
    store = partial(
        write_simulation,
        database,
        plan.design.name,
        results.rows(),
        started_at=started_at,
        definition=plan.design.model_dump_json(exclude_defaults=True),
        prefect_run_id=prefect_run_id,
        on_wait=partial(_say_waiting, database),
    )
    with waiting("Storing the rates"):
        step("Store the rates", store)
    return results


def compute(plan: Plan, cluster: Cluster, step: Step = directly) -> Results:
    """Spread a plan's replications over the cluster."""
    results = Results(plan)
    series = sum(cell.replications for cell in plan.cells.values())
    say(f"Simulating {count(series, 'series', 'series')} in {count(len(plan.cells), 'cell')}")
    cluster.prepare_for(plan.seconds)
    with compiling():
        if cluster.has_local_workers:
            with waiting("Loading the numerical core"):
                step("Load the numerical core", partial(warm_up, plan.cells.values()))
        step("Simulate, fit and test", partial(_replicate_all, results, cluster))
    return results


def _replicate_all(results: Results, cluster: Cluster) -> None:
    batches, seconds = results.batches, results.plan.seconds
    for batch, result in cluster.map_unordered(
        replicate, batches, total=len(batches), seconds=seconds, label="Simulating"
    ):
        if isinstance(result, Lost):
            results.lose(batch, result.message)
        else:
            results.accept(batch, result)


def _say_waiting(database: Path) -> None:
    say(f"Waiting for another run to finish with {database}")
