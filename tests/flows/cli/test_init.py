"""``volspec init`` writes a study that reads the same data as the command line does."""

import re

import numpy as np
import pandas as pd

from support.commands import invoke, panel, rows
from support.services import PRICES, assert_holds, web_server
from volspec.tasks.sources import fetch
from volspec.tasks.study import load_study


def test_the_study_runs_and_a_slower_file_becomes_a_covariate(folder):
    (100 * np.exp(panel(["close"]).cumsum() / 100)).to_csv("acme.csv")
    months = pd.date_range("2000-01-01", periods=70, freq="MS", name="date")
    output = 100 + np.arange(70) + np.sin(np.arange(70)) / 3
    pd.Series(output, months, name="output").to_csv("output.csv")
    (folder / "studies").mkdir()
    done = invoke("init", "acme.csv", "output.csv", "--out", "studies/s.toml")
    assert (done.returncode, done.stdout) == (0, "")
    assert "output.csv is taken as a covariate" in done.stderr
    study = load_study("studies/s.toml")
    assert (study.returns[0].source, study.returns[0].kind) == ("../acme.csv", "price")
    assert (study.covariates[0].name, study.covariates[0].transform) == ("output", "change")
    assert invoke("run", "studies/s.toml", "--direct", "--models", "garch").returncode == 0
    tested = "SELECT DISTINCT series, covariate FROM latest_tests WHERE test = 'rv_regression'"
    assert rows(study.database, tested) == [("acme", "output")]


def test_every_suggestion_in_the_comments_is_valid(folder):
    panel(["a", "b"]).to_csv("panel.csv")
    text = invoke("init", "panel.csv", "--out", "-").stdout
    (folder / "all.toml").write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    study = load_study("all.toml")
    assert study.schedule.cron
    assert (study.returns[0].columns, study.returns[0].unit) == (("a", "b"), "percent")
    assert study.analyses[0].forecasts.models[0] == "garch"


def test_odd_names_and_reading_flags_are_kept(folder):
    name = 'a "b" \\ ] # é'
    table = pd.DataFrame({name: PRICES, "other": 2 * PRICES})
    table.to_csv("odd [1] 'x'.csv", sep=";", decimal=",", date_format="%d/%m/%Y")
    flags = ("--column", name, "--date-order", "dmy", "--decimal", ",")
    assert invoke("init", "odd [1] 'x'.csv", *flags).returncode == 0
    [entry] = load_study("study.toml").returns
    assert (entry.columns, entry.date_order) == ((name,), "dmy")
    assert_holds(*fetch(entry))


def test_a_glob_stays_a_glob(folder):
    for name in ("a", "b"):
        PRICES.to_csv(f"{name}.csv")
    invoke("init", "*.csv")
    assert [series.name for series in fetch(load_study("study.toml").returns[0])] == ["a", "b"]


def test_a_key_in_an_address_is_not_written(folder):
    with web_server(lambda request: (200, PRICES.to_csv())) as server:
        done = invoke("init", f"{server.url}/acme.csv?token=k3y123", "--out", "-")
    assert "token=${VOLSPEC_SECRET}" in done.stdout
    assert "k3y123" not in done.stdout + done.stderr


def test_nothing_is_overwritten_unasked_and_a_bad_file_writes_nothing(folder):
    assert invoke("init", "absent.csv").returncode == 2
    assert list(folder.iterdir()) == []
    PRICES.to_csv("acme.csv")
    (folder / "study.toml").write_text("mine")
    done = invoke("init", "acme.csv")
    assert (done.returncode, (folder / "study.toml").read_text()) == (2, "mine")
    assert "--force" in done.stderr
    assert invoke("init", "acme.csv", "--force").returncode == 0
    assert load_study("study.toml").returns[0].name == "acme"
