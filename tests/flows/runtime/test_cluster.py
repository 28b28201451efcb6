"""Real Dask clusters: local ones, a separately started scheduler, and workers that die."""

import json
import os
import pickle
import shutil
import socket
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest

import volcore
from support import chores
from support.commands import (
    alive,
    eventually,
    kill_tree,
    listening_addresses,
    panel,
    rows,
    spawn,
    write_study,
)
from volspec.flows.pipelines import study as pipeline
from volspec.flows.runtime import cluster as cluster_module
from volspec.flows.runtime import dask_clients
from volspec.flows.runtime.cluster import Cluster, Lost, parse_workers
from volspec.flows.runtime.worker import OtherCode, call_pickled, own_code
from volspec.tasks.problems import UserError
from volspec.tasks.study import load_study

VIEWS = ("fits", "parameters", "tests", "forecasts", "comparisons", "confidence_sets")
ANALYSIS = 'models = ["garch", "gjr"]\nbootstrap = 19\nforecasts = { start = 0.8 }'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    returns = panel([f"s{n}" for n in range(16)], 800)
    return load_study(write_study(tmp_path_factory.mktemp("study"), returns, analysis=ANALYSIS))


def results(study, database, workers):
    outcome = pipeline.run_pipeline(pipeline.Job(study, "study.toml", database, workers=workers))
    assert outcome.clean
    stored = {view: rows(database, f"FROM latest_{view} ORDER BY ALL") for view in VIEWS}
    assert all(stored.values())
    processes = {int(worker.rpartition(":")[2]) for worker, *_ in outcome.workers}
    return stored | {"verdicts": rows(database, "FROM verdicts ORDER BY ALL")}, processes


@pytest.fixture(scope="module")
def expected(study, tmp_path_factory):
    stored, processes = results(study, tmp_path_factory.mktemp("alone") / "r.duckdb", 0)
    assert processes == {os.getpid()}
    return stored


@contextmanager
def dask(folder, *arguments):
    """A Dask command. Packages in its ``folder`` come before the installed ones."""
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    program = [sys.executable, "-m", "dask"]
    process = spawn(
        *arguments, *local, cwd=folder, env={"PYTHONPATH": str(folder)}, program=program
    )
    try:
        yield process
    finally:
        kill_tree(process)


@contextmanager
def running_scheduler(folder):
    """A scheduler without workers, as ``dask scheduler`` starts it: its process and address."""
    note = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", note) as process:
        eventually(lambda: note.exists() and note.read_text().endswith("}"))
        yield process, json.loads(note.read_text())["address"]


@pytest.fixture
def scheduler(tmp_path):
    with running_scheduler(tmp_path) as running:
        yield running


@pytest.mark.parametrize("workers", [1, 2])
def test_local_workers_give_the_same_results(study, expected, tmp_path, workers):
    stored, processes = results(study, tmp_path / "r.duckdb", workers)
    assert stored == expected
    assert len(processes - {os.getpid()}) == workers
    assert not any(map(psutil.pid_exists, processes))


def test_a_killed_worker_changes_no_result(study, expected, tmp_path, monkeypatch):
    marker = tmp_path / "killed"
    monkeypatch.setattr(pipeline, "run_batch", partial(chores.run_batch_but_die_once, marker))
    stored, _ = results(study, tmp_path / "r.duckdb", 2)
    assert marker.exists()
    assert stored == expected


def test_a_separate_scheduler(study, expected, scheduler, tmp_path, monkeypatch):
    process, address = scheduler
    with monkeypatch.context() as impatient:
        impatient.setattr(cluster_module, "PATIENCE_SECONDS", 0.1)
        with pytest.raises(UserError, match="no worker"):
            results(study, tmp_path / "r.duckdb", address)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    with dask(elsewhere, "worker", address, "--no-nanny", "--nthreads", "2") as worker:
        stored, processes = results(study, tmp_path / "r.duckdb", address)
        assert (stored, processes) == (expected, {worker.pid})
        assert (process.poll(), worker.poll()) == (None, None)

        with Cluster(address) as cluster:
            finished = cluster.map_unordered(abs, range(10**6))
            next(finished)
            process.kill()
            with pytest.raises(UserError, match="scheduler was lost"):
                list(finished)


