"""One night after another, with services that fail in part, forget, or never repeat themselves."""

import numpy as np
import pandas as pd
import pytest

from support.commands import panel, rows
from support.services import web_server, yahoo_chart
from volspec.flows.pipelines.study import Job, run_pipeline
from volspec.tasks.sources import fred
from volspec.tasks.study import parse_study

PRICES = (100 * np.exp(panel(["SP500", "DJIA", "X"], 900).cumsum() / 100)).round(2)
QUICK = {"models": ["garch"], "tests": ["arch_lm"]}
WEEKLY = QUICK | {"name": "weekly", "frequency": "weekly"}
RETURNS = "SELECT analysis, series, date, value FROM latest_returns ORDER BY ALL"
COVARIATES = "FROM latest_covariates ORDER BY ALL"


@pytest.fixture
def night(tmp_path, monkeypatch):
    """Runs a study while the services give ``answer``, and returns the database."""
    monkeypatch.setattr(fred, "SECONDS_BETWEEN_REQUESTS", 0)
    with web_server(None) as server:
        for service in ("FRED", "ECB", "YAHOO"):
            monkeypatch.setenv(f"VOLSPEC_{service}_URL", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")

        def run(answer, name="results", **study):
            server.answer, database = answer, tmp_path / f"{name}.duckdb"
            study = parse_study({"analyses": [QUICK]} | study, tmp_path)
            run_pipeline(Job(study, "study.toml", database, workers=0))
            return database

        yield run


def at_fred(prices):
    def answer(request):
        name = request.query["id"]
        return (200, prices[name].to_csv()) if name in prices else (503, "")

    return answer


def last(database, column):
    return rows(database, f"SELECT max_by({column}, run_id) FROM runs")[0][0]


def test_a_symbol_that_is_down_keeps_its_results_and_the_others_move_on(night):
    night(at_fred(PRICES[:800]), returns="fred:SP500,X,DJIA")
    database = night(at_fred(PRICES[:801].drop(columns="X")), returns="fred:SP500,X,DJIA")
    assert rows(database, "SELECT series, n_obs, stale FROM latest_series ORDER BY ALL") == [
        ("DJIA", 800, False),
        ("SP500", 800, False),
        ("X", 799, True),
    ]


@pytest.mark.parametrize("analysis", [QUICK, WEEKLY])
def test_what_fred_forgets_is_kept_as_if_it_had_not(night, analysis):
    covariates = [
        {"source": "fred:X", "transform": "change", "publication_lag": 1},
        {"source": "fred:DJIA", "frequency": "monthly"},
    ]
    study = {"returns": "fred:SP500", "covariates": covariates, "analyses": [analysis]}
    revised = PRICES.copy()
    revised.iloc[700] += 1
    for window in (PRICES[:800], PRICES[1:801], revised[47:850]):
        database = night(at_fred(window), **study)
    whole = night(at_fred(revised[:850]), "whole", **study)
    for query in (RETURNS, COVARIATES):
        found, expected = (pd.DataFrame(rows(path, query)) for path in (database, whole))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-11, atol=1e-11)
    notes = "SELECT series FROM latest_problems WHERE message LIKE '%kept from earlier runs%'"
    assert ("SP500",) in rows(database, notes)


def test_freds_history_outlasts_an_edit_of_the_list_but_not_a_start_or_another_series(night):
    def first_date(window, **entry):
        database = night(at_fred(window), returns=[entry])
        [(day,)] = rows(database, "SELECT first_date FROM latest_series WHERE series = 'SP500'")
        return PRICES.index.get_loc(pd.Timestamp(day))

    assert first_date(PRICES[:800], source="fred:SP500") == 1
    assert first_date(PRICES[50:810], source="fred:SP500,DJIA") == 1
    assert first_date(PRICES[50:810], source="fred:SP500", start=PRICES.index[20].date()) == 21
    assert first_date(PRICES[50:810], source="fred:DJIA", name="SP500") == 51


@pytest.fixture
def at_yahoo(tmp_path):
    pytest.importorskip("yfinance").set_tz_cache_location(str(tmp_path / "yfinance"))
    rng = np.random.default_rng(0)

    def serving(prices):
        def answer(request):
            known = prices["X" if "/X." in request.route else "SP500"]
            return yahoo_chart(request, known * (1 + rng.uniform(-1e-6, 1e-6, len(known))))

        return answer

    return serving


@pytest.mark.parametrize("analysis", [QUICK, WEEKLY])
def test_yahoos_noise_and_a_dividend_compute_nothing(night, at_yahoo, analysis):
    covariates = [
        {"source": "yahoo:X.AX", "name": transform, "transform": transform}
        for transform in ("level", "log", "difference", "change", "annualised_change")
    ]
    study = {"returns": "yahoo:BHP.AX", "covariates": covariates, "analyses": [analysis]}
    night(at_yahoo(PRICES), **study)
    database = night(at_yahoo(PRICES * [0.99, 1, 1]), **study)
    assert (last(database, "computed"), last(database, "reused")) == (0, 1)


def test_yahoos_new_day_is_one_more_forecast_and_its_revision_of_a_cent_is_taken(night, at_yahoo):
    study = {"returns": "yahoo:BHP.AX", "analyses": [QUICK | {"forecasts": {"start": 0.9}}]}
    many = last(night(at_yahoo(PRICES[:800]), **study), "forecasts_computed")
    before = rows(database := night(at_yahoo(PRICES[:801]), **study), RETURNS)
    assert last(database, "forecasts_computed") < many / 20
    revised = PRICES[:801].copy()
    revised.iloc[400] += 0.01
    after = rows(night(at_yahoo(revised), **study), RETURNS)
    assert [i for i in range(800) if before[i] != after[i]] == [399, 400]
