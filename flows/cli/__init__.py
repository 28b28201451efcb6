"""The ``volspec`` command.

Exit status 0: all stored. 1: finished, but some series failed. 2: nothing ran. 130: interrupted.
"""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from volspec import __version__
from volspec.flows.runtime.environment import prepare_environment

# In the order of ``--help``. Command ``name`` is the function ``name`` in ``commands/name.py``.
COMMANDS: list[str] = [
    "demo",
    "run",
    "validate",
    "inspect",
    "init",
    "sql",
    "report",
    "serve",
    "status",
    "simulate",
    "prune",
]

app = typer.Typer(
    name="volspec",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    _module = import_module(f"volspec.flows.cli.commands.{_name}")
    app.command(_name, context_settings=getattr(_module, "PARSING", None))(getattr(_module, _name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"volspec {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Is my volatility model wrong, in what way, and what should I use instead?

    Try `volspec demo`, then `volspec run prices.csv` on a file of your own.
    """


def main() -> None:
    """Run the command line, and turn a user's mistake into one line and exit status 2."""
    from volcore.common.errors import InputError
    from volspec.tasks.problems import UserError

    prepare_environment()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The libraries' imports make a million objects and no garbage. Searching them for cycles, as
    # they come and again at exit, would take a fifth of a short run.
    gc.set_threshold(20_000, 20, 20)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        # A terminal shows what it can. A file or a pipe must not lose a letter of a name.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        app()
    except (UserError, InputError) as error:
        _refuse(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(cause: str) -> NoReturn:
    from volspec.flows.output.console import printable

    print(f"error: {printable(cause)}", file=sys.stderr)
    sys.exit(2)
