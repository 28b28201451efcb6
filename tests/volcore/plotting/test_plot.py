"""plot() on each kind of result, read back from what matplotlib was given."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import volcore
from support import runs
from support.risk import true_forecasts

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

LAW = "Residuals against their law"
DAYS = pd.bdate_range("2015-01-05", periods=800)
RETURNS = pd.Series(runs.sample("plotted", len(DAYS), gamma=0.1).returns, DAYS)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def lines(figure):
    """Each panel's lines by their labels, once the figure has really been drawn."""
    figure.savefig(io.BytesIO(), dpi=30)
    return {
        axes.get_title("left"): {line.get_label(): line.get_xydata().T for line in axes.lines}
        for axes in figure.axes
    }


def test_a_fit_shows_its_own_numbers():
    fit = volcore.fit(RETURNS, "gjr", dist="t")
    figure, name = fit.plot(), "gjr(dist=t)"
    past, ahead, risk, law = lines(figure).values()
    assert figure.get_suptitle() == f"{name}, data to {DAYS[-1].date()}"
    np.testing.assert_allclose(past[name], [matplotlib.dates.date2num(DAYS), (252 * fit.h) ** 0.5])
    total = fit.forecast(21)["cumulative_variance"].iloc[-1]
    assert ahead[name][:, -1] == pytest.approx([21, (252 * total / 21) ** 0.5])
    var = -risk[f"VaR of {name}"][1]
    np.testing.assert_array_equal(risk["breach"][1], RETURNS[-500:][RETURNS[-500:] < -var])
    assert 2 <= risk["breach"].shape[1] <= 8
    assert law[name][:, 2] == pytest.approx(
        [fit.model.law.quantile(0.01, fit.params), np.quantile(fit.z, 0.01)]
    )
    assert "Student's t" in law


@pytest.mark.parametrize(
    ("index", "year"),
    [
        (None, 1),
        (pd.date_range("2015-01-01", periods=800), 365),
        (pd.period_range("1950-01", periods=800, freq="M"), 12),
        (pd.date_range("2015-01-01", periods=800, freq="W", tz="Asia/Tokyo"), 52),
    ],
)
def test_a_year_has_the_periods_of_the_dates(index, year):
    fit = volcore.fit(RETURNS.to_numpy() if index is None else RETURNS.set_axis(index), "gjr")
    np.testing.assert_allclose(fit.plot().axes[0].lines[0].get_ydata() ** 2, year * fit.h)


def test_a_model_without_a_likelihood_is_drawn_too():
    assert "kernel" in lines(volcore.fit(RETURNS, "kernel").plot())["Volatility"]


def test_a_fit_that_failed_says_so():
    fit = volcore.fit(np.r_[RETURNS[:300], np.zeros(700)], "gjr")
    assert not fit.converged
    assert "NOT CONVERGED" in fit.plot().get_suptitle()


def test_forecasts_are_drawn_and_pandas_still_draws_when_asked():
    run = volcore.forecast(RETURNS, "gjr(2,1)", start=0.8, refit="never")
    (panel,) = lines(run.plot().figure).values()
    np.testing.assert_allclose(panel["gjr(2,1)"][1] ** 2, 252 * run)
    for plot in (run.plot, run.plot.line):
        axes = pyplot.figure().gca()
        assert plot(ax=axes) is axes
        np.testing.assert_allclose(axes.lines[0].get_ydata(), run)


def test_a_verdict_shows_the_recommended_model_beside_its_rivals():
    verdict = volcore.diagnose(RETURNS, models=["garch", "gjr"], tests=["li_mak"])
    panels, best = lines(verdict.plot()), verdict.fits[verdict.recommended_model]
    np.testing.assert_allclose(panels["Volatility"][best.model.name][1] ** 2, 252 * best.h)
    for name, fit in verdict.fits.items():
        shocks, curve = panels["News impact"][name]
        np.testing.assert_allclose(curve**2, fit.news_impact(shocks))


@pytest.mark.parametrize(
    ("given", "titles"),
    [
        (["var", "variance"], ["99% VaR and its breaches", "Volatility", LAW]),
        (["es"], ["Expected shortfall"]),
        (["pit"], [LAW]),
    ],
)
def test_a_validation_shows_what_its_forecasts_allow(given, titles):
    data = true_forecasts(400, 0, nu=5)
    forecasts = data[given].iloc[50:].drop(data.index[100])
    check = volcore.validate(data.returns, **forecasts, against=None)
    panels = lines(check.plot())
    assert list(panels) == titles
    if "var" in given:
        assert panels[titles[0]]["breach"].shape[1] == check.breaches > 0


def test_without_matplotlib_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"^plot.*pip install 'volspec\[plot\]'$"):
        volcore.fit(RETURNS, "gjr").plot()
