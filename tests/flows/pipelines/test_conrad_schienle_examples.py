"""The example studies give Conrad and Schienle's (2019) Tables 3 and 4 through the pipeline."""

import json
import shutil
from pathlib import Path

import pytest

from support.commands import invoke, rows

EXAMPLES = Path(__file__).parents[3] / "examples"


def run_example(name, folder, shared_data):
    study = Path(shutil.copy(EXAMPLES / f"{name}.toml", folder))
    (folder / "data").symlink_to(shared_data / "clean")
    done = invoke("run", study, "--direct")
    assert done.returncode == 0, done.stderr
    return study.with_suffix(".duckdb")


def test_table_3(folder, shared_data):
    database = run_example("conrad-schienle-3", folder, shared_data)
    query = (
        "SELECT analysis, model, test, covariate, statistic FROM latest_tests WHERE status = 'ok'"
    )
    found = {row[:4]: row[4] for row in rows(database, query)}
    # From a second implementation, for VXO, squared returns, EPU and ADS.
    expected = {
        ("garch", "conrad_schienle"): (91.22, 0.90, 16.82, 4.61),
        ("gjr", "conrad_schienle"): (31.41, 5.51, 6.64, 5.63),
        ("garch", "lundbergh_terasvirta_covariate"): (42.75, 0.98, 9.55, 6.49),
    }
    for (model, test), values in expected.items():
        ours = [found["daily", model, test, name] for name in ("vxo", "rv", "epu", "ads")]
        assert ours == pytest.approx(values, rel=0.002, abs=0.005)
    assert len(found) == 2 * 2 * 8 + 3 * 2 * 4
    fits = "SELECT n_obs, loglik FROM latest_fits WHERE analysis = 'daily' AND model = 'gjr'"
    assert rows(database, fits) == [(7205, pytest.approx(-9626.053, abs=0.001))]


def test_table_4(folder, shared_data):
    database = run_example("conrad-schienle-4", folder, shared_data)
    query = "SELECT test, covariate, details, p_value FROM latest_tests WHERE status = 'ok'"
    found = {row[:2]: json.loads(row[2]) | {"p": row[3]} for row in rows(database, query)}
    adjusted = [
        found["adjusted_rv_regression", name] for name in ("nai", "real_gdp", "unemployment")
    ]
    expected = [-0.05116, -0.00997, 0.0875]
    assert [each["coefficient"] for each in adjusted] == pytest.approx(expected, rel=0.001)
    assert (adjusted[0]["std_error"], adjusted[0]["periods"]) == pytest.approx((0.0174, 151), 0.001)
    assert found["rv_regression", "nai"]["p"] == pytest.approx(0.146, abs=0.001)
    assert len(found) == 2 * 8
