import pandas as pd
import pytest

import volcore
from support.commands import invoke, rows, write_study
from support.risk import true_forecasts
from volspec.tasks.problems import UserError
from volspec.tasks.study import parse_study

DATA = {
    name: true_forecasts(500, seed, nu=6).round(4).rename_axis("date")
    for seed, name in enumerate(["aaa", "bbb"])
}
RETURNS = pd.DataFrame({name: data.returns for name, data in DATA.items()})
ENTRY = '[[own_models]]\nname = "in-house"\nsource = "own.csv"\n'
KUPIEC = """SELECT series, n_obs, breaches FROM latest_backtests
    WHERE model = 'in-house' AND test = 'kupiec' AND horizon = 1 ORDER BY series"""


def counts(factor, names=DATA):
    return [(n, 500, (DATA[n].returns < -factor * DATA[n]["var"]).sum()) for n in names]


def run(folder, keys, analysis='models = ["garch"]'):
    study = write_study(folder, RETURNS, ENTRY + keys, analysis)
    return invoke("run", study, "--direct"), folder / "volspec.duckdb"


def test_an_own_model_is_stored_like_ours_and_follows_its_file(tmp_path):
    own = DATA["aaa"].drop(columns="returns")
    (own * [1e-4, -0.005, -0.005, 1]).to_csv(tmp_path / "own.csv")
    keys = 'series = "AAA"\nvar = "var"\nes = "es"\nvariance = "variance"\n'
    analysis = 'models = ["garch"]\n[analyses.forecasts]\nmodels = ["garch"]\nrefit = 100'
    done, database = run(tmp_path, keys, analysis)
    assert done.returncode == 0, done.stderr
    assert "in-house: The 99% VaR is too low" in done.stderr
    assert rows(database, KUPIEC) == counts(0.5, ["aaa"])
    same = volcore.validate(RETURNS.aaa, var=own["var"] / 2, variance=own.variance, against=None)
    stored = rows(database, "SELECT test, p_value FROM latest_tests WHERE model = 'in-house'")
    assert len(stored) > 5
    assert dict(stored) == pytest.approx(
        dict(same.tests[["test", "p_value"]][-len(stored) :].values)
    )
    findings = "SELECT finding FROM latest_findings WHERE model = 'in-house'"
    assert ("risk_understated",) in rows(database, findings)
    pairs = "SELECT model_a, loss FROM latest_comparisons WHERE model_b = 'in-house'"
    assert {("combined", "quantile"), ("combined", "fz0"), ("garch", "qlike")} < set(
        rows(database, pairs)
    )
    assert rows(database, "SELECT recommended_model FROM verdicts") != [("in-house",)]

    assert "nothing new" in run(tmp_path, keys, analysis)[0].stderr
    own.to_csv(tmp_path / "own.csv")
    assert run(tmp_path, keys, analysis)[0].returncode == 0
    assert rows(database, KUPIEC) == counts(1, ["aaa"])
    assert rows(database, findings) == []
    assert rows(database, "SELECT computed FROM runs ORDER BY run_id")[-1] == (0,)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_one_table_serves_a_panel_and_a_bad_series_stops_no_other(tmp_path, layout):
    var = pd.DataFrame({name: data["var"] for name, data in DATA.items()})
    var.iloc[250:, 1] *= -1
    if layout == "long":
        var.melt(var_name="ticker", value_name="VaR", ignore_index=False).to_csv(
            tmp_path / "own.csv"
        )
    else:
        var.add_suffix("_var").to_csv(tmp_path / "own.csv")
    done, database = run(tmp_path, 'var = "VaR"' if layout == "long" else 'var = "{series}_var"')
    assert done.returncode == 1
    assert rows(database, KUPIEC) == counts(1, ["aaa"])
    assert rows(database, "SELECT count(*) FROM verdicts") == [(2,)]
    ((series, message),) = rows(
        database, "SELECT series, message FROM latest_problems WHERE severity = 'error'"
    )
    assert (series, message[:36]) == ("bbb", "in-house: the VaR has the other sign")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('var = "var"', "say whose it is with series"),
        ('var = "var"\nseries = "aab"', "did you mean 'aaa'"),
        ('var = "vra"\nseries = "aaa"', "no column 'vra'"),
    ],
)
def test_an_entry_that_fits_no_series_is_an_error(tmp_path, keys, cause):
    DATA["aaa"].to_csv(tmp_path / "own.csv")
    done, database = run(tmp_path, keys)
    assert done.returncode == 1
    assert any(
        cause in message for (message,) in rows(database, "SELECT message FROM latest_problems")
    )


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([{}], "name its columns"),
        ([{"var": "v", "name": "gjr"}], "one of our models"),
        ([{"var": "v", "confidence": 99}], "confidence"),
        ([{"variance": "v", "volatility": "s"}], "not both"),
        ([{"var": "v"}, {"var": "w", "series": "a"}], "two entries are named"),
    ],
)
def test_a_mistaken_entry_is_refused(tmp_path, entries, cause):
    own = [{"name": "ours", "source": "own.csv"} | entry for entry in entries]
    with pytest.raises(UserError, match=cause):
        parse_study({"returns": "r.csv", "own_models": own}, tmp_path)
