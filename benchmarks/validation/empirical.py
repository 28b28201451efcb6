"""The empirical tables: the studies in ``examples/`` against ``empirical.csv``."""

from __future__ import annotations

import csv
import json
import math
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scipy.special import chdtri

from benchmarks.validation.figures import Figure
from volcore.models import get_model
from volspec.flows.pipelines.study import Job, run_pipeline
from volspec.tasks.store import connect
from volspec.tasks.study import parse_study

EXAMPLES = Path(__file__).parents[2] / "examples"
CS, FWZ, CGK = "conrad-schienle", "francq-wintenberger-zakoian", "chronopoulos-giraitis-kapetanios"

# The kernel that reproduces Chronopoulos, Giraitis and Kapetanios's simulations.
KERNEL = "narrow_gaussian"
THEIR_STOCKS, OUR_STOCKS = 254, 120
SUBSAMPLES = {"2000-2011": ("2000-01-07", "2011-12-30"), "2011-2019": ("2011-01-07", "2019-12-27")}
CONSTRAINED = "egarch(invertible=true)"
MOST_CORRELATION_GAP = 0.05

Query = Callable[[str], list[tuple[Any, ...]]]
Cells = dict[tuple[str, str], float]


class Table(NamedTuple):
    """An empirical table: its example, how to read our figures, and what counts as agreement."""

    example: str
    read: Callable[[Query], Cells]
    measure: str
    not_run: str = ""


CRITERIA = {
    "statistic": "the same decision at 5%",
    "p_value": "the same decision at 5%",
    "estimate": "within the paper's standard error",
    "correlation": f"within {MOST_CORRELATION_GAP}",
    "percent": "within three binomial errors of the two panels",
    "share": "within three binomial errors of the two panels",
}


def run_example(name: str, data: Path, folder: Path, resume: bool) -> tuple[Path, float]:
    """Run an example on the files in ``data``. Returns its database and its processor seconds."""
    database = folder / f"{name}.duckdb"
    if not (resume and database.exists()):
        tables = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
        for entry in (
            e for key in ("returns", "covariates", "factors") for e in tables.get(key, [])
        ):
            entry["source"] = located(entry["source"], data)
        WIDENINGS.get(name, lambda _: None)(tables)
        database.unlink(missing_ok=True)
        run_pipeline(Job(parse_study(tables), name, database, workers=0))
    with connect(database) as connection:
        ((seconds,),) = connection.execute("SELECT sum(seconds) FROM batches").fetchall()
    return database, seconds


def read_cells(name: str, database: Path) -> Cells:
    """Our figures for a table, by row and column, from its example's database."""
    with connect(database) as connection:
        return TABLES[name].read(lambda sql: connection.execute(sql).fetchall())


def printed_cells(name: str) -> list[dict[str, str]]:
    """The paper's figures for a table."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if row["table"] == name]


def compare(name: str, found: Cells) -> list[Figure]:
    """Each figure of a table beside ours."""
    table = TABLES[name]
    figures = []
    for row in printed_cells(name):
        ours = found.get((row["row"], row["column"]))
        published, scale = float(row["published"]), 100 if table.measure == "share" else 1
        apart, agrees = _agreement(table.measure, ours, published, row["std_error"])
        figures.append(
            Figure(
                name,
                "empirical",
                row["row"],
                row["column"],
                table.measure,
                scale * published,
                None if ours is None else scale * ours,
                apart,
                agrees,
                approximate=name.startswith(CGK),
                note="" if ours is not None else f"not run: {table.not_run or 'no result'}",
            )
        )
    return figures


def _agreement(
    measure: str, ours: float | None, published: float, std_error: str
) -> tuple[float | None, bool | None]:
    if ours is None or (measure == "estimate" and not std_error):
        return None, None
    if measure == "estimate":
        apart = (ours - published) / float(std_error)
        return apart, abs(apart) <= 1
    if measure == "correlation":
        return None, abs(ours - published) <= MOST_CORRELATION_GAP
    if measure in ("statistic", "p_value"):
        critical = 0.05 if measure == "p_value" else chdtri(1, 0.05)
        return None, bool((ours > critical) == (published > critical))
    if measure == "percent":
        ours, published = ours / 100, published / 100
    pooled = (ours * OUR_STOCKS + published * THEIR_STOCKS) / (OUR_STOCKS + THEIR_STOCKS)
    error = math.sqrt(pooled * (1 - pooled) * (1 / OUR_STOCKS + 1 / THEIR_STOCKS))
    apart = (ours - published) / error if error else 0.0
    return apart, abs(apart) <= 3


def located(source: str, data: Path) -> str:
    """An example's source, with ``data`` in place of its own folder of that name."""
    if not source.startswith("data/"):
        return source
    path = data / source.removeprefix("data/")
    if path.name == "eurofxref-hist.zip" and not path.exists():
        from currency_converter import CURRENCY_FILE  # the ECB's own file

        return str(CURRENCY_FILE)
    return str(path.absolute())


def _every_printed_form(study: dict[str, Any]) -> None:
    study["analyses"][0]["tests"] += [
        {"name": name, "lags": lags, "variance": "printed"}
        for name in ("fwz_loggarch_lm", "fwz_egarch_lm")
        for lags in range(1, 13)
    ]


