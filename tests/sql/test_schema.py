"""The views that users rely on, and their comments."""

import subprocess
import sys

import pytest

from support.runs import column, query
from volspec.tasks.store.writer import open_writer

RELEASED = {
    "runs": "run_id started_at finished_at status study version prefect_run_id computed reused",
    "latest_returns": "analysis series date value",
    "latest_covariates": "covariate period_start period_end available_on value",
    "latest_fits": "analysis series model n_obs first_date last_date loglik aic bic persistence "
    "converged flags",
    "latest_parameters": "analysis series model parameter estimate std_error",
    "latest_tests": "analysis series model test covariate settings statistic df p_value "
    "p_bootstrap p_holm p_panel status message",
    "latest_forecasts": "analysis series model date forecast proxy",
    "latest_comparisons": "analysis series model_a model_b loss n_obs statistic p_value status",
    "verdicts": "analysis series recommended_model adequate findings explanation",
    "changes": "analysis series kind old_value new_value",
    "rejection_shares": "analysis model test covariate settings n_series share",
    "win_shares": "analysis loss model_a model_b n_series share row_average column_average",
    "simulation_rates": "design process n_obs test settings level replications rate "
    "size_adjusted_rate published",
    "problems": "run_id series step severity message",
}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("schema") / "results.duckdb"
    with open_writer(path) as writer:
        writer.publish(lambda copy: None)
    return path


@pytest.fixture(scope="module")
def views(database):
    sql = """SELECT table_name, list(column_name) FROM duckdb_columns()
        WHERE schema_name = 'main' AND NOT internal GROUP BY 1"""
    return {view: set(columns) for view, columns in query(database, sql)}


def test_the_released_views_keep_their_columns(views):
    for view, columns in RELEASED.items():
        assert set(columns.split()) <= views[view], view


def test_every_latest_view_has_a_twin_with_the_run(views):
    twins = {view: view.removeprefix("latest_") for view in views if view.startswith("latest_")}
    for view, twin in (twins | {"verdicts": "verdict_history"}).items():
        assert views[twin] == views[view] | {"run_id"}, view


def test_every_view_runs_before_the_first_run(database, views):
    assert column(database, " UNION ".join(f"SELECT count(*) FROM {view}" for view in views)) == [0]


def test_no_table_holds_lists_that_may_be_empty_which_duckdb_1_0_cannot_read(database):
    sql = """SELECT table_name FROM duckdb_columns()
        JOIN duckdb_tables() USING (table_oid, table_name)
        WHERE data_type LIKE '%[]'"""
    assert column(database, sql) == ["regressors"]


def test_everything_has_a_comment(database):
    assert not query(
        database,
        """FROM (
            SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal
            UNION ALL SELECT view_name, NULL, comment FROM duckdb_views() WHERE NOT internal
            UNION ALL SELECT table_name, NULL, comment FROM duckdb_tables()
        ) WHERE coalesce(comment, '') NOT LIKE '%.'""",
    )


def test_a_views_column_takes_the_comment_of_the_table_it_comes_from(database):
    sql = "SELECT table_name, comment FROM duckdb_columns() WHERE column_name = 'n_obs'"
    comments = dict(query(database, sql))
    assert "likelihood" in comments["latest_fits"]
    assert "returns in the sample" in comments["latest_series"]


def test_a_query_imports_neither_the_writer_nor_the_core(database):
    code = (
        "import sys; from volspec.tasks.store import connect\n"
        "with connect(sys.argv[1]) as c: c.execute('FROM runs').fetchall()\n"
        "assert not {'sqlalchemy', 'numba', 'numpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, database], check=True)
