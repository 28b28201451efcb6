"""Timing against a peer in one run, and the table that shows it."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """One comparison."""

    work: str
    ours: str
    peer: str
    ratio: float

    def __str__(self) -> str:
        return f"| {self.work} | {self.ours} | {self.peer} | {self.ratio:.3g} |"


HEADER = "| Work | volspec | Peer | Ratio |\n|---|---|---|---|"


def race(*runners: tuple[Callable[[], object], int], rounds: int = 7) -> list[float]:
    """The median seconds a call, for functions that take turns of so many calls, once warm."""
    times: list[list[float]] = [[] for _ in runners]
    for function, _ in runners:
        function()
    for _ in range(rounds):
        for own, (function, calls) in zip(times, runners, strict=True):
            begun = time.perf_counter()
            for _ in range(calls):
                function()
            own.append((time.perf_counter() - begun) / calls)
    return [statistics.median(own) for own in times]


def milliseconds(seconds: float) -> str:
    """A time, to three digits."""
    return f"{seconds * 1e3:.3g} ms"
