"""A database that a release wrote opens whole, and stays so when a new run is added."""

import shutil
from collections import Counter

import duckdb
import pytest

from releases import RELEASES, interface, recorded_interface, unpack
from support.commands import invoke
from volspec.tasks.store import connect, load_fit

# Of these, the last run's rows are all that is kept.
NO_HISTORY = {"returns", "covariates", "forecasts", "lag_weights", "test_curves"}
# With the same data and the same listed models, these have rows about the very same things.
FIXED = [
    *("verdicts", "latest_series", "latest_returns", "latest_covariates", "latest_forecasts"),
    *("latest_forecast_summaries", "latest_comparisons", "latest_confidence_sets", "win_shares"),
]


class Database:
    """A release's database, and the rows that its views had as that release left it."""

    def __init__(self, release, folder):
        self.path = unpack(folder, release)
        self.facts = recorded_interface(release)["views"]
        self.views = {title.removeprefix("view "): facts for title, facts in self.facts.items()}
        self.original = shutil.copy(self.path, folder / "original.duckdb")
        with duckdb.connect(self.original, read_only=True) as connection:
            self.was = {view: self.rows(connection, view) for view in self.views}
            self.keys = {view: self.rows(connection, view, "one_row") for view in FIXED}
            self.notes = connection.execute("FROM notes ORDER BY ALL").fetchall()

    def rows(self, connection, view, columns="has", where="true"):
        listed = ", ".join(f'"{column}"' for column in self.views[view][columns])
        rows = connection.execute(f"SELECT {listed} FROM {view} WHERE {where}").fetchall()
        return Counter(tuple(map(comparable, row)) for row in rows)

    def check_shape(self, connection):
        assert interface.breaks(self.facts, interface.describe_views(connection)) == []
        for view, facts in self.views.items():
            if "one_row" in facts:
                assert interface.repeated_rows(connection, view, facts["one_row"]) == [], view

    def check_own_objects(self, connection):
        assert connection.execute("FROM notes ORDER BY ALL").fetchall() == self.notes
        assert len(connection.execute("FROM noted_verdicts").fetchall()) == 3
        assert connection.execute("SELECT annualised(7)").fetchall() == [(42,)]


def comparable(value):
    """Averages in a view may be summed in any order, and NaN must equal itself."""
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


@pytest.fixture(scope="module", params=RELEASES)
def old(request, tmp_path_factory):
    return Database(request.param, tmp_path_factory.mktemp("old"))


@pytest.fixture(scope="module", params=RELEASES)
def rerun(request, tmp_path_factory):
    database = Database(request.param, tmp_path_factory.mktemp("rerun"))
    done = invoke("run", database.path.with_name("study.toml"), "--direct")
    assert done.returncode == 0, done.stderr
    return database


def test_every_view_reads_as_the_release_left_it(old):
    with connect(old.path) as connection:
        old.check_shape(connection)
        old.check_own_objects(connection)
        for view, rows in old.was.items():
            assert rows, view
            assert old.rows(connection, view) == rows, view


def test_every_stored_fit_comes_back(old):
    with connect(old.path) as connection:
        fits = connection.execute("SELECT analysis, series, model, loglik FROM latest_fits")
        fits = fits.fetchall()
        assert any("midas" in model for _, _, model, _ in fits)
        for *names, loglik in fits:
            assert load_fit(connection, *names).loglik == pytest.approx(loglik), names


def test_the_commands_read_it_and_leave_it_untouched(old, tmp_path):
    before = old.path.read_bytes()
    assert "tilted" in invoke("sql", "what_to_use", "--db", old.path).stdout
    report = tmp_path / "report.html"
    done = invoke("report", "--db", old.path, "--out", report)
    assert done.returncode == 0, done.stderr
    assert "driven" in report.read_text("utf-8")
    assert old.path.read_bytes() == before


def test_a_new_run_keeps_the_history_and_the_users_own_objects(rerun):
    with connect(rerun.path) as connection:
        rerun.check_shape(connection)
        rerun.check_own_objects(connection)
        assert connection.execute("SELECT max(run_id) FROM runs").fetchall() == [(3,)]
        for view, facts in rerun.views.items():
            if view.startswith("simulation"):
                assert rerun.rows(connection, view) == rerun.was[view], view
            elif "run_id" in facts["has"] and view not in {
                *NO_HISTORY,
                "changes",
                "latest_problems",
            }:
                assert rerun.rows(connection, view, where="run_id < 3") == rerun.was[view], view


def test_after_a_new_run_each_row_stands_for_what_it_did(rerun):
    with connect(rerun.path) as connection:
        for view in FIXED:
            assert rerun.rows(connection, view, "one_row") == rerun.keys[view], view
        for view in rerun.views.keys() - {"changes"}:
            assert rerun.rows(connection, view), view


def test_a_new_run_finds_the_releases_numbers(rerun):
    queries = {
        "SELECT analysis, series, model, parameter, estimate FROM latest_parameters": 1e-3,
        "SELECT analysis, series, model, loglik FROM latest_fits": 1e-6,
        "SELECT series, model, date, forecast FROM latest_forecasts": 1e-3,
        "SELECT analysis, series, date, value FROM latest_returns": 0,
    }
    with duckdb.connect(rerun.original, read_only=True) as old, connect(rerun.path) as new:
        for query, tolerance in queries.items():
            was, now = (
                {row[:-1]: row[-1] for row in connection.execute(query).fetchall()}
                for connection in (old, new)
            )
            kept = {key: now.get(key) for key in was}
            assert kept == pytest.approx(was, rel=tolerance, abs=tolerance / 100), query
