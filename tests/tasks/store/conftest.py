import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.runs import panel, refresh
from volspec.tasks.store.writer import open_writer


@pytest.fixture(scope="session")
def templates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    with open_writer(folder / "empty.duckdb") as writer:
        writer.publish(lambda copy: None)
    refresh(shutil.copy(folder / "empty.duckdb", folder / "filled.duckdb"), panel())
    return folder


@pytest.fixture
def empty(templates, tmp_path):
    """A database with the schema and no run."""
    return shutil.copy(templates / "empty.duckdb", tmp_path / "results.duckdb")


@pytest.fixture
def other(templates, tmp_path):
    """A second one, for a run from scratch to compare with."""
    return shutil.copy(templates / "empty.duckdb", tmp_path / "other.duckdb")


@pytest.fixture
def filled(templates, tmp_path):
    """A database after one run of the quick study on the series a, b and c."""
    return shutil.copy(templates / "filled.duckdb", tmp_path / "results.duckdb")


@pytest.fixture(scope="session")
def cut_off():
    tests = str(Path(__file__).parents[2])
    code = (
        f"import sys, volcore; sys.path.append({tests!r});"
        "from support.killed_runs import serve; serve()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as server:

        def ask(database, days, **how):
            print(json.dumps({"database": str(database), "days": days, **how}), file=server.stdin)
            server.stdin.flush()
            return json.loads(server.stdout.readline())

        yield ask
