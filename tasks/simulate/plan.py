"""From a design file to its cells, checked before anything runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.models import get_model
from volcore.models.base import Model
from volcore.processes import GivenCovariate, Process
from volcore.processes.equations import get_equation, is_self_contained
from volcore.processes.multipliers import Multiplier
from volcore.series.sample import get_mean
from volspec.tasks.problems import UserError
from volspec.tasks.simulate import ingredients
from volspec.tasks.simulate.catalogue import Published, published_figures
from volspec.tasks.simulate.cells import Cell, Key
from volspec.tasks.simulate.design import (
    MAX_REPLICATIONS,
    Design,
    ProcessEntry,
    at,
    sample_sizes,
)
from volspec.tasks.simulate.nulls import Nulls, nearest_null, pair_with_nulls
from volspec.tasks.simulate.trials import list_trials
from volspec.tasks.study.fields import KeyProblem
from volspec.tasks.study.loading import load_table
from volspec.tasks.study.text import line_of, read_toml

DEFAULTS = {"replications": 1000, "n_obs": (1000,), "null_model": ("garch",), "burn": 500}
MAX_CELLS = 5000
MAX_P_VALUES = 100_000_000


@dataclass(frozen=True)
class Overrides:
    """What a user changes for one simulation.

    ``covariate`` and ``column`` name the data for the covariates that have ``stands_for``.
    """

    replications: int | None = None
    n_obs: tuple[int, ...] = ()
    seed: int | None = None
    covariate: str | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if self.replications is not None:
            whole_number(self.replications, "--replications", 1, MAX_REPLICATIONS)
        if self.seed is not None:
            whole_number(self.seed, "--seed", 0, 2**63 - 1)
        sample_sizes(self.n_obs)
        if self.column and not self.covariate:
            raise InputError("--column chooses a column of --covariate, which is not given")


@dataclass(frozen=True, eq=False)
class Plan:
    """A design's cells. ``stand_ins`` says what each covariate without its data stands for."""

    design: Design
    cells: Mapping[Key, Cell]
    nulls: Nulls
    published: list[Published]
    stand_ins: Mapping[str, str]

    @property
    def seconds(self) -> float:
        """A rough processor time of it all."""
        return sum(cell.seconds * cell.replications for cell in self.cells.values())


def load_design(path: Path, overrides: Overrides | None = None) -> Design:
    """Read and check a design file, and apply the overrides."""
    design = load_table(path, Design, name=path.stem or "design")
    given = overrides or Overrides()
    shared = {"replications": given.replications, "n_obs": given.n_obs or None}
    update: dict[str, Any] = {key: value for key, value in shared.items() if value is not None}
    update["processes"] = tuple(p.model_copy(update=dict(update)) for p in design.processes)
    if given.seed is not None:
        update["seed"] = given.seed
    if given.covariate:
        if not any(entry.stands_for for entry in design.covariates):
            raise UserError(f"--covariate: no covariate of {design.name} stands in for real data")
        local = Path(given.covariate).expanduser()
        source = str(local.absolute()) if local.exists() else given.covariate
        data = {"source": source, "column": given.column, "coefficient": None}
        update["covariates"] = tuple(
            entry.model_copy(update=data) if entry.stands_for else entry
            for entry in design.covariates
        )
    return design.model_copy(update=update)


def make_plan(path: Path, overrides: Overrides | None = None, database: Path | None = None) -> Plan:
    """Plan a design file. ``database`` holds the stored fits that name none of their own."""
    design = load_design(path, overrides)
    try:
        planner = _Planner(design, path.absolute().parent, database or Path("volspec.duckdb"))
        cells = planner.cells()
        nulls = pair_with_nulls(cells, planner.null_of)
        _check_size(sum(cell.replications * len(cell.trials) for cell in cells.values()))
    except KeyProblem as problem:
        line = line_of(read_toml(path)[1], problem.place)
        raise UserError(f"{path}{f', line {line}' if line else ''}: {problem}") from None
    stand_ins = {c.name: c.stands_for for c in design.covariates if c.stands_for and not c.source}
    figures = published_figures(path)
    cells = {key: replace(cell, published=bool(figures)) for key, cell in cells.items()}
    return Plan(design, cells, nulls, figures, stand_ins)


def _check_size(p_values: int) -> None:
    if p_values > MAX_P_VALUES:
        raise KeyProblem(
            ("replications",), f"the design makes {p_values:,} p-values; the limit is 100 million"
        )


