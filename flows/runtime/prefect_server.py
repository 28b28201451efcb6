"""A Prefect server on 127.0.0.1, as a child process that ends when its standard input closes.

It prints its port at once, so that the parent can get on with its own imports, and ``ready`` when
it answers requests. Tied to a pipe, it does not outlive a parent that was killed.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from volspec.flows.runtime.environment import LOOPBACK, set_defaults

# Task states and logs pass through queues in memory, which stopping would drop.
_SECONDS_TO_FLUSH = 0.25
_SECONDS_TO_STOP = 10


def main(port: int, with_ui: bool) -> None:
    """Serve the API on ``port`` (0: any free one), and the UI and scheduler if ``with_ui``."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        sys.exit(1)
    port = listener.getsockname()[1]
    print(port, flush=True)
    home = Path(os.environ["PREFECT_HOME"])
    set_defaults(_settings(home, port))
    stopping = threading.Event()
    threading.Thread(target=_watch_parent, args=(stopping,), daemon=True).start()

    gc.disable()  # The imports make a million objects and no garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not with_ui)
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=1)
    asyncio.run(_serve(uvicorn.Server(config), listener, home, stopping))
    os._exit(0)  # Tearing the interpreter down would keep the user waiting for another second.


def _settings(home: Path, port: int) -> dict[str, str]:
    return {
        "PREFECT_SERVER_API_HOST": LOOPBACK,
        "PREFECT_SERVER_API_PORT": str(port),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Prefect's default lets any page that is open in the user's browser call the API.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port},http://localhost:{port}",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "30",
    }


def _watch_parent(stopping: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    time.sleep(_SECONDS_TO_FLUSH)
    stopping.set()
    time.sleep(_SECONDS_TO_STOP)
    os._exit(1)


async def _serve(
    server: Any, listener: socket.socket, home: Path, stopping: threading.Event
) -> None:
    with _migrating(home):
        serving = asyncio.create_task(server.serve([listener]))
        while not server.started:
            if serving.done():
                sys.exit(1)
            await asyncio.sleep(0.01)
    gc.freeze()
    gc.enable()
    if not stopping.is_set():
        print("ready", flush=True)
    await asyncio.to_thread(stopping.wait)
    server.should_exit = True
    await serving


@contextmanager
def _migrating(home: Path) -> Iterator[None]:
    """Let one server at a time migrate Prefect's database, and redo a creation that was cut off."""
    from filelock import FileLock

    unfinished = home / "volspec-creating"
    with FileLock(home / "volspec-start.lock"):
        if unfinished.exists():
            for suffix in ("", "-wal", "-shm"):
                (home / f"prefect.db{suffix}").unlink(missing_ok=True)
        if not (home / "prefect.db").exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), with_ui="--ui" in sys.argv)
