"""A pipeline's steps as Prefect tasks: their order, their retries, and being cancelled."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from prefect import Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import TerminationSignal
from prefect.settings import get_current_settings
from prefect.states import Cancelled, State

from volspec.flows.output.console import printable, say

T = TypeVar("T")

# Seconds before each further try of a source that is down, unless Prefect's
# PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS says otherwise.
RETRY_DELAYS = [2.0, 5.0, 15.0]
# Ctrl-C, and the signal by which Prefect cancels a run.
STOPS = (KeyboardInterrupt, TerminationSignal)


def cancelled() -> State:
    """The state of a task or flow that was asked to stop. Prefect would call it a crash."""
    return Cancelled(message="Stopped on request. Finished batches are kept for the next run.")


class AsTasks:
    """Carries out the steps of one flow run, each as a task that follows those before it."""

    def __init__(self) -> None:
        self._last: list[State] = []

    def __call__(
        self, name: str, work: Callable[[], T], *, retry: bool = False, independent: bool = False
    ) -> T:
        # The result goes round Prefect, which would search and hash a panel's arrays.
        results: list[T] = []
        stops: list[BaseException] = []
        retries = _Retries()

        def step() -> State | None:
            try:
                time.sleep(retries.wait)  # Here, since a stop during Prefect's own wait is a crash.
                results.append(work())
            except STOPS as stop:
                stops.append(stop)
                return cancelled()
            return None

        task = Task(
            step,
            name=name.split()[0],
            task_run_name=lambda: printable(name)[:200],
            cache_policy=NO_CACHE,
            persist_result=False,
            **(retries.options if retry else {}),
        )
        before: Any = [] if independent else [allow_failure(state) for state in self._last]
        state = task(wait_for=before, return_state=True)
        self._last = [*self._last, state] if independent else [state]
        if stops:
            raise stops[0]
        if not results:
            state.result()  # Raises whatever ended the task.
        return results[0]


class _Retries:
    """Whether a source gets another try, and the seconds to ``wait`` before it."""

    def __init__(self) -> None:
        chosen = get_current_settings().tasks.default_retry_delay_seconds or RETRY_DELAYS
        delays = chosen if isinstance(chosen, list) else [float(chosen)] * len(RETRY_DELAYS)
        self._delays = list(delays)
        self.wait = 0.0
        self.options: dict[str, Any] = {
            "retries": len(self._delays),
            "retry_delay_seconds": 0,
            "retry_condition_fn": self._source_is_down,
        }

    def _source_is_down(self, _task: Any, _task_run: Any, state: State) -> bool:
        from volspec.tasks.sources.request import LONGEST_WAIT, SourceUnavailable

        error = state.data
        if not isinstance(error, SourceUnavailable) or (error.retry_after or 0) > LONGEST_WAIT:
            return False
        self.wait = max(self._delays.pop(0), error.retry_after or 0)
        say(f"{error}; trying again in {self.wait:g} s", "yellow")
        return True
