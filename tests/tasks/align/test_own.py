"""From a file's highs, lows and realized variances to a sample's own covariates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.files import read, read_one
from volcore.calendar import Covariate
from volspec.tasks.align import align, to_returns
from volspec.tasks.problems import UserError
from volspec.tasks.sources import fetch
from volspec.tasks.study import Analysis, ReturnsSource

DAYS = pd.bdate_range("2019-01-07", periods=300, name="date")


def asset(seed):
    moves = np.random.default_rng(seed).standard_normal((300, 14)) / 4
    paths = 100 * np.exp(np.cumsum(moves).reshape(moves.shape) / 100)
    bars = {"open": paths[:, 0], "high": paths.max(1), "low": paths.min(1), "close": paths[:, -1]}
    return pd.DataFrame({**bars, "rv5": (moves[:, 1:] ** 2).sum(1) / 1e4}, DAYS), paths


(A, PATHS), (B, _) = asset(1), asset(2)


def own(series, **analysis):
    return align(to_returns(series)[0], Analysis(**analysis))[0].own


def ranges(frame):
    return (100 * np.log(frame.high / frame.low)) ** 2 / (4 * np.log(2))


def assert_measures(series, frame):
    found = own(series)
    assert_allclose(found["range"].values, ranges(frame)[1:])
    assert_allclose(found["realized"].values, 1e4 * frame.rv5[1:])
    assert_array_equal(found["range"].available_on, DAYS[1:].to_numpy("datetime64[D]"))


def test_they_are_public_at_the_close_and_kept_apart():
    series = read_one(A.assign(adj_close=A.close / 2).to_csv(), realized="RV5")
    assert_measures(series, A)
    mine = Covariate.from_series(B.close, name="range")
    sample = align(to_returns(series)[0], Analysis(), {"range": mine})[0]
    assert list(sample.covariates) == ["range"]
    assert sample.covariate("range").values[0] == B.close.iloc[0]
    assert_allclose(sample.covariate("realized").lags(sample.dates)[1:, 0], 1e4 * A.rv5[1:-1])


PANEL = pd.concat({"A": A, "B": B}, axis=1)
PANELS = {
    "long": pd.concat({"A": A, "B": B}, names=["ticker"]),
    "two rows": PANEL,
    "prefixes": PANEL.set_axis([f"{a}_{field}" for a, field in PANEL], axis=1),
    "long by field": PANEL.stack([0, 1]).rename_axis(["date", "ticker", "field"]).rename("value"),
}


@pytest.mark.parametrize("layout", PANELS)
def test_each_series_of_a_panel_has_its_own(layout):
    for series, frame in zip(read(PANELS[layout].to_csv(), realized="rv5"), (A, B), strict=True):
        assert_measures(series, frame)


def test_columns_may_be_given_for_each_series_and_are_never_guessed():
    text = pd.DataFrame({"A": A.close, "B": B.close, "x": B.rv5}).to_csv()
    first, second = read(text, realized={"b": "x"})
    assert not own(first)
    assert_allclose(own(second)["realized"].values, 1e4 * B.rv5[1:])
    with pytest.raises(UserError, match="say whose"):
        read(text, realized="x")
    with pytest.raises(UserError, match="no column 'rv'; did you mean 'rv5'"):
        read(A.to_csv(), realized="rv")


def test_intraday_bars_give_both():
    times = (DAYS.to_numpy()[:, None] + np.arange(20, 33) * np.timedelta64(30, "m")).ravel()
    opens, closes = PATHS[:, :-1].ravel(), PATHS[:, 1:].ravel()
    bars = {"open": opens, "high": np.maximum(opens, closes), "low": np.minimum(opens, closes)}
    assert_measures(read_one(pd.DataFrame({**bars, "close": closes}, times).to_csv()), A)


def test_files_that_join_keep_them(tmp_path):
    A[:200].to_csv(tmp_path / "1.csv")
    A[150:].to_csv(tmp_path / "2.csv")
    (series,) = fetch(ReturnsSource(source=f"{tmp_path}/*.csv", name="A", realized="rv5"))
    assert_measures(series, A)


def test_weeks_sum_their_days_and_a_bad_day_counts_as_the_others():
    frame = A.copy()
    frame.loc[DAYS[12], "low"] = frame.high.iloc[12]
    series = read_one(frame.to_csv())
    weeks = own(series, frequency="weekly")["range"]
    right = 5 * ranges(frame).replace(0, np.nan).resample("W-FRI").mean()[1:]
    assert_allclose(weeks.values, right)
    assert_array_equal(weeks.available_on, right.index.to_numpy("datetime64[D]"))
    assert "1 where the high equals the low (first on 2019-01-23)" in str(to_returns(series)[1])


def test_nothing_after_the_samples_end_is_kept():
    assert own(read_one(A.to_csv()), end="2019-06-28")["range"].period_end[-1] == DAYS[124]
