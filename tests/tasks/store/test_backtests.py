"""Backtests and longer horizons are the core's, and one more day computes one more origin."""

import numpy as np
import pandas as pd
import pytest

import volcore
from support.runs import column, frames, panel, query, refresh, sample, study
from volcore.risk.backtests import backtest
from volspec.tasks.problems import UserError
from volspec.tasks.store import stages

VIEWS = (
    "latest_risk_forecasts",
    "latest_backtests",
    "latest_forecasts",
    "latest_horizon_forecasts",
    "latest_horizon_comparisons",
    "latest_horizon_confidence_sets",
    "latest_comparisons",
)
SCHEME = {"start": 0.75, "refit": 25}
FORECASTS = {"horizons": 5, **SCHEME}
RISK = {"confidence": [0.99, 0.9], "horizons": [1, 4]}
BOTH = study(tests=[], mean="ar(1)", forecasts=FORECASTS, risk=RISK)


def assert_same(path, scratch):
    for ours, theirs in zip(frames(path, *VIEWS), frames(scratch, *VIEWS), strict=True):
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3, atol=1e-4)


def test_the_views_hold_the_cores_numbers(empty):
    series = sample("a", 800)
    refresh(empty, [series], study=BOTH)
    returns, how = pd.Series(series.returns, series.dates), {"mean": "ar(1)", **SCHEME}
    gjr = "WHERE model = 'gjr' AND date <= (SELECT last_date FROM latest_series)"
    stored, risks = frames(empty, f"latest_horizon_forecasts {gjr}", f"latest_risk_forecasts {gjr}")
    runs = {m: volcore.forecast(returns, m, horizon=5, **how) for m in ("garch", "gjr")}
    np.testing.assert_allclose(stored.forecast, runs["gjr"].run.forecast[:-1])
    np.testing.assert_allclose(stored.proxy, runs["gjr"].run.proxy[:-1])
    statistics = dict(query(empty, "SELECT loss, statistic FROM latest_horizon_comparisons"))
    assert statistics == pytest.approx({p.loss: p.statistic for p in volcore.compare(runs).pairs})
    assert column(empty, "SELECT count(*) FROM latest_forecasts") == [2 * 201]
    assert column(empty, "SELECT count(*) FROM latest_comparisons") == [5]

    assert "mincer_zarnowitz" not in column(empty, "SELECT test FROM latest_backtests")
    for horizon in (1, 4):
        own = risks[(risks.horizon == horizon) & (risks.confidence == 0.9)].set_index("date")
        risk = volcore.forecast_risk(returns, "gjr", confidence=0.9, horizon=horizon, **how)
        sums = returns.rolling(horizon).sum().shift(1 - horizon)
        assert len(own) == 200 // horizon
        np.testing.assert_allclose(own[["var", "es"]], risk.loc[own.index])
        np.testing.assert_allclose(own.realised_return, sums.loc[own.index])
        kupiec = backtest(own.realised_return, var=own["var"], confidence=0.9).records()[0]
        assert query(
            empty,
            f"""SELECT n_obs, breaches, zone, p_value FROM latest_backtests
            WHERE model = 'gjr' AND horizon = {horizon} AND confidence = 0.9 AND test = 'kupiec'""",
        ) == [tuple(kupiec[name] for name in ("n_obs", "breaches", "zone", "p_value"))]


def test_new_days_compute_their_own_origins_and_agree_with_a_run_from_scratch(
    empty, other, monkeypatch
):
    refresh(empty, panel("a", 800), study=BOTH)
    for before, n in ((800, 800), (800, 801), (801, 808)):
        summary = refresh(empty, panel("a", n), study=BOTH)
        assert summary.forecasts_computed == 4 * (n - before)
    assert refresh(empty, panel("a", 808), study=BOTH, tests=["li_mak"]).forecasts_computed == 0
    monkeypatch.setattr(stages, "LONG", 0)  # every exercise is a piece of its own
    refresh(other, panel("a", 808), study=BOTH)
    assert_same(empty, other)


def test_new_settings_restart_only_their_own_exercise(empty, other):
    refresh(empty, panel("a"), study=BOTH)
    fewer = {"models": ["gjr"], "confidence": 0.95}
    changed = study(tests=[], mean="ar(1)", forecasts=FORECASTS, risk=fewer)
    summary = refresh(empty, panel("a"), study=changed)
    assert (summary.computed, summary.forecasts_computed) == (0, 101)
    refresh(other, panel("a"), study=changed)
    assert_same(empty, other)
    refresh(empty, panel("a"), study=study(tests=[], mean="ar(1)", forecasts=SCHEME))
    assert [len(frame) > 0 for frame in frames(empty, *VIEWS)] == [0, 0, 1, 0, 0, 0, 1]


def test_without_a_list_the_model_of_the_outlook_is_backtested(empty):
    default = study([{"tests": [], "risk": {"start": 380, "refit": "never"}}])
    refresh(empty, panel("a"), study=default)
    tested = set(column(empty, "SELECT model FROM latest_backtests"))
    assert tested == {"combined", *column(empty, "SELECT model FROM latest_outlook")}
    ran = []
    refresh(empty, panel("a"), study=default, ran=ran)
    assert ran == []
    assert refresh(empty, panel("a", 401), study=default).forecasts_computed == len(tested)


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ({"confidence": 99}, "risk.confidence: must lie between 0.5 and 1, as 0.99"),
        ({"confidence": [0.01]}, "must lie between 0.5 and 1"),
        ({"horizons": [0]}, "risk.horizons: must be greater than or equal to 1"),
        ({"horizons": []}, "from 1 to 12 values"),
        ({"horizons": [2.5]}, "must be a whole number"),
        ({"horizon": 10}, "did you mean 'horizons'"),
    ],
)
def test_a_mistake_in_the_table_names_its_key(risk, message):
    with pytest.raises(UserError, match=message):
        study(risk=risk)
