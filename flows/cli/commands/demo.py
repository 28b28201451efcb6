"""``volspec demo``: the whole job on real data that volspec's dependencies ship."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from volspec.flows.cli.commands.options import DEFAULT_DATABASE, Database, Direct, Workers
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.flows.pipelines.study import Job

_LABEL = "demo"
_OWN_DATABASE = Path("volspec-demo.duckdb")
_STUDY = {
    "name": _LABEL,
    "returns": [
        {"name": "sp500", "source": "dataset:sp500"},
        {"name": "nasdaq", "source": "dataset:nasdaq"},
    ],
    "covariates": [
        {
            "name": "inflation",
            "source": "dataset:core_cpi",
            "transform": "annualised_change",
            "publication_lag": 17,
        },
        {
            "name": "credit_spread",
            "source": "dataset:bond_yields",
            "column": "BAA",
            "minus": "AAA",
            "publication_lag": 3,
        },
    ],
    "analyses": [
        {"forecasts": {"models": ["garch", "gjr", "egarch", "loggarch", "k-gjr"], "refit": 5}}
    ],
}
_QUERY = "SELECT series, model, test, p_holm FROM latest_tests WHERE p_holm < 0.05 ORDER BY p_holm"


def demo(db: Database = None, workers: Workers = None, direct: Direct = False) -> None:
    """Run on the S&P 500 and the NASDAQ, 1999 to 2018. Needs no network and no settings."""
    from volspec.flows.cli.launch import launch

    def make_job() -> Job:
        from volspec.flows.output.console import say
        from volspec.flows.pipelines.study import Job
        from volspec.tasks.study import parse_study

        say(
            "Demo: daily S&P 500 and NASDAQ prices, with monthly US core inflation and the "
            "Baa-Aaa credit spread as covariates, all from the arch package."
        )
        return Job(parse_study(_STUDY), _LABEL, db or _free_database())

    launch(make_job, workers, direct, _QUERY)


def _free_database() -> Path:
    """The default database, unless the demo would push the user's own results out of it."""
    from volspec.tasks.store import connect

    if not DEFAULT_DATABASE.exists():
        return DEFAULT_DATABASE
    try:
        with connect(DEFAULT_DATABASE) as connection:
            studies = connection.execute("SELECT DISTINCT study FROM runs").fetchall()
    except UserError:
        return _OWN_DATABASE
    return DEFAULT_DATABASE if studies in ([], [(_LABEL,)]) else _OWN_DATABASE
