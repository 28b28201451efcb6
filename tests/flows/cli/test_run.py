"""``volspec run`` and ``volspec demo`` with ``--direct``: results, summaries and bad input."""

import re
import sys

import numpy as np
import pytest

from support.commands import finish, invoke, panel, rows, spawn, write_study
from volspec import __version__

DATABASE = "volspec.duckdb"
RETURNS = ("--kind", "log_return", "--unit", "percent")


def run(*arguments):
    return invoke("run", *arguments, "--direct")


def prices(days=600):
    return 100 * np.exp(panel(["close"], days).cumsum() / 100)


def test_version():
    assert invoke("--version").stdout == f"volspec {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"prefect", "dask", "distributed", "numba", "pandas", "numpy", "duckdb"}),
        (["sql", "FROM verdicts"], {"prefect", "dask", "distributed", "numba", "sqlalchemy"}),
        (["run", "prices.csv", "--direct", "--force"], {"prefect", "dask", "distributed"}),
    ],
)
def test_commands_import_only_what_they_need(folder, arguments, unwanted):
    prices().to_csv("prices.csv")
    run("prices.csv")
    program = [sys.executable, "-X", "importtime", "-m", "volspec"]
    done = finish(spawn(*arguments, cwd=folder, program=program))
    assert done.returncode == 0
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "typer" in imported
    assert not imported & unwanted


def test_a_price_file_gives_its_outlook_and_then_its_verdict(folder):
    prices(3000).to_csv("acme.csv")
    done = run("acme.csv")
    assert done.returncode == 0
    [(series, model, headline)] = rows(
        DATABASE, "SELECT series, recommended_model, headline FROM verdicts"
    )
    [(volatility, var)] = rows(DATABASE, "SELECT volatility, var FROM latest_outlook LIMIT 1")
    title, outlook, answer = done.stdout.strip().split("\n\n")[:3]
    assert title == "Outlook"
    assert re.search(f"{series} +2012-06-29 +1 day +{volatility:.1f}% .* {var:.2f}% ", outlook)
    heading, *lines = answer.splitlines()
    assert heading.startswith(f"{series}  2,999 daily returns, 2001-01-02 to ")
    assert model in ("gjr", "egarch")
    assert [line.strip() for line in lines] == headline.splitlines()
    assert f"now {volatility:.1f}% a year" in lines[0]
    assert "Forecast with combined" in lines[1]
    assert "Run 1: 7 fits computed and 0 reused. Stored in volspec.duckdb" in done.stdout
    assert rows(DATABASE, "SELECT count(*) FROM latest_forecasts") == [(0,)]
    assert "Run 2: 0 fits computed and 7 reused" in run("acme.csv").stdout
    assert "Run 3: 7 fits computed and 0 reused" in run("acme.csv", "--force").stdout


def test_flags_choose_the_models_tests_forecasts_and_database(folder):
    prices().to_csv("acme.csv")
    flags = ["--models", "garch,gjr", "--tests", "hong_lee", "--bootstrap", "19", "--forecasts"]
    done = run("acme.csv", *flags, "--db", "my results/a.duckdb")
    assert done.returncode == 0
    assert "volspec report --db 'my results/a.duckdb'" in done.stdout
    stored = folder / "my results/a.duckdb"
    assert rows(stored, "SELECT model, test, draws FROM latest_tests ORDER BY ALL") == [
        ("garch", "hong_lee", 19),
        ("gjr", "hong_lee", 19),
    ]
    assert rows(stored, "SELECT count(*) FROM latest_comparisons WHERE status = 'ok'") == [(5,)]


def test_a_reading_flag_reaches_the_reader(folder):
    returns = panel(["a"], 400)
    returns.iloc[10] = -77
    returns.to_csv("a.csv")
    assert run("a.csv", *RETURNS, "--missing", "-77.0", "--models", "garch").returncode == 0
    assert rows(DATABASE, "SELECT n_obs FROM latest_fits") == [(399,)]


