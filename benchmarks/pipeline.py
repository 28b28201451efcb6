"""The speed of the commands, from start to exit, each beside its peer in the same run.

    python benchmarks/pipeline.py [--series 500] [--large 5000] [ROW...]

The panels are simulated GJR returns of 5,000 days with Student's t shocks, read from CSV. Every
command runs once before it is timed, so that compiled code and Prefect's database are there.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from volspec.flows.runtime.environment import prepare_environment

prepare_environment()  # One BLAS thread, here and in the peers, and no telemetry.

import pandas as pd  # noqa: E402
import psutil  # noqa: E402
from peers import ARCH_SETTINGS, arch_fit  # noqa: E402
from timing import HEADER, Row, race  # noqa: E402

import volcore  # noqa: E402
from volspec.flows.output.console import listening  # noqa: E402
from volspec.flows.pipelines.study import Job, run_pipeline  # noqa: E402
from volspec.tasks.store import connect  # noqa: E402
from volspec.tasks.study import study_for_files  # noqa: E402

DAYS = 5000
PROCESS = {"mu": 0.03, "omega": 0.03, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.9}
MODELS = ",".join(ARCH_SETTINGS)
EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"

_scratch = tempfile.TemporaryDirectory(prefix="volspec-benchmark-")
FOLDER = Path(_scratch.name)


def rows(series: int = 500, large: int = 5000) -> Iterator[Row]:
    """Every comparison of the commands."""
    for measure in _measures(series, large).values():
        yield from measure()


def start_up() -> Iterator[Row]:
    """The commands that compute nothing, beside importing pandas and DuckDB."""
    _run(1, "--direct")
    commands = {
        "--help": [],
        "inspect": [panel_file(1)],
        "sql": ["FROM verdicts", "--db", FOLDER / "1.duckdb"],
    }
    *ours, peer = race(
        *((partial(_volspec, name, *rest), 1) for name, rest in commands.items()),
        (partial(_python, "-c", "import pandas, duckdb"), 1),
    )
    for name, seconds in zip(commands, ours, strict=True):
        yield _row(f"`volspec {name}`", seconds, "importing pandas and DuckDB", peer)


def one_series_direct() -> Iterator[Row]:
    """The default models and tests with ``--direct``, beside the imports that it needs."""
    imports = partial(_python, "-c", "import numba, pandas, duckdb")
    ours, peer = race((partial(_run, 1, "--direct"), 1), (imports, 1))
    yield _row("`run --direct`, one series", ours, "importing numba, pandas and DuckDB", peer)


def one_series() -> Iterator[Row]:
    """The same as a flow, beside an empty flow on Prefect's own temporary server."""
    ours, peer = race((partial(_run, 1), 1), (partial(_python, "-c", EMPTY_FLOW), 1), rounds=3)
    yield _row("`run`, one series", ours, "an empty flow", peer)


def panel(series: int = 500) -> Iterator[Row]:
    """Three models and all tests, and then the default run, beside arch's three fits alone."""
    work, peer = f"`run`, {series:,} series", series * _arch_seconds(series)
    yield _row(f"{work}, three models", _panel_run(series, MODELS)[0], "arch's fits", peer)
    yield _row(f"{work}, no options", _panel_run(series, None)[0], "arch's fits", peer)


def large_panel(large: int = 5000) -> Iterator[Row]:
    """The same, with the peak resident memory of all processes."""
    ours, memory = _panel_run(large, MODELS)
    work = f"`run`, {large:,} series, three models, in {memory / 1e9:.2f} GB"
    yield _row(work, ours, "arch's fits", large * _arch_seconds(large))


def first_minute() -> Iterator[Row]:
    """With no compiled code and no Prefect database, beside the same command's second time."""
    demo = ["demo", "--db", FOLDER / "demo.duckdb"]
    for label, arguments in (("run --direct", _run_arguments(1, "--direct")), ("demo", demo)):
        with tempfile.TemporaryDirectory(dir=FOLDER) as cache, contextlib.chdir(cache):
            fresh, seconds = {"NUMBA_CACHE_DIR": cache, "PREFECT_HOME": cache}, []
            for _ in range(2):
                Path(arguments[arguments.index("--db") + 1]).unlink(missing_ok=True)
                begun = time.perf_counter()
                _wait(_start(["-m", "volspec", *arguments], fresh))
                seconds.append(time.perf_counter() - begun)
        yield _row(f"The first `{label}`", seconds[0], "the second", seconds[1])


