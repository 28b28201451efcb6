"""Spread plain functions over Dask workers: none, local processes, or someone else's cluster.

Workers get pickled arguments and return pickled results, so they need neither Prefect nor a disk
in common with this process.
"""

from __future__ import annotations

import itertools
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar
from uuid import uuid4

from volspec.flows.output.console import count, progress, say, waiting
from volspec.flows.runtime.worker import OtherCode, call_pickled, own_code
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting local workers takes some seconds, which less work than this would not repay.
WORTH_A_CLUSTER_SECONDS = 8.0
MOST_AUTOMATIC_WORKERS = 8
MOST_LOCAL_WORKERS = 256
# How long a scheduler may be without a single worker before the run gives up.
PATIENCE_SECONDS = 120.0

_KEPT = "the finished batches are kept for the next run"
_SCHEDULER_LOST = f"the Dask scheduler was lost; {_KEPT}"


@dataclass(frozen=True)
class Lost:
    """Stands for the result of an item on which every worker that tried it died."""

    message: str


def parse_workers(workers: int | str | None) -> int | str | None:
    """Return a number of local processes, a scheduler's address, or None for automatic."""
    text = "" if workers is None else str(workers).strip()
    if text.lower() in ("", "auto"):
        return None
    if text.isdecimal() and int(text) <= MOST_LOCAL_WORKERS:
        return int(text)
    if ":" in text and text.rpartition(":")[2].isdecimal():
        return text
    raise UserError(
        f"workers: expected a number from 0 to {MOST_LOCAL_WORKERS} or a Dask scheduler's address "
        f"such as tcp://host:8786, not {text!r}"
    )


class Cluster:
    """A context manager around the workers of one run.

    Parameters
    ----------
    workers
        0 computes in this process, a number starts that many local processes, and an address
        uses a running scheduler. None starts one process per core once the work repays it.
    preload
        Modules that local workers import while they wait for work.
    """

    def __init__(self, workers: int | str | None = None, preload: Iterable[str] = ()) -> None:
        self.workers = parse_workers(workers)
        self._preload = list(preload)
        self._client: Client | None = None
        self._ready = False
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._client = None
        self._resources.__exit__(*error)

    def close(self) -> None:
        """Stop the local workers, or leave the scheduler."""
        self.__exit__(None, None, None)

    @property
    def has_local_workers(self) -> bool:
        """Whether processes have been started on this machine."""
        return self._client is not None and not isinstance(self.workers, str)

    @property
    def size(self) -> int:
        """How many batches could run at once, so that work can be cut finely enough."""
        if isinstance(self.workers, str):
            self.start()
            return max(sum(_threads(self._client).values()), 2) if self._client else 1
        if self.workers is None:
            from dask.system import CPU_COUNT  # Minds a container's quota.

            return min(CPU_COUNT, MOST_AUTOMATIC_WORKERS)
        return max(self.workers, 1)

    def prepare_for(self, seconds: float) -> None:
        """Start the workers if they were asked for, or if this much work repays them."""
        if self.workers is not None or seconds >= WORTH_A_CLUSTER_SECONDS:
            self.start()

    def start(self) -> None:
        """Start the workers without waiting for them, or connect to the scheduler."""
        if self._client is not None or self.workers == 0:
            return
        from volspec.flows.runtime import dask_clients

        if isinstance(self.workers, str):
            self._client = self._resources.enter_context(dask_clients.remote(self.workers))
        elif self.workers or self.size > 1:
            local = dask_clients.local(self.size, self._preload)
            self._client = self._resources.enter_context(local)

    def map_unordered(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        *,
        total: int | None = None,
        seconds: float = float("inf"),
        label: str = "Computing",
    ) -> Iterator[tuple[Item, Result | Lost]]:
        """Apply ``function`` to the items, with a progress bar, and yield each with its result.

        Items are drawn only as workers become free, so memory does not grow with their number.
        ``seconds`` is the estimated processor time of them all, and ``total`` their number.
        """
        if total == 0:
            return
        alone = self.workers is None and total == 1
        if not alone:
            self.prepare_for(seconds)
        finished: Iterator[tuple[Item, Result | Lost]]
        if self._client is None or alone:
            finished = ((item, function(item)) for item in items)
        else:
            self._await_workers(self._client)
            finished = _Dispatcher(self._client, function).run(iter(items))
        with progress(label, total) as advance:
            for pair in finished:
                yield pair
                advance()

    def _await_workers(self, client: Client) -> None:
        if self._ready:
            return
        with waiting("Waiting for the Dask workers"):
            workers = len(_wait_for_workers(client, self.size if self.has_local_workers else 1))
        say(f"Computing on {count(workers, 'Dask worker')}")
        self._ready = True