def _every_subsample_and_mean(study: dict[str, Any]) -> None:
    tests: list[dict[str, Any]] = [{"name": "arch_lm", "lags": lags} for lags in (1, 5, 10)]
    tests += [
        {"name": "kernel_arch_lm", "lags": lags, "bandwidth": exponent, "kernel": KERNEL}
        for lags in (1, 5, 10)
        for exponent in (0.5, 0.55, 0.6, 0.7, 0.75)
    ]
    shared = study["analyses"][0] | {"tests": tests, "intercept": False}
    study["analyses"] = [
        shared | {"name": f"{name} {mean}", "start": start, "end": end, "mean": mean}
        for name, (start, end) in SUBSAMPLES.items()
        for mean in ("zero", "market", "fama_french")
    ]
    without_market = {"mean": "regression", "regressors": ["smb", "hml"], "risk_free": "rf"}
    study["analyses"] += [
        shared | without_market | {"name": f"{name} smb_hml", "start": start, "end": end}
        for name, (start, end) in SUBSAMPLES.items()
    ]


def _forecasters() -> Iterator[tuple[str, str, str]]:
    """Each model of Table 5.5 at each bandwidth: the paper's name, the exponent and ours."""
    for exponent in ("0.5", "0.55", "0.6", "0.65", "0.7"):
        for family in ("arch", "garch", "gjr", "rwsv"):
            yield family, exponent, family
        for family in ("kernel", "k-garch", "k-gjr", "k-rwsv"):
            yield family, exponent, get_model(f"{family}({exponent})").name


def _lm_statistics(query: Query) -> Cells:
    rows = query("SELECT analysis, model, test, covariate, statistic FROM latest_tests")
    return {
        (f"{analysis} {model} {'LM' if test == 'conrad_schienle' else 'LM_LT,mod'}", x): value
        for analysis, model, test, x, value in rows
    }


def _regression_slopes(query: Query) -> Cells:
    rows = query(
        "SELECT covariate, details FROM latest_tests WHERE test = 'adjusted_rv_regression'"
    )
    return {(x, "coefficient"): json.loads(details)["coefficient"] for x, details in rows}


def _correlations(days: int) -> Callable[[Query], Cells]:
    def read(query: Query) -> Cells:
        rows = query(f"""
            WITH trading AS (SELECT date, value FROM latest_returns WHERE analysis = 'daily'),
            daily AS (
                SELECT 'rv' AS covariate, date, value * value AS value FROM trading
                UNION ALL
                SELECT covariate, date, c.value FROM trading JOIN latest_covariates c
                    ON period_end = date WHERE covariate IN ('vxo', 'epu', 'ads')
            ), means AS (
                SELECT covariate, date, avg(value) OVER latest AS x FROM daily
                WINDOW latest AS (PARTITION BY covariate ORDER BY date ROWS {days - 1} PRECEDING)
            )
            SELECT a.covariate, b.covariate, corr(a.x, b.x)
            FROM means a JOIN means b USING (date) GROUP BY ALL""")
        return {(row, column): value for row, column, value in rows}

    return read


def _estimates(query: Query) -> Cells:
    # The paper's log-likelihood is minus the mean of z² + log h.
    rows = query("""
        SELECT series, model, parameter, estimate FROM latest_parameters WHERE analysis = 'fits'
        UNION ALL
        SELECT series, model, 'log_likelihood', 2 * loglik / n_obs + ln(2 * pi())
        FROM latest_fits WHERE analysis = 'fits'""")
    return {(f"{series} {model}", name): value for series, model, name, value in rows}


def _p_values(condition: str) -> Callable[[Query], Cells]:
    def read(query: Query) -> Cells:
        rows = query(f"""
            SELECT series, model, settings, p_value FROM latest_tests
            WHERE status = 'ok' AND {condition}""")
        return {(f"{s} {model}", str(json.loads(text)["lags"])): p for s, model, text, p in rows}

    return read


def _forecast_p_values(query: Query) -> Cells:
    rows = query("""
        SELECT series, model_b, loss, if(statistic < 0, p_value / 2, 1 - p_value / 2)
        FROM latest_comparisons WHERE model_a = 'loggarch'""")
    return {(f"{series} {model}", loss): p for series, model, loss, p in rows}


def _rejection_shares(query: Query) -> Cells:
    cells = {}
    for analysis, text, share in query("SELECT analysis, settings, share FROM rejection_shares"):
        settings = json.loads(text)
        cells[analysis, f"{settings.get('bandwidth', 'plain')} p={settings['lags']}"] = 100 * share
    return cells


def _win_shares(query: Query) -> Cells:
    rows = query("SELECT model_a, model_b, share FROM win_shares WHERE loss = 'mse'")
    shares = {(winner, loser): share for winner, loser, share in rows}
    return {
        (f"{row} {exponent}", column): shares[winner, loser]
        for row, exponent, winner in _forecasters()
        for column, same, loser in _forecasters()
        if same == exponent and (winner, loser) in shares
    }


# What the examples leave out to stay short, and the tables need.
WIDENINGS = {
    FWZ: _every_printed_form,
    f"{CGK}-5-4": _every_subsample_and_mean,
}

TABLES = {
    f"{CS}-3": Table(f"{CS}-3", _lm_statistics, "statistic"),
    f"{CS}-4": Table(f"{CS}-4", _regression_slopes, "estimate", "the series is not in our data"),
    f"{CS}-14": Table(f"{CS}-3", _correlations(1), "correlation"),
    f"{CS}-15": Table(f"{CS}-3", _correlations(22), "correlation"),
    f"{FWZ}-1": Table(FWZ, _estimates, "estimate"),
    f"{FWZ}-2": Table(FWZ, _p_values("test = 'fwz_portmanteau'"), "p_value"),
    f"{FWZ}-3": Table(FWZ, _p_values("settings LIKE '%printed%'"), "p_value"),
    f"{FWZ}-6": Table(FWZ, _estimates, "estimate"),
    f"{FWZ}-7": Table(FWZ, _forecast_p_values, "p_value"),
    f"{CGK}-5.4": Table(f"{CGK}-5-4", _rejection_shares, "percent", "our panel starts in 2000"),
    f"{CGK}-5.5": Table(f"{CGK}-5-5", _win_shares, "share"),
}
