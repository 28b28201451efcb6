"""Run the designs, and keep each one's replications so that a stopped run can go on."""

from __future__ import annotations

import pickle
import resource
from dataclasses import dataclass
from pathlib import Path

from volspec.flows.output.console import say
from volspec.flows.pipelines.monte_carlo import compute
from volspec.flows.runtime.cluster import Cluster
from volspec.tasks.simulate.plan import Overrides, load_design, make_plan
from volspec.tasks.simulate.results import Results


@dataclass(frozen=True)
class Runner:
    """How the designs are run.

    Attributes
    ----------
    vix : a file with a column ``vix``, for the designs that use it.
    folder : where finished designs are kept. With ``resume`` they are not run again.
    replications : in place of each design's own.
    """

    vix: Path
    folder: Path
    resume: bool = False
    workers: int = 0
    replications: int | None = None

    def run(self, path: Path) -> tuple[Results, float]:
        """A design's results, and the processor seconds that they took."""
        uses_vix = any(entry.stands_for for entry in load_design(path).covariates)
        data = {"covariate": str(self.vix), "column": "vix"} if uses_vix else {}
        plan = make_plan(path, Overrides(self.replications, **data))
        kept = self.folder / f"{path.stem}.pickle"
        content = [
            (
                c.key,
                c.replications,
                c.seed,
                c.mean,
                dict(c.process.params),
                c.process.multipliers,
                c.trials,
            )
            for c in plan.cells.values()
        ]
        if self.resume and kept.exists():
            earlier, by_cell, seconds = pickle.loads(kept.read_bytes())
            if earlier == content:
                results = Results(plan)
                results.by_cell = by_cell
                return results, seconds
        start = processor_seconds()
        with Cluster(self.workers) as cluster:
            results = compute(plan, cluster)
        seconds = processor_seconds() - start
        say(f"{path.stem}: {seconds:.0f} processor seconds")
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = kept.with_suffix(".partial")
        partial.write_bytes(pickle.dumps((content, results.by_cell, seconds)))
        partial.replace(kept)
        return results, seconds


def processor_seconds() -> float:
    """The processor time of this process and of its children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)