class _Dispatcher(Generic[Item, Result]):
    """Keeps two items per worker thread in flight: one running, and one ready to follow it."""

    def __init__(self, client: Client, function: Callable[[Item], Result]) -> None:
        self._client = client
        self._function = function
        self._done: SimpleQueue[Future] = SimpleQueue()
        self._suspects: list[Item] = []
        self._checked: set[str] = set()

    def run(self, items: Iterator[Item]) -> Iterator[tuple[Item, Result | Lost]]:
        yield from self._drain(items)
        # Dask gives up on everything that sat on a dying worker too often, the innocent included,
        # so each of those gets a turn on its own.
        for item in self._suspects[:]:
            lost = Lost("every worker that tried this batch died; is memory short?")
            yield from list(self._drain(iter([item]))) or [(item, lost)]

    def _drain(self, items: Iterator[Item]) -> Iterator[tuple[Item, Result | Lost]]:
        from distributed import KilledWorker

        flying: dict[Future, Item] = {}
        while True:
            room = 2 * self._checked_threads() - len(flying)
            flying |= {self._submit(item): item for item in itertools.islice(items, max(room, 0))}
            if not flying:
                return
            try:
                future = self._done.get(timeout=5)
            except Empty:
                continue
            item = flying.pop(future)
            try:
                result = pickle.loads(future.result())
            except KilledWorker:
                self._suspects.append(item)
            except CancelledError:
                raise UserError(_SCHEDULER_LOST) from None
            except (OtherCode, ImportError):  # Dask gave it to a worker that had just joined.
                self._checked_threads()
                raise UserError(f"a Dask worker lacks this run's code; {_KEPT}") from None
            else:
                yield item, result
            future.release()

    def _checked_threads(self) -> int:
        """Count the workers' threads, and check the code of any worker that is new."""
        from volspec.flows.runtime.dask_clients import check_workers

        threads = _wait_for_workers(self._client, 1)
        if new := threads.keys() - self._checked:
            check_workers(self._client, sorted(new))
            self._checked |= new
        return sum(threads.values())

    def _submit(self, item: Item) -> Future:
        import cloudpickle

        # As bytes, Dask neither searches nor hashes the arrays, and the scheduler keeps them for
        # another try if the worker is lost.
        call = cloudpickle.dumps((self._function, item))
        future = self._client.submit(call_pickled, call, own_code(), key=f"volspec-{uuid4().hex}")
        future.add_done_callback(self._done.put)
        return future


def _wait_for_workers(client: Client, wanted: int) -> dict[str, int]:
    """Return each worker's number of threads, once there are ``wanted`` or patience has run out."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while len(threads := _threads(client)) < wanted and time.monotonic() < deadline:
        time.sleep(0.05)
    if not threads:
        raise UserError(f"Dask has had no worker for {PATIENCE_SECONDS:.0f} s; {_KEPT}")
    return threads


def _threads(client: Client) -> dict[str, int]:
    if client.status == "running":
        with suppress(OSError):
            return client.nthreads()
    raise UserError(_SCHEDULER_LOST)