def two_workers(series: int = 500) -> Iterator[Row]:
    """From when the workers are up until the last batch is accepted."""
    one, two = _compute_seconds(series, 1), _compute_seconds(series, 2)
    work = f"Two workers, {series:,} series"
    yield Row(work, f"{two:.3g} s", f"one worker: {one:.3g} s", one / two)


def _measures(series: int, large: int) -> dict[str, Callable[[], Iterator[Row]]]:
    return {
        "start_up": start_up,
        "one_series_direct": one_series_direct,
        "one_series": one_series,
        "panel": partial(panel, series),
        "large_panel": partial(large_panel, large),
        "first_minute": first_minute,
        "two_workers": partial(two_workers, series),
    }


def _row(work: str, ours: float, peer: str, theirs: float) -> Row:
    return Row(work, f"{ours:.3g} s", f"{peer}: {theirs:.3g} s", ours / theirs)


def _arch_seconds(series: int) -> float:
    """What arch takes for one series' three fits, from the panel's first fifty."""
    returns = pd.read_csv(panel_file(series), index_col=0, usecols=range(min(series, 50) + 1))
    begun = time.perf_counter()
    for name in returns:
        for model in ARCH_SETTINGS:
            arch_fit(returns[name].to_numpy(), model)
    return (time.perf_counter() - begun) / returns.shape[1]


@cache
def panel_file(series: int) -> Path:
    columns = {
        f"s{seed}": volcore.simulate("gjr", PROCESS, DAYS, seed=seed, innovations="t(7)")
        for seed in range(series)
    }
    path = FOLDER / f"{series}.csv"
    dates = pd.bdate_range("2000-01-03", periods=DAYS, name="date")
    pd.DataFrame(columns, dates).round(4).to_csv(path)
    return path


def _start(
    arguments: Sequence[Any], settings: dict[str, str] | None = None
) -> subprocess.Popen[bytes]:
    # The peers were installed with their bytecode, so a checkout must be free to keep its own.
    unset = ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    with (FOLDER / "output").open("w") as output:
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=environment | {"PREFECT_HOME": str(FOLDER / "prefect")} | (settings or {}),
            stdout=output,
            stderr=output,
        )


def _wait(process: subprocess.Popen[bytes]) -> None:
    if process.wait():
        raise RuntimeError((FOLDER / "output").read_text())


def _python(*arguments: Any) -> None:
    _wait(_start(arguments))


def _volspec(*arguments: Any) -> None:
    _python("-m", "volspec", *arguments)


def _run_arguments(series: int, *flags: str) -> list[Any]:
    """A run into a new database, so that nothing is reused."""
    database = FOLDER / f"{series}.duckdb"
    database.unlink(missing_ok=True)
    return ["run", panel_file(series), "--kind", "log_return", "--db", database, *flags]


def _run(series: int, *flags: str) -> None:
    _volspec(*_run_arguments(series, *flags))


def _panel_run(series: int, models: str | None) -> tuple[float, int]:
    """The seconds, and the most bytes that the command's processes held at once."""
    flags = ("--models", models) if models else ()
    _run(1, "--workers", "1", *flags)  # with a worker, every model is compiled beforehand
    arguments = _run_arguments(series, *flags)
    begun, peak = time.perf_counter(), 0
    process = _start(["-m", "volspec", *arguments])
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    seconds = time.perf_counter() - begun
    _wait(process)
    with connect(FOLDER / f"{series}.duckdb") as connection:
        [(fits,)] = connection.sql("SELECT count(*) FROM latest_fits WHERE converged").fetchall()
    if fits < series * len(ARCH_SETTINGS):
        raise RuntimeError(f"only {fits} fits of {series} series converged")
    return seconds, peak


def _compute_seconds(series: int, workers: int) -> float:
    moments = {}

    def hear(message: str) -> None:
        if message.startswith("Computing on"):
            moments["up"] = time.perf_counter()

    def step(name: str, work: Callable[[], Any], **_: bool) -> Any:
        result = work()
        moments[name] = time.perf_counter()
        return result

    study = study_for_files([panel_file(series)], kind="log_return", models=MODELS)
    database = FOLDER / f"on-{workers}.duckdb"
    database.unlink(missing_ok=True)
    with listening(hear):
        run_pipeline(Job(study, "benchmark", database, workers=workers), step)
    return moments["Fit and test"] - moments["up"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(_measures(0, 0)))
    parser.add_argument("--series", type=int, default=500)
    parser.add_argument("--large", type=int, default=5000)
    options = parser.parse_args()
    measures = _measures(options.series, options.large)
    print(HEADER)
    for chosen in options.rows or measures:
        for row in measures[chosen]():
            print(row, flush=True)
