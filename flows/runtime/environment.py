"""What libraries read when they are imported, and what child processes inherit."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from volspec.tasks.proxies import mend_no_proxy

LOOPBACK = "127.0.0.1"

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


def set_defaults(settings: dict[str, str]) -> None:
    """Put settings in the environment, wherever the user has not said otherwise."""
    for name, value in settings.items():
        os.environ.setdefault(name, value)


def prepare_environment() -> None:
    """Ask for one BLAS thread and no telemetry, and make ``NO_PROXY`` readable."""
    set_defaults(ONE_THREAD | NO_TELEMETRY)
    mend_no_proxy()


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[None]:
    """Threads started here, and the processes that they start, leave Ctrl-C to the main thread."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # It would unblock the signal in the thread that starts it.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