def with_other_code(folder):
    """A folder with a volcore of the same version, in which one file differs."""
    only_code = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(volcore.__file__).parent, folder / "volcore", ignore=only_code)
    with (copy / "common" / "errors.py").open("a") as file:
        file.write("EDITED = True\n")
    return folder


def without_volspec(folder):
    folder.mkdir()
    (folder / "volspec.py").write_text("raise ModuleNotFoundError('no volspec', name='volspec')")
    return folder


@pytest.mark.parametrize(
    ("install", "words"),
    [(with_other_code, "has volspec .* with the code"), (without_volspec, "has no volspec")],
)
def test_a_worker_with_other_code_is_refused_even_if_it_joins_late(
    study, scheduler, tmp_path, install, words
):
    _, address = scheduler
    (tmp_path / "good").mkdir()
    with Cluster(address) as cluster:
        with dask(tmp_path / "good", "worker", address, "--no-nanny"):
            assert dict(cluster.map_unordered(abs, [-1])) == {-1: 1}
        with dask(install(tmp_path / "other"), "worker", address, "--no-nanny"):
            with pytest.raises(UserError, match=f"the Dask worker at .* {words}"):
                list(cluster.map_unordered(abs, [-2]))
            with pytest.raises(UserError, match=f"the Dask worker at .* {words}"):
                results(study, tmp_path / "r.duckdb", address)
    assert not (tmp_path / "r.duckdb").exists()


def test_no_item_is_computed_for_other_code():
    call = pickle.dumps((abs, -1))
    assert pickle.loads(call_pickled(call, own_code())) == 1
    with pytest.raises(OtherCode):
        call_pickled(call, "0" * 12)


def test_a_scheduler_without_volspec_is_named(study, tmp_path):
    with (
        running_scheduler(without_volspec(tmp_path / "bare")) as (_, address),
        dask(tmp_path, "worker", address, "--no-nanny"),
        pytest.raises(UserError, match=f"the Dask scheduler at {address} has no volspec"),
    ):
        results(study, tmp_path / "r.duckdb", address)


def test_an_address_where_nothing_listens(monkeypatch):
    monkeypatch.setattr(dask_clients, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(UserError, match="no Dask scheduler answers"), Cluster(address) as it:
            it.start()


def test_a_local_cluster_is_bounded_private_and_survives_a_deadly_item(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setitem(dask_clients._LOCAL_SETTINGS, "distributed.scheduler.allowed-failures", 0)
    drawn = []

    def numbers():
        for number in range(30):
            drawn.append(number)
            yield number

    with Cluster(1) as cluster:
        for done, _ in enumerate(cluster.map_unordered(chores.square_or_die, numbers())):
            assert len(drawn) <= done + 2
        assert len(drawn) == 30
        assert {address.ip for address in listening_addresses(psutil.Process())} == {"127.0.0.1"}
        assert list(cluster.map_unordered(chores.blas_threads, [0])) == [(0, {1})]
        squares = dict(cluster.map_unordered(chores.square_or_die, [-1, 2, 3]))
    assert isinstance(squares.pop(-1), Lost)
    assert squares == {2: 4, 3: 9}


def test_a_small_job_starts_no_process():
    before = alive(psutil.Process().children())
    with Cluster() as cluster:
        assert dict(cluster.map_unordered(abs, [-1, -2], total=2, seconds=0.5)) == {-1: 1, -2: 2}
        assert alive(psutil.Process().children()) == before


@pytest.mark.parametrize(
    ("given", "meant"),
    [(None, None), ("Auto", None), ("", None), (" 3", 3), (0, 0), ("host:8786", "host:8786")],
)
def test_workers_are_a_number_an_address_or_automatic(given, meant):
    assert parse_workers(given) == meant


@pytest.mark.parametrize("given", ["-1", "2.5", "tcp://host", "100000"])
def test_other_workers_are_refused(given):
    with pytest.raises(UserError, match="expected a number"):
        parse_workers(given)
