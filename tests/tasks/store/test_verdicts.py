import numpy as np
import pandas as pd
import pytest

import volcore
from support.runs import column, query, refresh, sample, study
from volcore.verdict.candidates import MEMBERS, MODELS

PARAMS = {"omega": 0.03, "alpha1": 0.02, "gamma1": 0.14, "beta1": 0.89, "nu": 5}
ANSWER = "SELECT recommended_model, forecast_model, adequate, headline FROM verdicts"


@pytest.fixture(scope="module")
def series():
    return sample("a", returns=np.asarray(volcore.simulate("gjr(dist=t)", PARAMS, 4000, seed=1)))


def test_a_default_run_agrees_with_diagnose_and_keeps_its_answer(empty, series):
    default = study([{"name": "main", "forecasts": {"start": 0.9, "refit": "never"}}])
    refresh(empty, [series], study=default)
    verdict = volcore.diagnose(pd.Series(series.returns, series.dates))
    [(*answer, headline)] = first = query(empty, ANSWER)
    assert answer == ["gjr(dist=t)", "combined", verdict.adequate]
    assert headline.splitlines()[1:] == verdict.headline.splitlines()[1:]
    assert set(column(empty, "SELECT model FROM latest_fits")) == {*MODELS, *MEMBERS, answer[0]}
    assert set(column(empty, "SELECT model FROM latest_forecasts")) == {*MODELS, *answer[:2]}
    assert not any(column(empty, "SELECT remedy FROM latest_fits"))

    rejected = column(empty, "SELECT model FROM latest_tests WHERE rejects AND model <> 'kernel'")
    assert set(rejected) == set(verdict.failed)
    law = "SELECT p_holm < 0.05, rejects FROM latest_tests WHERE test = 'innovation_law'"
    assert query(empty, f"{law} AND model = 'gjr'") == [(True, False)]
    stored = query(empty, "SELECT model, finding, effect, matters FROM latest_findings")
    assert {row[:2]: row[2:] for row in stored} == {
        fault[:2]: (pytest.approx(fault.effect), fault.matters) for fault in verdict.faults
    }

    assert refresh(empty, [series], study=default).computed == 0
    refresh(empty, [series], study=default, models=["garch"], force=True)
    assert query(empty, ANSWER) == first


def test_listed_models_get_no_new_ones_and_give_the_outlook(empty, series):
    refresh(empty, [series], study=study(models=list(MODELS), forecasts={"refit": "never"}))
    for view in ("latest_fits", "latest_forecasts"):
        assert set(column(empty, f"SELECT model FROM {view}")) == set(MODELS)
    assert query(empty, ANSWER)[0][:2] == ("gjr", "gjr")
    assert set(column(empty, "SELECT model FROM latest_outlook")) == {"gjr"}


def test_a_jump_is_part_of_the_headline(empty):
    returns = sample("a").returns
    returns[200] = 47.6
    refresh(empty, [sample("a", returns=returns)])
    last = query(empty, ANSWER)[0][-1].splitlines()[-1]
    assert last == "Check the data: the jump of +61% on 2010-10-11 may be an error."
