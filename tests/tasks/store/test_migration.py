"""Upgrading a format 1 database loses nothing, whatever it holds and whenever it is cut off."""

import os
import random
import shutil
from collections import Counter

import duckdb
import pytest

from releases import unpack
from support.runs import column, leftovers, query
from volspec.tasks.store.writer import open_writer


@pytest.fixture
def old(tmp_path):
    return unpack(tmp_path, "0.1.0")


def upgrade(path):
    with open_writer(path) as writer:
        warnings = writer.warnings()
        writer.publish(lambda copy: None)
    return [warning.message for warning in warnings]


def contents(path, columns=None):
    """The format, and each table's columns and a digest of its rows."""
    with duckdb.connect(path, read_only=True) as client:
        columns = columns or dict(
            client.execute(
                """SELECT schema_name || '.' || table_name, list('"' || column_name || '"')
                FROM duckdb_columns() WHERE table_name <> 'format'
                    AND table_oid IN (SELECT table_oid FROM duckdb_tables())
                    AND database_name = current_database() GROUP BY 1"""
            ).fetchall()
        )
        sums = " UNION ALL ".join(
            f"SELECT '{table}', count(*), sum(hash({', '.join(names)})) FROM {table}"
            for table, names in columns.items()
        )
        [(version,)] = client.execute("SELECT max(version) FROM _store.format").fetchall()
        return version, columns, sorted(client.execute(sums).fetchall())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_twenty_kills_at_random_moments_lose_nothing(old, cut_off):
    original = shutil.copy(old, old.with_name("original.duckdb"))
    _, columns, rows = contents(old)
    assert sum(count for _, count, _ in rows) > 5000
    cut_off(old, 0)
    shutil.copy(original, old)
    seconds, chance, endings = cut_off(old, 0)[1], random.Random(1), Counter()
    while endings["killed"] < 20:
        shutil.copy(original, old)
        # The last moments are too brief to be hit by chance.
        at = {18: ("Path.replace", 1), 19: ("WorkingCopy.close", 1)}.get(endings["killed"])
        moment = {"at": at} if at else {"after": chance.uniform(0, seconds)}
        endings[ending := cut_off(old, 0, **moment)[0]] += 1
        seconds *= 1 if ending == "killed" else 0.8  # the machine has become faster
        version, _, found = contents(old, columns)
        endings[version] += 1
        assert found == rows
    assert endings[1] >= 10 and endings[2] >= 1  # noqa: PT018
    assert cut_off(old, 0)[0] == "finished"
    assert contents(old, columns) == (2, columns, rows)
    assert leftovers(old) == []


def test_a_users_objects_survive_even_under_the_new_views_names(old):
    with duckdb.connect(old) as client:
        client.execute(
            """CREATE TABLE Volatility AS SELECT 1 AS mine;
            CREATE TABLE track_record AS SELECT 2 AS mine;
            CREATE VIEW everything AS SELECT * FROM verdicts"""
        )
    [warning] = upgrade(old)
    assert warning.startswith("your own track_record is now named track_record_own")
    assert query(old, "FROM volatility UNION ALL FROM track_record_own") == [(1,), (2,)]
    assert query(old, "FROM latest_volatility") == query(old, "FROM track_record") == []
    assert len(column(old, "SELECT series FROM everything")) == 4
    assert column(old, "SELECT bool_and(forecast_model = recommended_model) FROM verdicts") == [
        True
    ]
