"""A series' own range and realized variance reach the models, the proxies and the stored keys."""

from dataclasses import replace

import numpy as np
import pytest

import volcore
from support.measured import bars, measures
from support.runs import DAYS, column, frames, refresh, sample, study
from volcore.calendar import Covariate
from volspec.tasks.store import connect
from volspec.tasks.store.restore import load_fit

RETURNS, RANGE, REALIZED = measures(bars(900))
RETURNS, RANGE, REALIZED = (x[-899:].set_axis(DAYS[:899]) for x in (RETURNS, RANGE, REALIZED))
SCHEME = {"start": 480, "refit": 50}
OWN = study(
    models=["gjr_x(range)", "har(realized)"], tests=[], forecasts={"proxy": "realized", **SCHEME}
)


def series(n, *given):
    own = {x.name: Covariate.from_series(x[:n]) for x in given or (RANGE, REALIZED)}
    return sample("a", returns=RETURNS.to_numpy()[:n], own=own)


def test_a_run_has_the_cores_numbers_and_follows_revisions(empty):
    refresh(empty, [series(500)], study=OWN)
    assert refresh(empty, [series(502)], study=OWN).forecasts_computed == 2 * 2
    (stored,) = frames(empty, "latest_forecasts WHERE model = 'gjr_x(range)'")
    run = volcore.forecast(RETURNS[:502], "gjr_x", covariate=RANGE, proxy=REALIZED, **SCHEME).run
    np.testing.assert_allclose(stored[["forecast", "proxy"]], np.c_[run.forecast, run.proxy])
    with connect(empty) as connection:
        restored = load_fit(connection, "main", "a", "har(realized)")
    np.testing.assert_allclose(restored.h, volcore.fit(RETURNS[:502], "har", covariate=REALIZED).h)
    revised = series(502, RANGE.mask(RANGE.index == DAYS[100], 9.0), REALIZED)
    assert refresh(empty, [revised], study=OWN).forecasts_computed == 23
    revised = series(502, RANGE, REALIZED.mask(RANGE.index == DAYS[100], 9.0))
    assert refresh(empty, [revised], study=OWN).forecasts_computed == 2 * 23


def test_a_series_without_them_is_told_so(empty):
    refresh(empty, [sample("a", 500)], study=study(models=["garch", "gjr_x(range)"], tests=[]))
    assert "no highs and lows" in " ".join(column(empty, "SELECT message FROM latest_problems"))
    assert column(empty, "SELECT model FROM latest_fits") == ["garch"]


@pytest.mark.parametrize("users", [False, True])
def test_combined_takes_the_range_unasked_and_the_users_wins(empty, users):
    own, x = series(600, RANGE), (REALIZED if users else RANGE)[:600].rename("range")
    own = replace(own, covariates={"range": Covariate.from_series(x)} if users else {})
    refresh(empty, [own], study=study([{"tests": ["li_mak"]}]))
    assert "also uses the highs and lows" in column(empty, "SELECT headline FROM verdicts")[0]
    variance = volcore.fit(RETURNS[:600], "combined", covariate=x).origin.variance
    volatility = column(empty, "SELECT volatility FROM latest_outlook WHERE horizon = 1")[0]
    assert volatility == pytest.approx((252 * variance) ** 0.5, rel=1e-4)
