"""``volspec sql``: its formats, its example queries, and that it only reads."""

import csv
import io
import json
import re
import shutil
import sys

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from releases import unpack
from support.commands import finish, invoke, panel, rows, spawn, write_study
from volspec.flows.cli import formats
from volspec.flows.cli.commands.sql import example_queries

NAMES = ["'; DROP TABLE fits; --", "<script>alert(1)</script>", "=1+1", "a|b"]
ESTIMATES = "SELECT series, parameter, estimate FROM latest_parameters ORDER BY ALL"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    assert invoke("run", write_study(folder, panel(NAMES, 400)), "--direct").returncode == 0
    return folder / "volspec.duckdb"


@pytest.fixture
def sql(database, folder):
    return lambda *arguments: invoke("sql", *arguments, "--db", database)


def test_table_aligns_text_left_and_numbers_right(sql):
    done = sql(
        "FROM (VALUES ('日本', 1.5, ['a', 'b']), ('[b]\x1b', -20.25, NULL)) t(name, x, tags)"
    )
    assert done.stdout.splitlines() == [
        "name          x  tags",
        "-------  ------  ----",
        "日本       1.50  a, b",
        r"[b]\x1b  -20.25",
    ]


def test_a_terminal_gets_the_first_rows_and_wide_ones_as_records(monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("COLUMNS", "40")
    terminal = Terminal()
    table = pa.table({"n": range(500), "words": ["word " * 9] * 500})
    formats.write_table(table.to_reader(), terminal)
    records = terminal.getvalue().strip().split("\n\n")
    assert len(records) == 100
    assert records[0] == "n      0\nwords  word word word word word word\n       word word word"
    assert "Only the first 100 rows" in capsys.readouterr().err


def test_csv_keeps_every_digit_and_disarms_formulas(sql, database):
    _, *lines = csv.reader(io.StringIO(sql(ESTIMATES, "--format", "csv").stdout))
    assert {line[0] for line in lines} == {*NAMES, "'=1+1"} - {"=1+1"}
    estimates = [float(line[2]) for line in lines]
    assert estimates == [row[2] for row in rows(database, ESTIMATES)]
    assert min(estimates) < 0


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        *((text, f"'{text}") for text in ("=A1", "+A1", "-A1", "@A1", " =A1", "\t1", "\r=A1")),
        *((text, text) for text in ("-1.5", "+2e-3", "a=b", "a\r=A1", 'a,"b"\nc')),
    ],
)
def test_csv_cells_and_headers(text, cell):
    out = io.StringIO(newline="")
    formats.write_csv(pa.table({text: [text]}).to_reader(), out)
    assert list(csv.reader(io.StringIO(out.getvalue(), newline=""))) == [[cell], [cell]]


def test_json_is_strict_and_loses_no_column(sql):
    query = "SELECT 1 a, 2 a, 'nan'::DOUBLE b, sum(3) c, DATE '2020-01-31' d, ['x'] e, 1.5 f"
    assert json.loads(sql(query, "--format", "json").stdout) == [
        {"a": 1, "a_1": 2, "b": None, "c": 3, "d": "2020-01-31", "e": ["x"], "f": 1.5}
    ]
    assert json.loads(sql("SELECT 1 WHERE false", "--format", "json").stdout) == []


def test_parquet_goes_to_a_file_or_a_pipe(sql, database, folder):
    assert sql(ESTIMATES, "--out", "out.parquet").returncode == 0
    piped = sql(ESTIMATES, "--format", "parquet").stdout.encode("utf-8", "surrogateescape")
    for source in (folder / "out.parquet", io.BytesIO(piped)):
        stored = [tuple(row.values()) for row in pq.read_table(source).to_pylist()]
        assert stored == rows(database, ESTIMATES)


def test_a_query_may_come_from_a_file_or_standard_input(sql, folder, monkeypatch):
    query = "PIVOT latest_fits ON model USING count(*) GROUP BY n_obs;\r\n"
    (folder / "q.sql").write_text(query, encoding="utf-16")
    monkeypatch.setattr(sys, "stdin", io.StringIO(query))
    for source in ("q.sql", "-"):
        assert sql(source, "--format", "csv").stdout == "n_obs,garch,gjr\n400,4,4\n"


