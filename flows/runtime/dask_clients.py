"""Quiet Dask clients: to worker processes on this machine, or to a running scheduler."""

import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import dask
from distributed import Client, LocalCluster, Status
from distributed.versions import VersionMismatchWarning

from volspec import __version__
from volspec.flows.runtime.environment import LOOPBACK, ONE_THREAD, children_deaf_to_ctrl_c
from volspec.tasks.problems import UserError

CONNECT_SECONDS = 10

_CLIENT_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1GB"}
_LOCAL_SETTINGS = {
    "logging.distributed": "critical",
    "logging.tornado": "critical",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's default makes malloc hand every large temporary array back to the system.
    "distributed.nanny.pre-spawn-environ": {"MALLOC_TRIM_THRESHOLD_": None, **ONE_THREAD},
}


@contextmanager
def local(workers: int, preload: list[str]) -> Iterator[Client]:
    """Start single-threaded worker processes on 127.0.0.1. They join in the background."""
    anywhere = f"{LOOPBACK}:0"
    with _quiet(), dask.config.set(_CLIENT_SETTINGS | _LOCAL_SETTINGS):
        with children_deaf_to_ctrl_c():
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                protocol="tcp://",
                dashboard_address=None,
                worker_dashboard_address=anywhere,
                scheduler_kwargs={"dashboard": False, "dashboard_address": anywhere},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                preload=preload,
            )
        try:
            cluster.scale(workers)
            with Client(cluster, set_as_default=False) as client:
                yield client
        except BaseException:
            _kill_workers(cluster)
            raise
        finally:
            with suppress(OSError, RuntimeError):  # A worker that failed to start, or to stop.
                cluster.close(timeout=60)


@contextmanager
def remote(address: str) -> Iterator[Client]:
    """Connect to a running scheduler, and leave it running afterwards."""
    with _quiet(), dask.config.set(_CLIENT_SETTINGS):
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise UserError(f"workers: no Dask scheduler answers at {address}") from error
        with client:
            yield client


def check_versions(client: Client) -> None:
    """Refuse workers with another volspec, whose numbers would be stored as this one's."""

    def installed() -> str | None:  # Local, so that it travels by value.
        try:
            import volspec
        except ImportError:
            return None
        return volspec.__version__

    for worker, version in client.run(installed, on_error="ignore").items():
        if version != __version__:
            found = f"volspec {version}" if version else "no volspec"
            raise UserError(f"the Dask worker at {worker} has {found}; it needs {__version__}")


def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing worth saving, and a polite stop would wait for their batches."""
    for nanny in list(cluster.workers.values()):
        if nanny.status == Status.running and nanny.pid:
            nanny.close_gracefully()  # So that it starts no replacement.
            with suppress(OSError):
                os.kill(nanny.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
