"""Quiet Dask clients: to worker processes on this machine, or to a running scheduler."""

import logging
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, LocalCluster, Status
from distributed.versions import VersionMismatchWarning

from volspec import __version__
from volspec.flows.runtime.environment import LOOPBACK, ONE_THREAD, children_deaf_to_ctrl_c
from volspec.flows.runtime.worker import own_code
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
            _check_scheduler(client, address)
            yield client


def check_workers(client: Client, workers: list[str]) -> None:
    """Refuse workers with other code, whose numbers would be stored as this one's."""
    for worker, found in _ask(client.run, workers=workers, on_error="return").items():
        if isinstance(found, OSError):  # It has left.
            continue
        if isinstance(found, Exception):
            raise _cannot_run(f"the Dask worker at {worker}", found)
        if found[1] != own_code():
            raise UserError(
                f"the Dask worker at {worker} has {_named(*found)}, and this run has "
                f"{_named(__version__, own_code())}: install the same there, and restart it"
            )


def _check_scheduler(client: Client, address: str) -> None:
    version, code = _ask(client.run_on_scheduler)
    if code is None:
        raise UserError(
            f"the Dask scheduler at {address} has {_named(version, code)}, but needs volspec as "
            "the workers do: install this run's there, and restart it"
        )


def _ask(run: Callable[..., Any], **options: Any) -> Any:
    """The version of volspec and the digest of its code, wherever ``run`` runs a function."""

    def installed() -> tuple[str | None, str | None]:  # Local, so that it travels by value.
        version = None
        try:
            import volspec

            version = volspec.__version__
            from volspec.flows.runtime import worker

            return version, worker.own_code()
        except Exception:
            return version, None

    try:
        return run(installed, **options)
    except Exception as error:
        raise _cannot_run("the Dask scheduler", error) from None


def _cannot_run(who: str, error: Exception) -> UserError:
    return UserError(
        f"{who} does not run what it is sent ({type(error).__name__}): it must be up, with this "
        "run's versions of Python, Dask and volspec"
    )


def _named(version: str | None, code: str | None) -> str:
    if version is None:
        return "no volspec"
    return f"volspec {version} with " + (f"the code {code}" if code else "other code")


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
