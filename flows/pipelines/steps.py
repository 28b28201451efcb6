"""How the pipeline's steps are carried out: as plain calls here, as Prefect tasks in a flow."""

from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")


class Step(Protocol):
    """Carries out ``work`` under a name.

    With ``retry``, a source that is down gets more tries. A step needs all those before it, unless
    it is ``independent``.
    """

    def __call__(
        self, name: str, work: Callable[[], T], *, retry: bool = False, independent: bool = False
    ) -> T: ...


def directly(
    name: str, work: Callable[[], T], *, retry: bool = False, independent: bool = False
) -> T:
    """Do the work at once and only once, for a user who is waiting."""
    return work()
