"""``volspec simulate``: the size and power of the tests, by Monte Carlo."""

from __future__ import annotations

import tomllib
from typing import Annotated

import typer

from volspec.flows.cli.commands.options import DEFAULT_DATABASE, Database, Direct, Workers
from volspec.tasks.problems import UserError


def simulate(
    design: Annotated[
        str | None,
        typer.Argument(metavar="DESIGN", help="A TOML file, or a name such as hong-lee-1."),
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="For every process. Default: the design's.")
    ] = None,
    n_obs: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A sample size in place of the design's. May be repeated."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: the design's.")] = None,
    covariate: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Real data for a covariate that has a stand-in: the VIX."
        ),
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of --covariate.")
    ] = None,
    list_designs: Annotated[
        bool, typer.Option("--list", help="Name the papers' designs, and stop.")
    ] = False,
    db: Database = None,
    workers: Workers = None,
    direct: Direct = False,
) -> None:
    """Measure the size and power of tests on simulated returns, and store the rates."""
    from volspec.flows.output.document import show
    from volspec.flows.runtime.cluster import parse_workers
    from volspec.flows.runtime.prefect_api import prefect_api
    from volspec.tasks.simulate.catalogue import find_design

    if list_designs:
        return _list()
    if design is None:
        raise UserError("give a design: a TOML file, or one that `volspec simulate --list` names")
    find_design(design)  # Said at once, and not after the libraries have loaded.
    chosen = parse_workers(workers)
    if direct and chosen:
        raise UserError("--direct computes in this process, so it does not go with --workers")

    from volspec.flows.output.rates_summary import describe, without_rate
    from volspec.flows.pipelines.monte_carlo import plan_simulation, run_simulation
    from volspec.tasks.simulate.plan import Overrides

    database = db or DEFAULT_DATABASE
    overrides = Overrides(replications, tuple(n_obs or ()), seed, covariate, column)
    plan = plan_simulation(design, overrides, database)
    if direct:
        results = run_simulation(plan, database, workers=0)
    else:
        with prefect_api():
            from volspec.flows.simulation import run_as_flow

            results = run_as_flow(plan, database, chosen)
    show(describe(results, database))
    if without_rate(results):
        raise typer.Exit(1)
    return None


def _list() -> None:
    from volspec.tasks.simulate.catalogue import shipped_designs

    designs = shipped_designs()
    for name, path in designs.items():
        title = tomllib.loads(path.read_text(encoding="utf-8"))["title"]
        print(f"{name:{max(map(len, designs))}}  {title.partition(': ')[2]}")
