"""Carry out a job for the command line, with Prefect or directly, and say how it went."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import typer

from volspec.flows.output.console import compiling, say
from volspec.flows.runtime.cluster import parse_workers
from volspec.flows.runtime.prefect_api import prefect_api
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.flows.output.run_summary import Outcome
    from volspec.flows.pipelines.study import Job


def launch(
    make_job: Callable[[], Job], workers: str | None, direct: bool, query: str | None = None
) -> None:
    """Run the job, print its summary with ``query`` to try, and exit with 1 if it had errors.

    The job is made while Prefect's server starts, since that imports most of the libraries. The
    first time, the server takes so long that the models are compiled meanwhile too.
    """
    try:
        outcome = _carry_out(make_job, workers, direct)
    except KeyboardInterrupt:
        say("Interrupted. No partial run is stored, and finished batches are kept for the next.")
        raise typer.Exit(130) from None
    outcome.print(query)
    if not outcome.clean:
        raise typer.Exit(1)


def _carry_out(make_job: Callable[[], Job], workers: str | None, direct: bool) -> Outcome:
    chosen = parse_workers(workers)
    if direct:
        if chosen:
            raise UserError("--direct computes in this process, so it does not go with --workers")
        from volspec.flows.pipelines.study import run_pipeline

        return run_pipeline(replace(make_job(), workers=0))
    with prefect_api(wait=False) as api:
        job = make_job()
        job = replace(job, workers=job.study.workers if workers is None else chosen)
        from volspec.flows.refresh import run_as_flow

        if api.is_new and not isinstance(job.workers, str):
            _compile(job)
        api.wait()
        return run_as_flow(job)


def _compile(job: Job) -> None:
    from volspec.tasks.compute.warming import compiling_in_parallel, warm_up

    with compiling(), compiling_in_parallel(job.study):
        warm_up(job.study, every_law=False)
