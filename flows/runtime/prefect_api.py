"""A Prefect API for the command line's flows: the user's server, or one of our own."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from volspec.flows.output.console import say, waiting
from volspec.flows.runtime.environment import LOOPBACK, prepare_environment, set_defaults
from volspec.tasks.problems import UserError
from volspec.tasks.proxies import has_proxy, http_client

_QUIET = {
    # The run's log still reaches the UI. The terminal has our own progress and summary.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}


class PrefectApi:
    """The server that flows report to. Ours is still starting until :meth:`wait` returns.

    One that ``is_new`` first creates its database, which takes some ten seconds.
    """

    def __init__(
        self,
        url: str,
        process: subprocess.Popen[str] | None = None,
        log: Path | None = None,
        is_new: bool = False,
    ) -> None:
        self.url = url
        self.is_new = is_new
        self._process = process
        self._log = log
        self._ready = False

    @property
    def ui_url(self) -> str:
        """The address of the UI, without any password that the API's address holds."""
        parts = urlsplit(self.url)
        plain = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
        return plain.rstrip("/").removesuffix("/api")

    def wait(self) -> None:
        """Return once the server answers."""
        if self._ready:
            return
        with waiting("Starting Prefect (--direct does without it)"):
            import prefect.flow_engine  # noqa: F401  (slow, so done while the server starts)

            if self._process is None:
                self._check_health()
            elif _next_line(self._process) != "ready":
                raise UserError(f"the Prefect server did not start; see {self._log}")
        self._ready = True

    def _check_health(self) -> None:
        from prefect.client.orchestration import get_client
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        try:
            with (
                temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
                get_client({"timeout": 20}, sync_client=True) as client,
            ):
                client.read_flows(limit=1)
        except Exception as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = (
                "refuses the login; set PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
                if status in (401, 403)
                else "does not answer as a Prefect server; start it, or unset the variable"
            )
            raise UserError(f"PREFECT_API_URL: {self.ui_url} {cause}") from None


@contextmanager
def prefect_api(*, wait: bool = True, ui_port: int | None = None) -> Iterator[PrefectApi]:
    """Give the flows called inside the block a Prefect API, and keep Prefect off the terminal.

    Enter it before Prefect is imported, which is when Prefect reads its settings.

    Parameters
    ----------
    wait
        False returns while the server is still starting. Call ``wait()`` before the first flow.
    ui_port
        Also serve the UI and run the scheduler, on this port.
    """
    prepare_environment()
    set_defaults(_QUIET)
    if has_proxy():
        http_client().close()  # One line now for a setting that would break Prefect's client.
    url = os.environ.get("PREFECT_API_URL")
    with _given_server(url) if url else _own_server(ui_port) as api:
        if wait:
            api.wait()
        yield api


def prefect_home() -> Path:
    """Return the folder for Prefect's run history: never that of the user's own projects."""
    if chosen := os.environ.get("PREFECT_HOME"):
        home = Path(chosen).expanduser()
    else:
        state = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
        home = Path(state) / "volspec" / "prefect"
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise UserError(
            f"{home}: cannot keep Prefect's history here ({error.strerror}); set PREFECT_HOME to "
            "a folder that can be written, or use --direct"
        ) from None
    return home


@contextmanager
def _given_server(url: str) -> Iterator[PrefectApi]:
    yield PrefectApi(url)


@contextmanager
def _own_server(ui_port: int | None) -> Iterator[PrefectApi]:
    home = prefect_home()
    os.environ["PREFECT_HOME"] = str(home)
    _bypass_proxies()
    if login := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        set_defaults({"PREFECT_API_AUTH_STRING": login})
    if is_new := not (home / "prefect.db").exists():
        say("Setting up Prefect's run history. Later runs skip this.")
    log = home / ("run.log" if ui_port is None else "serve.log")
    process = _launch(ui_port, log)
    api = None
    try:
        port = _next_line(process)
        if not port.isdecimal():
            raise UserError(f"port {ui_port}: {port or f'see {log}'}; choose another with --port")
        api = PrefectApi(f"http://{LOOPBACK}:{port}/api", process, log, is_new)
        os.environ["PREFECT_API_URL"] = api.url
        yield api
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        _stop(process, gently=api is not None and api._ready)


def _launch(ui_port: int | None, log: Path) -> subprocess.Popen[str]:
    arguments = ["0"] if ui_port is None else [str(ui_port), "--ui"]
    with log.open("w") as stderr:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "volspec.flows.runtime.prefect_server", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={name: value for name, value in os.environ.items() if name not in _QUIET},
            text=True,
            start_new_session=True,  # Ctrl-C must leave it up to record how the run ended.
        )


def _stop(process: subprocess.Popen[str], gently: bool) -> None:
    with process:  # Closes the pipes, which tells the server to stop, and waits for it.
        if not gently:
            process.kill()
            return
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=10)
        EventsWorker.drain_all(timeout=10)


def _next_line(process: subprocess.Popen[str]) -> str:
    assert process.stdout is not None
    return process.stdout.readline().strip()


def _bypass_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        hosts = f"{exempt},{LOOPBACK}" if exempt else LOOPBACK
        os.environ.update(no_proxy=hosts, NO_PROXY=hosts)