def test_sp500_reference_values(folder, shared_data):
    """Conrad and Schienle's (2020) sample and Table 3, against an independent implementation."""
    clean = (shared_data / "clean").as_posix()
    (folder / "study.toml").write_text(f"""
        returns = [{{ source = "{clean}/sp500_mfgarch.csv", column = "return", unit = "percent" }}]
        covariates = [
            {{ name = "vxo", source = "{clean}/vxo_daily.csv", transform = "daily_variance" }},
            {{ name = "r2", source = "returns:squared" }},
            {{ name = "epu", source = "{clean}/epu_daily.csv" }},
            {{ name = "ads", source = "{clean}/ads_daily.csv" }},
        ]
        [[analyses]]
        start = 1987-12-01
        end = 2016-06-30
        mean = "zero"
        models = ["garch", "gjr"]
        tests = ["conrad_schienle", {{ name = "hong_lee", bandwidth = 10 }}]
        remedies = false
    """)
    assert run("study.toml").returncode == 0
    fits = rows(DATABASE, "SELECT n_obs, loglik FROM latest_fits ORDER BY model")
    assert fits == [(7205, pytest.approx(value, abs=0.002)) for value in (-9735.077, -9626.053)]
    estimates = dict(rows(DATABASE, "SELECT model || ' ' || parameter, estimate FROM parameters"))
    assert estimates == pytest.approx(
        {
            "garch omega": 0.01373, "garch alpha1": 0.07495, "garch beta1": 0.91326,
            "gjr omega": 0.01918, "gjr alpha1": 0.00194, "gjr gamma1": 0.13535,
            "gjr beta1": 0.91349,
        },
        rel=0.005,
    )  # fmt: skip
    query = "SELECT model || ' ' || coalesce(covariate, test), statistic FROM latest_tests"
    statistics = dict(rows(DATABASE, query))
    hong_lee = [statistics.pop(f"{model} hong_lee") for model in ("garch", "gjr")]
    assert hong_lee == pytest.approx([21.31, 9.54], rel=0.005)
    assert statistics == pytest.approx(
        {
            "garch vxo": 91.22, "garch r2": 0.90, "garch epu": 16.82, "garch ads": 4.61,
            "gjr vxo": 31.41, "gjr r2": 5.51, "gjr epu": 6.64, "gjr ads": 5.63,
        },
        rel=0.02,
    )  # fmt: skip