def test_example_queries_are_listed_and_run_by_name(sql):
    listing = invoke("sql").stdout
    examples = example_queries()
    assert examples
    for name, text in examples.items():
        description = text.splitlines()[0].removeprefix("--").strip()
        assert re.search(f"^{name} +{re.escape(description)}$", listing, re.MULTILINE)
        done = sql(name)
        assert (done.returncode, done.stdout.count("--") > 0) == (0, True)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("DROP VIEW verdicts", "only reads"),
        ("SELECT 1; DELETE FROM _store.runs", "only reads"),
        ("CREATE TABLE mine AS SELECT 1", "only reads"),
        ("COPY verdicts TO 'out.csv'", "only reads"),
        ("SELECT * FROM verdict", 'Did you mean "verdicts"'),
        ("SELEC 1", "syntax error"),
        ("SELECT series::INT FROM verdicts", "Conversion Error"),
        ("-- nothing", "empty"),
        ("nonsense", "no example query"),
        ("gone.sql", "gone.sql: No such file"),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(sql, database, folder, query, cause):
    before = database.read_bytes()
    (folder / "kept.csv").write_text("kept")
    done = sql(query, "--out", "kept.csv")
    assert done.returncode == 2
    assert re.fullmatch(f"error: .*{cause}.*\n", done.stderr)
    assert database.read_bytes() == before
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"kept.csv": "kept"}


def test_out_cannot_replace_the_database(sql, database):
    assert "names the database itself" in sql("SELECT 1", "--out", database).stderr


def test_a_missing_database_points_to_those_that_exist(folder):
    (folder / "results.duckdb").touch()
    done = invoke("sql", "SELECT 1")
    assert (done.returncode, done.stderr.endswith("--db: results.duckdb\n")) == (2, True)


def test_a_pipe_gets_utf_8_whatever_the_locale(database, folder):
    query = ("sql", "SELECT '日経' AS name", "--format", "csv", "--db", database)
    done = finish(spawn(*query, cwd=folder, env={"PYTHONIOENCODING": "cp1252"}))
    assert done.stdout == "name\n日経\n"


def test_a_reader_that_stops_early_causes_no_traceback(database, folder):
    process = spawn("sql", "FROM range(1000000)", "--format", "csv", "--db", database, cwd=folder)
    assert process.stdout.readline() == "range\n"
    process.stdout.close()
    assert finish(process).stderr == ""


@pytest.mark.parametrize(
    "how",
    [
        ["--attach", "results.duckdb", "--attach", "desk=my book.duckdb"],
        ["ATTACH 'results.duckdb'; attach 'my book.duckdb' AS desk (READ_ONLY);"],
    ],
)
def test_other_databases_are_attached_read_only_and_an_old_one_has_todays_views(folder, how):
    old = unpack(folder)
    shutil.copy(old, "volspec.duckdb")
    with duckdb.connect("my book.duckdb") as client:
        client.execute("CREATE TABLE positions AS SELECT 'driven' AS series, 5 AS size")
    before = [path.read_bytes() for path in (old, folder / "my book.duckdb")]

    def ask(query):
        return invoke("sql", *([*how, query] if how[1:] else [how[0] + query]), "--format", "csv")

    joined = """SELECT size, count(as_of) FROM desk.positions JOIN results.verdicts USING (series)
        WHERE series IN (SELECT series FROM verdicts) GROUP BY ALL"""
    assert ask(joined).stdout.split()[1] == "5,1"
    assert "only reads" in ask("CREATE TABLE desk.more AS SELECT 1; SELECT 1").stderr
    assert [path.read_bytes() for path in (old, folder / "my book.duckdb")] == before
    assert "no database at gone.duckdb" in invoke("sql", "ATTACH 'gone.duckdb'; FROM runs").stderr
    assert "NAME=FILE" in invoke("sql", "FROM runs", "--attach", "volspec.duckdb").stderr
    assert not (folder / "gone.duckdb").exists()


def test_an_interval_is_readable(folder):
    done = invoke("sql", 'SELECT 1 AS "a""b", INTERVAL 26 HOUR AS age', "--db", unpack(folder))
    assert done.stdout.split() == ['a"b', "age", "---", "--------", "1", "26:00:00"]
