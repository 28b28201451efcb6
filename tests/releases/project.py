"""A small project on simulated data, which fills every view of the installed volspec."""

import contextlib
from pathlib import Path
from unittest import mock

import duckdb
import numpy as np
import pandas as pd

from support.commands import invoke

STUDY = """\
[[returns]]
source = "returns.csv"
kind = "log_return"
unit = "percent"

[[covariates]]
name = "activity"
source = "activity.csv"
publication_lag = 5

[[factors]]
source = "factors.csv"
unit = "percent"

[[analyses]]
name = "main"
models = ["garch", "gjr"]
tests = ["conrad_schienle", "halunga_orme_asymmetry", "li_mak", "hong_lee", "arch_lm"]

[analyses.forecasts]
models = ["garch", "gjr", "kernel"]
start = 1400
refit = 20

[[analyses]]
name = "market"
series = ["tilted"]
mean = "market"
models = ["garch"]
tests = ["engle_ng"]
bootstrap = 19
remedies = false
"""
DESIGN = """\
replications = 20
n_obs = 300
tests = ["li_mak"]

[[processes]]
model = "garch"
params = { omega = 0.05, alpha1 = 0.1, beta1 = 0.85 }
"""
OWN_OBJECTS = """
CREATE TABLE notes (series VARCHAR PRIMARY KEY, note VARCHAR);
INSERT INTO notes VALUES ('tilted', 'Reviewed: l''été'), ('driven', NULL);
CREATE VIEW noted_verdicts AS
    SELECT analysis, series, recommended_model, note FROM verdicts JOIN notes USING (series);
CREATE MACRO annualised(variance) AS sqrt(252 * variance);
"""
DAYS = pd.bdate_range("2001-01-01", periods=1500, name="date")


def write_project(folder):
    """Run the study twice, the second time with ten more days and one more series."""
    returns, activity, factors = _simulated()
    with contextlib.chdir(folder), mock.patch("socket.gethostname", return_value="worker"):
        # A run records the full path of its study's database, which must not be this folder's.
        Path("study.toml").write_text(f'database = "/srv/risk/results.duckdb"\n{STUDY}')
        Path("design.toml").write_text(DESIGN)
        activity.to_csv("activity.csv")
        factors.to_csv("factors.csv")
        returns.iloc[:-10].drop(columns="stale").to_csv("returns.csv")
        _succeed("run", "study.toml")
        with duckdb.connect("results.duckdb") as connection:
            connection.execute(OWN_OBJECTS)
        _succeed("simulate", "design.toml")
        returns.to_csv("returns.csv")
        _succeed("run", "study.toml")
        Path("study.toml").write_text(f'database = "results.duckdb"\n{STUDY}')


def _succeed(*arguments):
    done = invoke(*arguments, "--direct", "--db", "results.duckdb")
    assert done.returncode == 0, done.stderr


def _simulated():
    """A GJR series, a GARCH scaled by a monthly covariate, and one with a run of zeros."""
    rng = np.random.default_rng(1)
    months = pd.date_range("1997-01-01", DAYS[-1], freq="MS", name="date")
    activity = pd.Series(rng.standard_normal(len(months)), months, name="activity")
    public = activity.ewm(alpha=0.6).mean().shift(1, "MS").shift(5, "D")
    scale = np.exp(0.5 * public.reindex(DAYS, method="ffill"))

    def gjr(alpha, gamma, beta):
        eps, h = np.empty(len(DAYS)), 1.0
        for t, z in enumerate(rng.standard_normal(len(DAYS))):
            eps[t] = h**0.5 * z
            h = 1 - alpha - gamma / 2 - beta + (alpha + gamma * (z < 0)) * eps[t] ** 2 + beta * h
        return pd.Series(eps, DAYS)

    returns = pd.DataFrame(
        {
            "tilted": gjr(0.02, 0.2, 0.82),
            "driven": gjr(0.1, 0, 0.6) * scale,
            "stale": gjr(0.1, 0, 0.85),
        }
    )
    returns.iloc[700:707, 2] = 0
    market = 0.3 * returns["tilted"] + rng.standard_normal(len(DAYS))
    factors = pd.DataFrame({"mkt_rf": market, "rf": 0.01})
    return returns.round(4), activity.round(4), factors.round(4)