@pytest.fixture
def bad_files(folder):
    good = prices()
    good.to_csv("good.csv")
    good[:20].to_csv("short.csv")
    (good * 0 + 50).to_csv("constant.csv")
    good.mask(good.index.to_series().eq("2001-03-05"), -1.0, axis=0).to_csv("negative.csv")
    (folder / "empty.csv").touch()
    (folder / "key.toml").write_text('[[returns]]\nsource = "good.csv"\ncolums = ["close"]')
    (folder / "good.toml").write_text('[[returns]]\nsource = "good.csv"')
    (folder / "gone.toml").write_text('[[returns]]\nsource = "gone.csv"')


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.csv", "gone.csv: no such file"),
        ("gone.toml", "gone.csv: .*no such file"),
        ("other.toml", "other.toml: no such file"),
        ("good.csv --covariate gone.csv", "gone.csv: no such file"),
        ("x" * 300, "name too long"),
        ("empty.csv", "empty.csv.*empty"),
        ("short.csv", "short.csv.*too few observations: 19"),
        ("constant.csv", "constant.csv.*constant"),
        ("negative.csv --kind price", "negative.csv.*not positive.*2001-03-05"),
        ("key.toml", "key.toml, line 3.*did you mean 'columns'"),
        ("good.csv --models gjrr", "did you mean 'gjr'"),
        ("good.toml --models gjrr", "did you mean 'gjr'"),
        ("good.csv --tests honglee", "did you mean 'hong_lee'"),
        ("good.csv --column clsoe", "good.csv.*close"),
        ("good.toml --series nothing", "nothing"),
        ("good.toml --analysis mian", "did you mean 'main'"),
        ("good.toml --kind price", "--kind is for files of data"),
        ("good.toml good.csv", "one study, or files of data"),
        ("good.csv --workers many", "workers: expected a number"),
        ("good.csv --workers 2", "--direct .* does not go with --workers"),
        ("good.csv --db good.csv", "good.csv"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(folder, bad_files, arguments, cause):
    done = run(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"error: .*{cause}.*\n", done.stderr, re.IGNORECASE)
    assert not (folder / DATABASE).exists()


def test_a_run_that_cannot_start_leaves_the_database_alone(folder, bad_files):
    run("good.csv")
    before = (folder / DATABASE).read_bytes()
    for name in ("constant.csv", "gone.toml"):
        assert run(name).returncode == 2
    assert (folder / DATABASE).read_bytes() == before


def test_bad_series_of_a_panel_land_in_problems_and_the_rest_are_stored(folder):
    table = 100 * np.exp(panel(["good", "fine", "flat", "short", "negative"], 600).cumsum() / 100)
    table["flat"] = 7.0
    table.iloc[30:, 3] = np.nan
    table.iloc[100, 4] = -3.0
    table.to_csv("panel.csv")
    done = run("panel.csv", "--kind", "price", "--models", "garch")
    assert done.returncode == 1
    assert "3 series failed" in done.stdout
    assert rows(DATABASE, "SELECT series FROM latest_fits ORDER BY 1") == [("fine",), ("good",)]
    errors = dict(rows(DATABASE, "SELECT series, message FROM problems WHERE severity = 'error'"))
    assert errors.keys() == {"flat", "short", "negative"}
    assert all(f"error: {name}: {cause}\n" in done.stderr for name, cause in errors.items())


def test_a_study_whose_files_vanish_keeps_its_results_and_covariates(folder):
    returns = panel(["a"], 600)
    panel(["x"], 600, seed=1).to_csv("x.csv")
    write_study(folder, returns, top='covariates = [{ name = "x", source = "x.csv" }]')
    assert run("study.toml").returncode == 0
    tests = rows(DATABASE, "FROM latest_tests ORDER BY ALL")
    (folder / "x.csv").unlink()
    done = run("study.toml")
    assert done.returncode == 1
    assert "x: its last good values" in done.stderr
    (folder / "returns.csv").unlink()
    done = run("study.toml")
    assert done.returncode == 1
    assert "From an earlier run" in done.stdout
    assert rows(DATABASE, "FROM latest_tests ORDER BY ALL") == tests
    assert len(rows(DATABASE, "FROM problems WHERE run_id = 3 AND severity = 'error'")) == 2


def test_a_rerun_of_one_series_shows_it_and_what_changed(folder):
    returns = panel(["a", "b"], 2500)
    write_study(folder, returns)
    run("study.toml")
    returns["b"] = np.random.default_rng(1).permutation(returns["b"])
    write_study(folder, returns)
    done = run("study.toml", "--series", "b")
    assert "\nb  2,500 daily returns" in done.stdout
    assert not re.search("\n *a  ", done.stdout)
    assert re.search(r"Changed since the last run.*b +model to use +gjr ", done.stdout, re.DOTALL)
    assert len(rows(DATABASE, "FROM verdicts")) == 2


@pytest.mark.parametrize("size", [10, 60])
def test_a_panel_is_summed_up_on_one_screen(folder, size):
    write_study(folder, panel([f"s{n}" for n in range(size)], 500))
    done = run("study.toml")
    [(passing,)] = rows(DATABASE, "SELECT count(*) FROM verdicts WHERE adequate")
    assert f"\nVerdicts  {passing} of {size} series have a model" in done.stdout
    assert len(done.stdout.splitlines()) < 45


def test_names_stay_text_in_the_terminal(folder):
    names = ["[red]x[/blue]", ":smile:", "a|b"]
    write_study(folder, panel(names, 400))
    printed = run("study.toml").stdout
    assert all(f"\n{name}  400 daily" in printed for name in names)


def test_demo_ends_with_a_query_that_works_and_spares_the_users_results(folder):
    prices().to_csv("mine.csv")
    run("mine.csv")
    mine = (folder / DATABASE).read_bytes()
    done = invoke("demo", "--direct")
    assert done.returncode == 0
    assert (folder / DATABASE).read_bytes() == mine
    query, report = done.stdout.splitlines()[-2:]
    assert report == "  volspec report --db volspec-demo.duckdb"
    answer = invoke("sql", query.split('"')[1], "--db", "volspec-demo.duckdb")
    assert "sp500" in answer.stdout
    for view in ("latest_forecasts", "latest_comparisons", "latest_tests WHERE covariate > ''"):
        assert len(rows("volspec-demo.duckdb", f"SELECT DISTINCT series FROM {view}")) == 2


def test_prune_keeps_the_last_runs(folder):
    prices().to_csv("acme.csv")
    for _ in range(3):
        run("acme.csv", "--force", "--models", "garch")
    assert invoke("prune").returncode == 2
    assert invoke("prune", "--before", "2000-01-01").stdout.startswith("Removed 0 runs and kept 3")
    assert invoke("prune", "--keep", "1").stdout.startswith("Removed 2 runs and kept 1")
    assert rows(DATABASE, "SELECT run_id FROM fits") == [(3,)]
