"""Alerts as Prefect events, on which users can build automations of their own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from prefect.events import emit_event

if TYPE_CHECKING:
    from volspec.tasks.store.alerts import Alert


def emit(study: str, alerts: Iterable[Alert], run_id: int | None = None) -> None:
    """Emit ``volspec.failure``, ``volspec.stale``, ``volspec.verdict`` or ``volspec.breach``."""
    for alert in alerts:
        resource = {"prefect.resource.id": f"volspec.study.{study}", "prefect.resource.name": study}
        if alert.series:
            resource["volspec.series"] = alert.series
        payload = alert._asdict() | {"run_id": run_id, "text": alert.line}
        emit_event(f"volspec.{alert.event}", resource, payload=payload)
