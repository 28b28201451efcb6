"""``volspec simulate``, as a user runs it."""

import json
import re
from pathlib import Path

import pytest

from support.commands import finish, invoke, panel, rows, spawn, write_study
from support.designs import GARCH, GJR, write_design

RATES = "SELECT * EXCLUDE (simulation_id) FROM simulation_rates ORDER BY ALL"
SMALL = 'replications = 40\nn_obs = 300\ntests = ["halunga_orme_asymmetry", "arch_lm"]\n'


def test_a_paper_s_table_runs_by_name(folder):
    done = invoke("simulate", "hong-lee-1", "--replications", 8, "--n-obs", 500, "--direct")
    assert done.returncode == 0, done.stderr
    assert re.search(r"hong_lee +garch +size .* 1\.8\n", done.stdout)
    stored = rows(
        "volspec.duckdb",
        """SELECT design, process, n_obs, replications, published FROM simulation_rates
        WHERE test = 'li_mak' AND settings LIKE '%30%' ORDER BY level""",
    )
    assert stored == [("hong-lee-1", "DGP 1", 500, 8, p) for p in (None, 0.043, 0.074)]
    assert "hong-lee-1" in invoke("simulate", "--list").stdout


def test_prefect_and_two_workers_give_the_rates_of_one_process(folder):
    design = write_design(folder, SMALL + GARCH + GJR + 'null = "garch"')
    assert invoke("simulate", design, "--direct", "--db", "one.duckdb").returncode == 0
    home = {"PREFECT_HOME": str(folder / "prefect")}
    done = finish(spawn("simulate", design, "--workers", 2, cwd=folder, env=home))
    assert done.returncode == 0, done.stderr
    assert "2 Dask workers" in done.stderr
    assert rows("volspec.duckdb", RATES) == rows("one.duckdb", RATES)
    assert rows("volspec.duckdb", "SELECT count(prefect_run_id) FROM simulations") == [(1,)]
    ((power,),) = rows(
        "volspec.duckdb",
        """SELECT size_adjusted_rate FROM simulation_rates
        WHERE process = 'gjr' AND model = 'garch' AND level = 0.1""",
    )
    assert power > 0.5


def test_a_stored_fit_is_a_process(folder):
    study = write_study(folder, panel(["acme"], days=700), analysis='models = ["gjr"]\ntests = []')
    assert invoke("run", study, "--direct", "--db", "volspec.duckdb").returncode == 0
    text = """replications = 24
null_model = ["gjr", "garch"]
tests = "engle_ng"
[[processes]]
stored = { series = "acme", model = "gjr" }
"""
    done = invoke("simulate", write_design(folder, text), "--direct")
    assert done.returncode == 0, done.stderr
    query = "SELECT DISTINCT process, innovations, n_obs, model, kind FROM simulation_rates"
    assert set(rows("volspec.duckdb", query)) == {
        ("gjr of acme", "residuals", 700, "gjr", "size"),
        ("gjr of acme", "residuals", 700, "garch", "power"),
        ("garch nearest to gjr of acme", "residuals", 700, "garch", "size"),
    }
    assert rows("volspec.duckdb", "SELECT series FROM latest_fits") == [("acme",)]
    wrong = invoke("simulate", write_design(folder, text.replace("acme", "acne")), "--direct")
    assert wrong.returncode == 2
    assert "line 5" in wrong.stderr
    assert "did you mean 'acme'" in wrong.stderr


def test_a_test_that_never_gives_a_number_is_stored_and_reported(folder):
    text = 'replications = 3\nn_obs = 60\ntests = [{ name = "li_mak", lags = 50 }]' + GARCH
    done = invoke("simulate", write_design(folder, text + 'name = "[bold]it\'s"'), "--direct")
    assert done.returncode == 1
    assert "No rate for [bold]it's" in done.stdout
    assert set(rows("volspec.duckdb", "SELECT rate, failed FROM simulation_rates")) == {(None, 3)}
    ((definition,),) = rows("volspec.duckdb", "SELECT definition FROM simulations")
    assert json.loads(definition)["tests"] == [{"name": "li_mak", "lags": 50}]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a design"),
        (["hong-lee-3"], "did you mean 'hong-lee-"),
        (["hong-lee-1", "--replications", 0], "--replications must be a whole number from 1"),
        (["hong-lee-1", "--covariate", "vix.csv"], "no covariate of hong-lee-1"),
        (["conrad-schienle-1", "--covariate", "vix.csv"], "vix.csv"),
        (["hong-lee-1", "--db", "notes.txt"], "notes.txt"),
    ],
)
def test_a_mistake_is_one_line_before_anything_runs(folder, arguments, message):
    (folder / "notes.txt").write_text("mine")
    done = invoke("simulate", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr.splitlines()[-1]
    assert "Simulating" not in done.stderr
    assert [path.name for path in folder.glob("*.duckdb")] == []
    assert (folder / "notes.txt").read_text() == "mine"


def test_the_manual_s_design_runs(folder):
    manual = (Path(__file__).parents[3] / "docs" / "simulation.md").read_text(encoding="utf-8")
    design = write_design(folder, re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)[0])
    assert invoke("simulate", design, "--replications", 4, "--direct").returncode == 0
