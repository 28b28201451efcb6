"""A run that is killed, or that runs out of disk, leaves the database whole."""

import os
from pathlib import Path

import duckdb
import pytest

from support.clients import leave_a_log
from support.runs import column, leftovers, panel, query, refresh

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")

STEPS = [
    ("snapshot", 1),
    ("Run.plan", 1),
    ("Run.accept", 2),
    ("WorkingCopy.insert", 3),
    ("ResultWriter.finish", 1),
    ("drop_superseded", 1),
    ("WorkingCopy.close", 1),
    ("Path.replace", 1),
    ("Writer._replace", 1),
    ("Journal.forget", 1),
]


def whole_runs(path):
    """Each run's days, after checking that all of it is there and nothing of a later one."""
    with duckdb.connect(path, read_only=True) as client:
        runs = client.execute(
            """SELECT count(model), count(DISTINCT n_obs), max(n_obs),
                (SELECT count(*) FROM tests t WHERE t.run_id = r.run_id)
            FROM runs r LEFT JOIN fits USING (run_id) GROUP BY run_id ORDER BY run_id"""
        ).fetchall()
        (current,) = client.execute(
            "SELECT (SELECT count(*) FROM latest_returns), count(*) FROM latest_forecasts"
        ).fetchall()
    assert {(fits, lengths, tests) for fits, lengths, _, tests in runs} == {(6, 1, 15)}
    days = [run[2] for run in runs]
    assert current == (3 * days[-1], 6 * (days[-1] - 379))
    return days


def test_after_sigkill_at_twenty_moments_earlier_runs_are_whole_and_the_next_finishes(
    empty, cut_off
):
    cut_off(empty, 400)
    seconds = cut_off(empty, 401)[1]
    moments = [{"at": step} for step in STEPS] + [{"after": seconds * i / 12} for i in range(1, 11)]
    expected, days = [400, 401], 401
    while moments:
        days += 1
        moment = moments.pop()
        if cut_off(empty, days, **moment)[0] != "killed":
            moments.append({"after": moment["after"] * 0.7})  # the machine has become faster
        assert whole_runs(empty) in (expected, [*expected, days])
        assert cut_off(empty, days)[0] == "finished"
        runs = whole_runs(empty)
        assert runs in ([*expected, days], [*expected, days, days])
        assert leftovers(empty) == []
        expected = runs


def test_a_killed_run_resumes_without_redoing_its_finished_batches(empty, cut_off):
    assert cut_off(empty, 400, at=("Run.accept", 2))[0] == "killed"
    assert query(empty, "FROM runs") == []
    cut_off(empty, 400)
    assert query(empty, "SELECT computed, reused FROM runs") == [(2, 4)]
    assert column(empty, "SELECT sum(jobs) FROM batches") == [1]
    assert whole_runs(empty) == [400]


def test_a_half_written_batch_is_computed_again(empty, cut_off):
    cut_off(empty, 400, at=("Run.accept", 3))
    first, second, _ = Path(f"{empty}.work", "journal").iterdir()
    first.write_bytes(first.read_bytes()[:-10])
    second.write_bytes(b"")
    cut_off(empty, 400)
    assert query(empty, "SELECT computed, reused FROM runs") == [(4, 2)]


def test_a_killed_first_run_leaves_no_database(tmp_path, cut_off):
    path = tmp_path / "new.duckdb"
    cut_off(path, 400, at=("WorkingCopy.close", 1))
    assert not path.exists()
    cut_off(path, 400)
    assert whole_runs(path) == [400]


@pytest.mark.parametrize("moves", [1, 2], ids=["log moved", "file replaced"])
def test_a_clients_log_survives_a_kill_during_the_swap(filled, cut_off, moves):
    leave_a_log(filled, "CREATE TABLE mine AS SELECT 42 AS answer")
    assert cut_off(filled, 400, at=("Path.replace", moves))[0] == "killed"
    assert refresh(filled, panel()).problems == ()
    assert query(filled, "FROM mine") == [(42,)]


@pytest.mark.parametrize("room", [-100_000, 1000], ids=["while copying", "while writing"])
def test_a_full_disk_leaves_the_old_file_good(empty, cut_off, room):
    before = empty.read_bytes()
    message, _ = cut_off(empty, 3000, most_bytes=len(before) + room)
    assert message.startswith(f"{empty} could not be updated, and is as it was: ")
    assert "\n" not in message
    assert empty.read_bytes() == before
    assert not list(empty.parent.glob("*.work/*.duckdb*"))
    assert cut_off(empty, 3000)[0] == "finished"
    assert column(empty, "SELECT computed FROM runs") == [6 if room < 0 else 0]