class _Planner:
    def __init__(self, design: Design, folder: Path, database: Path) -> None:
        self.design = design
        self.positions = {entry.label: i for i, entry in enumerate(design.processes)}
        self.sources = {c.name: ingredients.make_covariate(c, folder) for c in design.covariates}
        self.stored: dict[int, ingredients.StoredFit] = {}
        for position, entry in enumerate(design.processes):
            if entry.stored:
                own = entry.stored.database
                with at("processes", position, "stored"):
                    path = folder / Path(own).expanduser() if own else database
                    self.stored[position] = ingredients.read_stored(entry.stored, path)

    def cells(self) -> dict[Key, Cell]:
        keys: list[Key] = []
        for position in self.positions.values():
            keys += self._keys(position)
            if len(keys) > MAX_CELLS:
                raise KeyProblem(("n_obs",), f"the design has over {MAX_CELLS:,} cells")
        return {key: self._cell(key) for key in dict.fromkeys(keys)}

    def null_of(self, cell: Cell, model: str | None) -> Cell | None:
        position = self.positions[cell.key.process]
        name = self.design.processes[position].null
        if name is None:
            return nearest_null(cell, model) if self.design.size_adjust else None
        innovations = cell.key.innovations
        if innovations == "residuals" and self.positions[name] not in self.stored:
            raise KeyProblem(("processes", position, "null"), f"'{name}' has no stored residuals")
        null = self._cell(cell.key._replace(process=name))
        trial = next(trial for trial in cell.trials if trial.model == model)
        if null.kind(trial) == "size":
            return null
        # The named process serves the tests whose null it satisfies.
        if not any(null.kind(other) == "size" for other in cell.trials):
            raise KeyProblem(
                ("processes", position, "null"),
                f"the null of {trial.description} is not true of '{name}'",
            )
        return nearest_null(cell, model) if self.design.size_adjust else None

    def _value(self, position: int, key: str) -> Any:
        value = self.design.setting(position, key)[0]
        stored = self.stored.get(position)
        if value is None and stored:
            own = {"n_obs": stored.n_obs, "null_model": stored.model, "innovations": "residuals"}
            value = (own[key],) if key in own else None
        return DEFAULTS.get(key) if value is None else value

    def _place(self, position: int, key: str) -> tuple[str | int, ...]:
        return self.design.setting(position, key)[1]

    def _keys(self, position: int) -> Iterator[Key]:
        for innovations in self._value(position, "innovations") or ("normal",):
            for n_obs in self._value(position, "n_obs"):
                label = self.design.processes[position].label
                yield Key(label, innovations.lower().replace(" ", ""), n_obs)

    def _cell(self, key: Key) -> Cell:
        position = self.positions[key.process]
        entry = self.design.processes[position]
        process = self._process(position, key.innovations)
        with at(*self._place(position, "null_model")):
            models = [_null_model(name) for name in self._value(position, "null_model")]
        with at(*self._place(position, "tests")):
            periods = {name: source.period for name, source in self.sources.items()}
            trials = list_trials(self._value(position, "tests"), models, periods)
        with at(*self._place(position, "mean")):
            mean, intercept = self._mean(position, process)
        cell = Cell(
            key,
            process,
            self._value(position, "replications"),
            self.design.seed,
            mean,
            intercept,
            trials,
            self.sources,
            entry.kind,
            entry.approximate,
        )
        self._try(cell, position)
        return cell

    def _process(self, position: int, innovations: str) -> Process:
        entry, stored = self.design.processes[position], self.stored.get(position)
        with at("processes", position, "stored" if stored else "model"):
            model = stored.model if stored else entry.model or ""
            get_equation(model)
        with at("processes", position, "params"):
            params = {**(stored.params if stored else {}), **entry.params}
            process = Process(model, params, burn=self._value(position, "burn"))
        with at("processes", position, "scale"):
            process = replace(process, multipliers=_multipliers(entry))
        with at(*self._place(position, "innovations")):
            if innovations == "residuals" and not stored:
                raise InputError("the innovations 'residuals' are those of a stored fit")
            own = stored and innovations == "residuals"
            return replace(process, innovations=stored.z if stored and own else innovations)

    def _mean(self, position: int, process: Process) -> tuple[str, bool]:
        """The stated mean, or else the process's own."""
        name, intercept = self._value(position, "mean"), self._value(position, "intercept")
        if name is None:
            name = f"arma({len(process.ar)},{len(process.mean.ma)})"
            intercept = "mu" in process.params if intercept is None else intercept
        mean = get_mean(name, intercept is not False)
        if mean.kind == "regression":
            raise InputError("a simulation fits the mean zero, constant, ar(p) or arma(p,q)")
        return mean.name, mean.intercept

    def _try(self, cell: Cell, position: int) -> None:
        """Refuse a cell that could never give a number."""
        for index, (name, source) in enumerate(self.sources.items()):
            periods = -(-cell.key.n_obs // source.period)
            given = isinstance(source, GivenCovariate) and len(source.values)
            if name in cell.covariates and given and given < periods:
                raise KeyProblem(
                    ("covariates", index),
                    f"'{name}' has {given:,} values, and {cell.key.n_obs:,} returns need "
                    f"{periods:,}",
                )
        with at("processes", position, "params"):
            draws = (cell.draw(number, cell.drivers)[0] for number in range(5))
            draw = next((draw for draw in draws if draw.usable), None)
            if draw is None:
                raise InputError(
                    f"the variance of '{cell.key.process}' explodes or is not positive"
                )
        with at(*self._place(position, "n_obs")):
            sample = cell.sample(draw)
            for model in cell.models:
                get_model(model).check(sample)


def _null_model(name: str) -> Model:
    model = get_model(name)
    if not is_self_contained(model):
        raise InputError(f"{model.name} cannot be the null model of a simulation")
    return model


def _multipliers(entry: ProcessEntry) -> tuple[Multiplier, ...]:
    long_term = [ingredients.make_long_term(entry.long_term)] if entry.long_term else []
    return (*long_term, *([ingredients.make_scale(entry.scale)] if entry.scale else []))
