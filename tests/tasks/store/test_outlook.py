"""The stored outlook is the core's, for every model and law, however much of it was reused."""

from dataclasses import replace

import numpy as np
import pytest

import volcore
from support.runs import DAYS, frames, panel, query, refresh, sample, study
from volcore.models import MODELS
from volspec.tasks.store import connect, load_fits

OUTLOOK = "SELECT model, horizon, confidence, volatility, var, es FROM latest_outlook ORDER BY ALL"


def expected(fit, horizons=(1, 10, 21), confidences=(0.99,), year=252):
    total = fit.forecast(max(horizons))["cumulative_variance"]
    return [
        (fit.model.name, h, c, *map(pytest.approx, ((year * total[h] / h) ** 0.5, r.var, r.es)))
        for h in horizons
        for c in confidences
        for r in [fit.risk(c, h)]
    ]


def test_a_default_run_stores_the_outlook_and_the_recent_past(empty):
    series = sample("a", 700)
    refresh(empty, [series], study=study(models=["garch"]))
    fit = volcore.fit(series.returns, "garch")
    assert query(empty, OUTLOOK) == expected(fit)
    recent, structure, quantiles = frames(
        empty, "latest_volatility", "latest_term_structure", "latest_residual_quantiles"
    )
    np.testing.assert_array_equal(recent.date, DAYS[200:700])
    np.testing.assert_allclose(recent.volatility, np.sqrt(252 * fit.h[200:]))
    np.testing.assert_array_equal(recent.breached, fit.z[200:] < np.quantile(fit.z, 0.01))
    np.testing.assert_allclose(structure.forward_volatility**2, 252 * fit.forecast(21).variance)
    tail = quantiles.set_index("probability").loc[0.025]
    assert (tail.observed, tail.expected) == pytest.approx((np.quantile(fit.z, 0.025), -1.959964))


def test_new_settings_refit_nothing(filled):
    asked = study(
        recent=20, risk={"horizons": [5, 2], "confidence": [0.99, 0.95], "backtest": False}
    )
    assert refresh(filled, panel("a"), study=asked).computed == 0
    [(model,)] = query(filled, "SELECT forecast_model FROM verdicts")
    fit = volcore.fit(sample("a").returns, model)
    assert query(filled, OUTLOOK) == expected(fit, (2, 5), (0.95, 0.99))
    assert query(filled, "SELECT count(*) FROM latest_volatility") == [(20,)]
    assert query(filled, "FROM latest_backtests") == []


def test_a_var_beyond_the_samples_reach_gets_a_warning(filled):
    far = study(risk={"confidence": 0.999, "backtest": False})
    [problem] = refresh(filled, panel("a"), study=far, series=["a"]).problems
    assert "400 returns do not reach as far as a 99.9% VaR" in problem.message


@pytest.mark.parametrize(("frequency", "step", "year"), [("daily", 1, 365), ("weekly", 7, 52)])
def test_a_year_has_the_series_own_periods(empty, frequency, step, year):
    series = replace(sample("a"), dates=DAYS[4] + step * np.arange(400), frequency=frequency)
    refresh(empty, [series], study=study(models=["garch"]))
    assert query(empty, OUTLOOK) == expected(volcore.fit(series.returns, "garch"), year=year)


def test_every_model_and_law_goes_through_a_study(empty):
    names = [name for name in MODELS if "midas" not in name and "_x" not in name]
    names = [name for name in names if name not in ("realgarch", "har")]
    names += [f"gjr(dist={law})" for law in ("t", "skewt", "ged")]
    analyses = [
        {"name": name, "models": [name], "tests": ["li_mak"], "forecasts": {"start": 598}}
        for name in names
    ]
    samples = [sample("a", 600, analysis=name, gamma=0.1) for name in names]
    assert refresh(empty, samples, study=study(analyses)).status == "completed"
    for view in (
        "latest_fits",
        "latest_forecasts WHERE forecast > 0",
        "latest_outlook WHERE es > var",
    ):
        assert {row[0] for row in query(empty, f"SELECT analysis FROM {view}")} == set(names), view
    with connect(empty) as connection:
        assert all(stored.fits for stored in load_fits(connection))
