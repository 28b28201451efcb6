"""Queries on SQLite, and on a PostgreSQL server that the test starts."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from support.services import PRICES, assert_holds, fetched
from volspec.tasks.problems import UserError
from volspec.tasks.sources import SourceUnavailable, database

PASSWORD = "s3cret@/%:word"
TABLE = "CREATE TABLE prices (day date, ticker text, close numeric(12, 4))"
ROWS = [
    (str(day.date()), ticker, scale * price)
    for day, price in PRICES.items()
    for ticker, scale in (("ACME", 1), ("BOLT", 2))
]
ONE = "SELECT day, close FROM prices WHERE ticker LIKE 'AC%' AND ':x' <> '' ORDER BY day DESC;"


@pytest.fixture(scope="module")
def postgres():
    """The port of a server on 127.0.0.1 whose user ``analyst`` needs a password."""
    psycopg = pytest.importorskip("psycopg")
    found = shutil.which("pg_ctl") or max(
        Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=""
    )
    if not found:
        pytest.skip("PostgreSQL's pg_ctl is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL does not run as root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)

        def control(*arguments):
            command = [found, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        control(
            "initdb", "-o", "-U analyst -A scram-sha-256 --pwfile=password --no-sync --no-locale"
        )
        control("start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F")
        try:
            login = {"host": "127.0.0.1", "port": port, "user": "analyst", "password": PASSWORD}
            with psycopg.connect(dbname="postgres", **login) as connection:
                connection.execute(TABLE)
                connection.cursor().executemany("INSERT INTO prices VALUES (%s, %s, %s)", ROWS)
            yield port
        finally:
            control("stop", "-m", "immediate")


@pytest.fixture
def postgres_url(postgres, monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    return f"postgresql://analyst:${{DB_PASSWORD}}@127.0.0.1:{postgres}/postgres"


@pytest.fixture
def sqlite_url(tmp_path):
    with closing(sqlite3.connect(tmp_path / "prices.db")) as connection, connection:
        connection.execute(TABLE)
        connection.executemany("INSERT INTO prices VALUES (?, ?, ?)", ROWS)
    return "sqlite:///prices.db"


@pytest.fixture(params=["sqlite_url", "postgres_url"])
def query(request, tmp_path):
    url = request.getfixturevalue(request.param)
    return lambda text, **keys: fetched(url, tmp_path, query=text, **keys)


def test_a_query_goes_to_the_database_as_written(query):
    [series] = query(ONE, name="acme")
    assert (series.name, series.kind) == ("acme", "price")
    assert_holds(series)
    assert "s3cret" not in repr(series)


def test_a_long_table_is_a_panel(query):
    acme, bolt = query("SELECT day, ticker, close FROM prices")
    assert (acme.name, bolt.name) == ("ACME", "BOLT")
    assert_holds(bolt, 2 * PRICES)


def test_a_wrong_query_is_the_users_mistake_and_an_empty_answer_may_pass(query):
    with pytest.raises(UserError, match=r"the query failed: .*prizes") as caught:
        query("SELECT * FROM prizes")
    assert type(caught.value) is UserError
    with pytest.raises(SourceUnavailable, match="no rows"):
        query("SELECT day, close FROM prices WHERE close < 0")


def test_a_query_cannot_change_the_database(query):
    with pytest.raises(UserError, match="the query failed"):
        query("DELETE FROM prices RETURNING day, close")
    assert_holds(*query(ONE))


def test_a_slow_query_is_stopped(query):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT max(i) FROM n"
    with pytest.raises(SourceUnavailable, match="timeout"):
        query(endless, timeout=0.1)


def test_too_many_rows_are_refused(query, monkeypatch):
    monkeypatch.setattr(database, "MAX_CELLS", 100)
    with pytest.raises(UserError, match="over 100 cells"):
        query(ONE)


def test_timestamps_and_a_whole_url_from_the_environment(postgres_url, monkeypatch):
    monkeypatch.setenv("DB", postgres_url.replace("${DB_PASSWORD}", "s3cret%40%2F%25%3Aword"))
    text = "SELECT day + time '16:00' AS at, close::float8 FROM prices WHERE ticker = 'ACME'"
    [series] = fetched("${DB}", query=text)
    assert_holds(series)
    assert "s3cret" not in repr(series)


@pytest.mark.parametrize("password", ["${DB_PASSWORD}", "wr0ng-one", "wr0ng@one"])
def test_a_wrong_password_is_not_shown_and_not_retried(postgres_url, monkeypatch, password):
    monkeypatch.setenv("DB_PASSWORD", "wr0ng-one")
    with pytest.raises(UserError, match="password") as caught:
        fetched(postgres_url.replace("${DB_PASSWORD}", password), query=ONE)
    assert type(caught.value) is UserError
    assert "wr0ng" not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_duckdb_file(tmp_path):
    with duckdb.connect(tmp_path / "prices.duckdb") as connection:
        connection.execute(TABLE).executemany("INSERT INTO prices VALUES (?, ?, ?)", ROWS)
    assert_holds(*fetched("duckdb:///prices.duckdb", tmp_path, query=ONE))


def test_a_server_that_is_down_may_come_back(closed_port):
    pytest.importorskip("psycopg")
    with pytest.raises(SourceUnavailable, match=r"analyst:\*\*\*@.*cannot connect"):
        fetched(f"postgres://analyst:s3cret@127.0.0.1:{closed_port}/prices", query=ONE)


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [
        ("mysql", "MySQLdb", "mysqlclient"),
        ("mysql+pymysql", "pymysql", "pymysql"),
        ("mysql+mysqlconnector", "mysql", "mysql-connector-python"),
        ("postgresql+psycopg", "psycopg", "'volspec[postgres]'"),
        ("postgresql+psycopg2", "psycopg2", "psycopg2-binary"),
        ("postgresql+pg8000", "pg8000", "pg8000"),
        ("mssql+pyodbc", "pyodbc", "pyodbc"),
    ],
)
def test_a_missing_driver_is_named_as_pip_knows_it(
    monkeypatch, closed_port, scheme, module, package
):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(UserError) as caught:
        fetched(f"{scheme}://me@127.0.0.1:{closed_port}/prices", query=ONE)
    assert str(caught.value).endswith(f"pip install {package}")


@pytest.mark.parametrize(
    ("url", "keys", "message"),
    [
        ("sqlite:///absent.db", {"query": ONE}, "no such file"),
        ("sqlite:///prices.db", {}, "needs a query"),
        ("nosuchsql:///prices", {"query": ONE}, "no such source or SQLAlchemy dialect"),
    ],
)
def test_mistakes_in_the_entry(sqlite_url, tmp_path, url, keys, message):
    with pytest.raises(UserError, match=message):
        fetched(url, tmp_path, **keys)
    assert [path.name for path in tmp_path.iterdir()] == ["prices.db"]
