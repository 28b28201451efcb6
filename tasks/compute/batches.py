"""A batch of jobs, and the function that a worker runs on it."""

from __future__ import annotations

import os
import pickle
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from volspec.tasks.compute.analysis import analyse
from volspec.tasks.compute.jobs import Failure, Job, Piece
from volspec.tasks.compute.keys import method_version


@dataclass(frozen=True, eq=False)
class Batch:
    """Jobs that travel together, with all their data. ``cost`` is in estimated CPU seconds."""

    stage: str
    label: str
    jobs: Sequence[Job | Piece]
    cost: float


@dataclass(frozen=True, eq=False)
class BatchResult:
    """What a batch gave.

    Attributes
    ----------
    results : by job key, pickled on the worker so that the flow only has to put them on disk.
    failures : by job key, why there is no result.
    cost, seconds : the batch's estimate, and the CPU seconds that it took.
    worker, method : the process that ran it, and the version of its code.
    """

    stage: str
    results: Mapping[str, bytes]
    failures: Mapping[str, str]
    cost: float
    seconds: float
    worker: str
    method: str


def run_batch(batch: Batch) -> BatchResult:
    """Run each job. It touches no file or database, and one bad series never stops the others."""
    started = time.thread_time()
    results, failures = {}, {}
    for job in batch.jobs:
        try:
            result = analyse(job) if isinstance(job, Job) else job.run()
        except Exception as error:
            result = Failure.of(error)
        if isinstance(result, Failure):
            failures[job.key] = result.message
        else:
            results[job.key] = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
    seconds, worker = time.thread_time() - started, f"{socket.gethostname()}:{os.getpid()}"
    return BatchResult(
        batch.stage, results, failures, batch.cost, seconds, worker, method_version()
    )
