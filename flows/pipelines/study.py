"""A refresh from start to end. The Prefect flow and ``--direct`` both run this."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from volcore.common.errors import InputError
from volspec.flows.output.console import compiling, count, say, waiting
from volspec.flows.output.run_summary import Outcome, describe
from volspec.flows.pipelines import alerting
from volspec.flows.pipelines.gathering import Inputs, gather
from volspec.flows.pipelines.steps import Step, directly
from volspec.flows.runtime.cluster import Cluster, Lost
from volspec.tasks.align import align_study
from volspec.tasks.align.own_models import with_own_models
from volspec.tasks.compute import run_batch, warm_up
from volspec.tasks.compute.warming import compiling_in_parallel
from volspec.tasks.problems import Problem, UserError, every_cause
from volspec.tasks.store import Run, Selection, Stage, connect, open_run
from volspec.tasks.study import Study

# Files of returns this large hold a panel, whose workers may as well start while it is read.
_PANEL_BYTES = 2_000_000
_WORKERS_IMPORT = ["volspec.flows.runtime.cluster", "volspec.tasks.compute"]


@dataclass(frozen=True)
class Job:
    """A study, and what to do with it this time.

    Attributes
    ----------
    label : the study file or the data files, for ``runs.study``; never holds a secret.
    workers : as `Cluster` takes them.
    standing : the study is a file that is run again and again, so that a run in which every
        source fails is part of its history.
    """

    study: Study
    label: str
    database: Path
    selection: Selection = field(default_factory=Selection)
    workers: int | str | None = None
    standing: bool = True


def run_pipeline(job: Job, step: Step = directly, prefect_run_id: str | None = None) -> Outcome:
    """Read, align, compute what has changed, and store it.

    Raises
    ------
    UserError
        If nothing could be run. The database is then as it was.
    """
    try:
        return _refresh(job, step, prefect_run_id)
    except Exception as error:
        if job.standing and job.selection.is_whole:
            alerting.after_failure(job.study, job.database, _cause(error))
        raise


def _refresh(job: Job, step: Step, prefect_run_id: str | None) -> Outcome:
    with (
        open_run(
            job.study,
            job.database,
            job.selection,
            label=job.label,
            prefect_run_id=prefect_run_id,
            on_wait=lambda: say(f"Waiting for another run to finish with {job.database}"),
        ) as run,
        Cluster(job.workers, preload=_WORKERS_IMPORT) as cluster,
    ):
        if _expects_much_work(job):
            cluster.start()
        inputs = gather(run, step)
        step("Align and plan", partial(_plan, job, run, inputs, cluster))
        if run.stages():
            _compute(run, cluster, step)
        cluster.close()
        with waiting("Storing the results"):
            summary = step("Store the results", run.finish)
        alerting.after_run(job.study, summary, job.selection.is_whole)
        return describe(summary, job.database, run.selection.series)


def _cause(error: Exception) -> str:
    """Only our own messages are known to hold no secret."""
    if isinstance(error, UserError | InputError):
        return str(error)
    return f"an unexpected {type(error).__name__}; the log has more"


def _expects_much_work(job: Job) -> bool:
    """Whether a panel will be computed whole. Anything else waits for the plan's estimate."""
    if job.selection.series or (job.database.exists() and not job.selection.force):
        return False
    sizes = (
        (entry.folder / name).stat().st_size
        for entry in job.study.returns
        if not entry.columns
        for name in glob.iglob(entry.source, root_dir=entry.folder)  # noqa: PTH207
        if (entry.folder / name).is_file()
    )
    return job.workers is not None or sum(sizes) >= _PANEL_BYTES


def _plan(job: Job, run: Run, inputs: Inputs, cluster: Cluster) -> None:
    with waiting("Aligning the series"):
        samples, found = align_study(
            job.study, inputs.returns, inputs.covariates, inputs.factors, analyses=run.analyses
        )
        samples = list(map(inputs.continuation.sample, samples))
        names = list(inputs.sources)
        samples, unsettled = with_own_models(samples, inputs.own_models, names)
        problems = inputs.problems + found + unsettled
        if not samples and not (job.standing and _has_results_of(job.database, inputs)):
            raise UserError(_why_nothing_ran(problems))
        run.plan(
            samples,
            inputs.covariates,
            problems,
            sources=inputs.sources,
            failed_sources=inputs.failed_sources,
            workers=cluster.size,
        )
    read = "Read " + count(len({sample.series for sample in samples}), "series", "series")
    if errors := sum(problem.severity == "error" for problem in problems):
        say(f"{read}, with {count(errors, 'error')}")
    else:
        say(read + ("" if run.stages() else "; nothing new"))


def _has_results_of(database: Path, inputs: Inputs) -> bool:
    try:
        with connect(database) as connection:
            stored = connection.execute("SELECT series, source FROM latest_series").fetchall()
    except UserError:
        return False
    return any(name in inputs.sources or entry in inputs.failed_sources for name, entry in stored)


def _why_nothing_ran(problems: Sequence[Problem]) -> str:
    errors = [problem for problem in problems if problem.severity == "error"]
    if not errors:
        return "the study selects no series"
    return every_cause(
        f"{e.series}: {e.message}" if e.series and e.series not in e.message else e.message
        for e in errors
    )


def _compute(run: Run, cluster: Cluster, step: Step) -> None:
    cluster.prepare_for(run.cost)
    with compiling(), compiling_in_parallel(run.study):
        if cluster.has_local_workers:  # They find it in numba's cache, and do not each compile it.
            with waiting("Loading the numerical core"):
                step("Load the numerical core", partial(warm_up, run.study))
        for stage in run.stages():
            step(stage.title, partial(_compute_stage, run, stage, cluster))


def _compute_stage(run: Run, stage: Stage, cluster: Cluster) -> None:
    results = cluster.map_unordered(
        run_batch, stage, total=len(stage), seconds=stage.cost, label=stage.title
    )
    for batch, result in results:
        if isinstance(result, Lost):
            run.lost(batch, result.message)
        else:
            run.accept(result)
