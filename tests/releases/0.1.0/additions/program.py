"""Adds the files beside this one to volspec, each with its line in a registry, and uses them.

It runs in a process of its own, in the folder of the release's project.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volcore.diagnostics

HERE = str(Path(__file__).parent)
volcore.diagnostics.__path__.append(HERE)
volcore.diagnostics.TEST_MODULES["own_size_bias"] = "own_test"

import volcore.models  # noqa: E402
from volspec.flows.cli import main  # noqa: E402
from volspec.tasks import sources  # noqa: E402
from volspec.tasks.store import connect, load_fit  # noqa: E402
from volspec.tasks.study import ReturnsSource  # noqa: E402

volcore.models.__path__.append(HERE)
volcore.models.MODELS["own_egarch"] = "own_models:OwnEgarch"
volcore.models.MODELS["own_gjr"] = "own_models:OwnGjr"
sources.__path__.append(HERE)
sources.SOURCES["own"] = "own_source"

returns = pd.read_csv("returns.csv", index_col=0, parse_dates=True)["tilted"]

# The models give what the built-in ones do.
for family in ("gjr", "egarch"):
    own, ours = volcore.fit(returns, f"own_{family}"), volcore.fit(returns, family)
    assert own.converged
    assert dict(own.params) == pytest.approx(dict(ours.params), abs=1e-5)
    assert dict(own.std_errors) == pytest.approx(dict(ours.std_errors), rel=1e-3)
    assert own.loglik == pytest.approx(ours.loglik)
    assert own.persistence == pytest.approx(ours.persistence, abs=1e-5)
    assert volcore.li_mak(own).p_value == pytest.approx(volcore.li_mak(ours).p_value, abs=1e-4)
    paths = [volcore.simulate(fit.model, ours.params, 50, seed=1) for fit in (own, ours)]
    np.testing.assert_allclose(*paths, rtol=1e-6)
assert "own_flag" in own.flags
assert own.details["tilt"] == pytest.approx(own.params["gamma1"] / own.params["alpha1"])

# The test is exported, is in the battery, and checks its settings.
assert volcore.own_size_bias(own, lags=3).df == 3
assert "own_size_bias" in set(volcore.battery(own)["test"])
with pytest.raises(volcore.InputError, match="lags"):
    volcore.battery(own, tests=[{"name": "own_size_bias", "lags": 0}])

# The source's failures keep their kind.
with pytest.raises(sources.SourceUnavailable):
    sources.fetch(ReturnsSource(source="own:down"))

# A study can name all three.
Path("own.toml").write_text("""
database = "own.duckdb"

[[returns]]
source = "own:tilted"
kind = "log_return"
unit = "percent"

[[analyses]]
models = ["gjr", "own_gjr"]
tests = [{ name = "own_size_bias", lags = 2 }]
bootstrap = 9
forecasts = { start = 1480 }
""")
sys.argv = ["volspec", "run", "own.toml", "--direct"]
with pytest.raises(SystemExit) as end:
    main()
assert not end.value.code
with connect("own.duckdb") as connection:
    tests = connection.execute("FROM latest_tests WHERE test = 'own_size_bias'").df()
    forecasts = connection.execute("FROM latest_forecasts").df()
    assert load_fit(connection, "main", "tilted", "own_gjr").n_obs == len(returns)
assert list(tests["df"]) == [2, 2]
assert tests["p_bootstrap"].notna().all()
assert tests["statistic"][0] == pytest.approx(tests["statistic"][1], rel=1e-3)
forecasts = forecasts.pivot(index="date", columns="model", values="forecast")
assert len(forecasts) == 21
np.testing.assert_allclose(forecasts["own_gjr"], forecasts["gjr"], rtol=1e-3)
