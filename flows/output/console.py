"""Progress and notices, all on standard error."""

from __future__ import annotations

import functools
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

errors = Console(stderr=True, highlight=False, markup=False, emoji=False)

# Without a terminal to draw a bar on, a long stage prints a line this often.
_SECONDS_BETWEEN_LINES = 15.0
# Control characters, line separators, and the marks that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_listeners: list[Callable[[str], None]] = []
_timed: list[bool] = []


def printable(text: object) -> str:
    """Return a user's text with its control characters made visible, so that it stays text."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def count(number: int, noun: str, plural: str | None = None) -> str:
    """Return ``1 fit`` or ``1,200 fits``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def say(message: str, style: str = "dim") -> None:
    """Tell the user, and any listener, what is going on."""
    stamp = time.strftime("%Y-%m-%d %H:%M:%S%z  ") if _timed else ""
    errors.print(Text(stamp + printable(message), style=style), soft_wrap=True)
    for listener in _listeners:
        listener(message)


@contextmanager
def as_a_log() -> Iterator[None]:
    """Start everything that is said with the time, for a reader who comes later."""
    _timed.append(True)
    try:
        yield
    finally:
        _timed.pop()


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass everything that is said to ``listener`` as well, such as a Prefect run's log."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def waiting(message: str) -> Iterator[None]:
    """Show a spinner while something of unknown length goes on, if there is a terminal."""
    if sys.stderr.isatty():
        with errors.status(Text(printable(message), style="dim")):
            yield
    else:
        yield


@contextmanager
def compiling() -> Iterator[None]:
    """Say so, once, if numba has to compile anything inside the block."""
    from volcore.common.jit import on_compile

    with on_compile(_announce_compiling):
        yield


@functools.cache
def _announce_compiling() -> None:
    say("Compiling the numerical core for this machine. Later runs skip this.")


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Show the progress of ``total`` steps. Yields the function to call after each."""
    if not sys.stderr.isatty():
        yield _line_printer(label, total)
        return
    from rich import progress as bars

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=errors, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda: bar.advance(task)


def _line_printer(label: str, total: int | None) -> Callable[[], None]:
    done, last = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last
        done += 1
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(
                f"{label}: {done:,} of {total:,} batches" if total else f"{label}: {done:,} batches"
            )

    return advance
