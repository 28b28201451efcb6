"""``volspec demo``: the whole job on real data that volspec's dependencies ship."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from volspec.flows.cli.commands.options import Database, Direct, Workers
from volspec.flows.cli.databases import free_database, studies_in
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.flows.pipelines.study import Job

_LABEL = "demo"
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
    "analyses": [{"forecasts": {"start": "2012-01-01", "refit": 20}}],
}
_QUERY = "SELECT series, model, finding, effect FROM latest_findings WHERE matters"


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
        return Job(parse_study(_STUDY), _LABEL, db or free_database(_LABEL, _holds_other_results))

    launch(make_job, workers, direct, _QUERY)


def _holds_other_results(database: Path) -> bool:
    try:
        return studies_in(database) not in ([], [_LABEL])
    except UserError:
        return True
