"""Each example query gives the right answer on series whose truth is known."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from support import showcase
from support.commands import invoke
from support.runs import DAYS, refresh, sample
from volspec.flows.cli.commands.sql import example_queries


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    return asker(showcase.build(tmp_path_factory.mktemp("queries") / "results.duckdb"))


@pytest.fixture(scope="module")
def ask_desk(tmp_path_factory):
    """Three nights, on the last of which ``hit`` falls by 9% and ``dead`` is long over."""
    database = tmp_path_factory.mktemp("desk") / "results.duckdb"
    hit = np.r_[sample("hit", 400).returns, 0.1, -9]
    for n in (400, 401, 402):
        samples = [sample("hit", returns=hit[:n]), sample("dead", 300)]
        refresh(database, samples, {"sources": dict.fromkeys(("hit", "dead"), "panel.csv")})
    return asker(database)


def asker(database):
    def run(query, **where):
        done = invoke("sql", query, "--db", database, "--format", "json")
        assert done.returncode == 0, done.stderr
        return [row for row in json.loads(done.stdout) if where.items() <= row.items()]

    return run


def test_what_to_use(ask):
    chosen = {row["series"]: row["recommended_model"] for row in ask("what_to_use")}
    assert (chosen["plain"], chosen["leveraged"], chosen["stopped"]) == ("garch", "gjr", None)
    assert "_midas(x" in chosen["driven"]
    assert set(showcase.HOSTILE) < set(chosen)


def test_needs_attention(ask):
    listed = {row["series"] for row in ask("needs_attention")}
    assert "stopped" in listed
    assert "plain" not in listed


def test_common_findings(ask):
    assert ask("common_findings", finding="long_term_component:x")[0]["n_series"] == 1


def test_rejections(ask):
    assert ask("rejections", series="leveraged", model="garch", test="halunga_orme_asymmetry")
    assert not ask("rejections", series="plain", model="garch")


def test_drivers(ask):
    (row,) = ask("drivers")
    assert row["series"] == "driven"
    assert row["effect"] == pytest.approx(2, abs=0.4)  # exp(x) multiplies the returns


def test_model_ranking(ask):
    best, second = ask("model_ranking", series="leveraged")
    assert (best["model"], best["behind"]) == ("gjr", 0)
    assert second["behind"] == pytest.approx(second["bic"] - best["bic"])


def test_persistence(ask):
    rates = [row["persistence"] for row in ask("persistence")]
    assert rates == sorted(rates, reverse=True)
    assert ask("persistence", series="plain")[0]["persistence"] == pytest.approx(0.87, abs=0.1)


def test_doubtful_fits(ask):
    first = ask("doubtful_fits")[0]
    assert (first["series"], first["converged"]) == ("stopped", False)
    assert not ask("doubtful_fits", series="plain")


def test_next_volatility(ask):
    first = ask("next_volatility", series="plain")[0]
    (stored,) = ask("FROM latest_forecasts", series="plain", model="garch", proxy=None)
    assert (first["model"], first["next_date"]) == ("garch", str(DAYS[2000]))
    assert first["volatility"] == pytest.approx(np.sqrt(stored["forecast"]))


def test_best_forecasters(ask):
    rows = ask("best_forecasters")
    assert sum(row["leads"] for row in rows) >= 7
    assert all(row["leads"] <= row["in_confidence_set"] <= row["n_series"] for row in rows)


def test_surprises(ask):
    first = ask("surprises")[0]
    assert (first["series"], first["date"]) == ("leveraged", str(DAYS[showcase.SHOCK_DAY]))


def test_parameter_drift(ask):
    rows = ask("parameter_drift")
    assert {row["series"] for row in rows} == {"leveraged"}
    assert ask("parameter_drift", parameter="gamma1")[0]["std_errors"] > 3


def test_data_problems(ask):
    severities = [row["severity"] for row in ask("data_problems")]
    assert (severities[0], severities[-1]) == ("error", "note")


def test_since_last_week(ask):
    changed = {
        row["series"]: (row["old_model"], row["new_model"]) for row in ask("since_last_week")
    }
    assert changed == {"leveraged": ("garch", "gjr"), "stopped": (None, None)}


def test_how_volatile(ask_desk):
    rows = ask_desk("how_volatile")
    assert {(r["series"], r["horizon"], r["stale"]) for r in rows} == {
        ("hit", 1, False),
        ("dead", 1, True),
    }
    assert rows[0]["volatility"] / rows[0]["usual_volatility"] > rows[1]["times_usual"]


def test_as_issued(ask_desk):
    days = [(row["day"], row["breached"]) for row in ask_desk("as_issued", horizon=1)]
    assert days == [("Friday", False), ("Monday", True), ("Tuesday", None)]


def test_breaches(ask_desk):
    (row,) = ask_desk("breaches")
    assert (row["realised_on"], row["loss"]) == (str(DAYS[401]), 9)


def test_var_record(ask_desk):
    (row,) = ask_desk("var_record")
    assert (row["n_obs"], row["breaches"], row["expected"]) == (2, 1, pytest.approx(0.02))


def test_stale_data(ask_desk):
    (row,) = ask_desk("stale_data")
    assert (row["series"], row["last_date"]) == ("dead", str(DAYS[299]))


def test_every_query_has_a_test_and_a_line_in_the_docs():
    manual = (Path(__file__).parents[2] / "docs" / "sql.md").read_text(encoding="utf-8")
    for name in example_queries():
        assert hasattr(sys.modules[__name__], f"test_{name}")
        assert f"`{name}`" in manual
