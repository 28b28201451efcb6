"""The work that a run has to do, cut into batches that are built as they are needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from volspec.tasks.compute import costs
from volspec.tasks.compute.batches import Batch
from volspec.tasks.compute.jobs import Job, Piece
from volspec.tasks.compute.keys import digest, of_returns
from volspec.tasks.compute.plan import Order, Part, Plan
from volspec.tasks.compute.subject import Subject
from volspec.tasks.store import stored
from volspec.tasks.store.journal import Journal
from volspec.tasks.store.stored import Name, Stored
from volspec.tasks.store.writer import Writer, disk_errors

# In estimated CPU seconds. A series dearer than LONG is split into pieces.
LONG, PIECE = 2.0, 1.0
SMALLEST_BATCH, LARGEST_BATCH = 0.05, 1.5
BATCHES_PER_WORKER = 6
JOBS_PER_BATCH = 64


@dataclass(frozen=True, eq=False)
class Task:
    """A series whose result is out of date. ``states`` are those of its stored forecasts."""

    subject: Subject
    plan: Plan
    stored: Stored | None
    states: Mapping[Part, Any]

    @property
    def name(self) -> Name:
        """Its analysis and series."""
        return self.subject.aligned.analysis, self.subject.aligned.series

    @cached_property
    def key(self) -> str:
        """The digest of all that decides its outcome."""
        plan, recipe = self.plan, self.plan.recipe
        how = (recipe.asked, recipe.scheme, recipe.horizons, recipe.risk)
        asked = (*how, recipe.selection.models, recipe.selection.force)
        before = self.stored and (self.stored.result_id, self.stored.keys)
        return digest(self.name, plan.basis, plan.rule, plan.parts, plan.orders, asked, before)

    @cached_property
    def extends(self) -> bool:
        """Whether the stored returns are the first of today's."""
        old, aligned = self.stored, self.subject.aligned
        if old is None or old.n_obs > len(aligned.returns):
            return False
        return old.fingerprint == of_returns(aligned, old.n_obs)

    @cached_property
    def resumable(self) -> dict[Part, Any]:
        """The states that forecasts may go on from."""
        recipe = self.plan.recipe
        return {
            part: state
            for part, state in (self.states if self.extends else {}).items()
            if not (recipe.selection.force and recipe.selects(part))
            and self.subject.continues(part.model, state)
        }

    @cached_property
    def cost(self) -> float:
        """The estimated CPU seconds of all of it."""
        return 0.002 + sum(self._cost(*item) for item in self.plan.orders.items())

    @cached_property
    def pieces(self) -> list[tuple[Piece, float]]:
        """What is worth spreading over the workers first, with its cost."""
        pieces: list[tuple[Piece, float]] = []
        for part, order in self.plan.orders.items() if self.cost > LONG else ():
            if part.is_exercise:
                state = self.resumable.get(part)
                piece = Piece(digest(self.key, part), self.subject, part, state=state)
                pieces.append((piece, self._cost(part, order)))
            for battery in order.batteries:
                each = costs.of_fit(self.subject, part, battery)
                count = math.ceil(battery.draws * each / PIECE)
                for i in range(count):
                    draws = range(battery.draws * i // count, battery.draws * (i + 1) // count)
                    key = digest(self.key, part, battery, draws)
                    pieces.append(
                        (Piece(key, self.subject, part, battery, draws), len(draws) * each)
                    )
        return pieces

    def _cost(self, part: Part, order: Order) -> float:
        if part.is_exercise:
            done = self.stored.n_obs if self.stored and part in self.resumable else 0
            return costs.of_forecasts(self.subject, part, done)
        return sum((1 + b.draws) * costs.of_fit(self.subject, part, b) for b in order.batteries)


@dataclass(frozen=True, eq=False)
class Stage:
    """Batches that do not depend on each other. Iterating builds them one at a time."""

    name: str
    title: str
    groups: Sequence[Sequence[tuple[Any, float]]]
    build: Callable[[Sequence[Any]], Sequence[Job | Piece]]

    @property
    def cost(self) -> float:
        """The estimated CPU seconds."""
        return sum(cost for group in self.groups for _, cost in group)

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[Batch]:
        for group in self.groups:
            jobs = self.build([item for item, _ in group])
            first, last = (job.subject.aligned.series for job in (jobs[0], jobs[-1]))
            label = first if first == last else f"{first} to {last}"
            yield Batch(self.name, label, jobs, sum(cost for _, cost in group))


def stages(tasks: Sequence[Task], writer: Writer, journal: Journal, workers: int) -> list[Stage]:
    """The pieces of long series, and then every series as a whole; without what is finished."""
    tasks = [task for task in tasks if task.key not in journal]
    pieces = [item for task in tasks for item in task.pieces if item[0].key not in journal]
    rest = [(task, task.cost - sum(cost for _, cost in task.pieces)) for task in tasks]
    drawn = {piece.battery is not None for piece, _ in pieces}
    title = " and ".join(["forecast"] * (False in drawn) + ["bootstrap"] * (True in drawn))
    both = [
        Stage("spread", title.capitalize(), _grouped(pieces, workers), list),
        Stage(
            "analyse",
            "Fit and test",
            _grouped(rest, workers),
            lambda group: _jobs(group, writer, journal),
        ),
    ]
    return [stage for stage in both if len(stage)]


def _grouped(items: Sequence[tuple[Any, float]], workers: int) -> list[list[tuple[Any, float]]]:
    """Neighbours together, the dearest groups first so that no worker is left with a long tail."""
    share = sum(cost for _, cost in items) / (max(workers, 1) * BATCHES_PER_WORKER)
    most = min(max(share, SMALLEST_BATCH), LARGEST_BATCH)
    groups: list[list[tuple[Any, float]]] = []
    total = math.inf
    for item in items:
        if total + item[1] > most or len(groups[-1]) == JOBS_PER_BATCH:
            groups.append([])
            total = 0.0
        groups[-1].append(item)
        total += item[1]
    return sorted(groups, key=lambda group: -sum(cost for _, cost in group))


def _jobs(tasks: Sequence[Task], writer: Writer, journal: Journal) -> list[Job]:
    """The tasks with what is stored for them, and with what their pieces gave."""
    olds = [(task, task.stored) for task in tasks if task.stored]
    results = [old.result_id for task, old in olds if task.plan.valid]
    samples = [old.sample_id for task, old in olds if task.states and task.extends]
    with disk_errors(writer.path):
        rows = stored.part_rows(writer.copy, results)
        forecasts = stored.forecasts(writer.copy, samples)
    jobs = []
    for task in tasks:
        old = task.stored
        jobs.append(
            Job(
                task.key,
                task.subject,
                task.plan,
                rows.get(old.result_id, {}) if old else {},
                forecasts.get(old.sample_id, {}) if old else {},
                task.resumable,
                *_gathered(task, journal),
            )
        )
    return jobs


def _gathered(task: Task, journal: Journal) -> tuple[dict[Part, Any], dict[Any, Any]]:
    """The pieces' forecasts and whole tallies. The job itself redoes what a lost piece leaves."""
    forecasts: dict[Part, Any] = {}
    tallies: dict[Any, list[Any]] = {}
    for piece, _ in task.pieces:
        result = journal.get(piece.key) if piece.key in journal else None
        if piece.battery is not None:
            number = task.plan.orders[piece.part].batteries.index(piece.battery)
            tallies.setdefault((piece.part, number), []).append(result)
        elif result is not None:
            forecasts[piece.part] = result
    whole = {key: sum(parts) for key, parts in tallies.items() if all(p is not None for p in parts)}
    return forecasts, whole
