"""One message to a webhook, in a form that Slack or Teams can show."""

from __future__ import annotations

import html
import re
import time
from collections.abc import Mapping, Sequence
from typing import Any

import httpx

from volspec.tasks.problems import UserError
from volspec.tasks.proxies import http_client
from volspec.tasks.secrets import expand
from volspec.tasks.sources.download import keep_out_of_logs
from volspec.tasks.study.alerts import Alerts

TIMEOUT = 10.0
RETRY_DELAYS = (1.0,)
LONGEST_LINE = 400
# The hosts of Teams' workflows, which show a card and no plain text.
_TEAMS = re.compile(r"\.(logic\.azure\.com|powerplatform\.com|powerautomate\.com)$")


def post(alerts: Alerts, lines: Sequence[str], fields: Mapping[str, Any]) -> None:
    """Send a title and the lines below it. ``fields`` go beside them, for programs.

    Raises
    ------
    UserError
        With the cause, which never holds the address.
    """
    try:
        address = httpx.URL(expand(alerts.webhook or "").strip())
    except httpx.InvalidURL:
        raise UserError("the webhook is not a valid address") from None
    except UserError as error:
        raise UserError(str(error).rpartition(": ")[2]) from None
    if address.scheme not in ("http", "https") or not address.host:
        raise UserError("the webhook's address must start with https:// or http://")
    keep_out_of_logs(address)
    lines = [line[:LONGEST_LINE] + "…" * (len(line) > LONGEST_LINE) for line in lines]
    is_teams = alerts.format == "teams" or (not alerts.format and _TEAMS.search(address.host))
    body = (_card(lines) if is_teams else _text(lines)) | dict(fields)
    for delay in (*RETRY_DELAYS, None):
        cause, may_pass = _attempt(address, body)
        if not cause:
            return
        if delay is None or not may_pass:
            raise UserError(cause)
        time.sleep(delay)


def _attempt(address: httpx.URL, body: Mapping[str, Any]) -> tuple[str, bool]:
    """Why the message did not arrive, if it did not, and whether to try again at once."""
    try:
        with (
            http_client(address.host, timeout=TIMEOUT) as web,
            web.stream("POST", address, json=body) as response,
        ):
            code = response.status_code
    except httpx.TimeoutException:  # It may have arrived, and another try would repeat it.
        return f"the webhook did not answer in {TIMEOUT:g} s", False
    except (httpx.HTTPError, OSError, ValueError) as error:
        return f"the webhook cannot be reached ({type(error).__name__})", True
    return "" if code < 300 else f"the webhook answered HTTP {code}", code == 429 or code >= 500


def _text(lines: Sequence[str]) -> dict[str, Any]:
    """Slack's form. Escaping keeps a name from becoming a link or a mention."""
    return {"text": html.escape("\n".join(lines), quote=False), "mrkdwn": False}


def _card(lines: Sequence[str]) -> dict[str, Any]:
    """An Adaptive Card. A text run, unlike a text block, is not read as Markdown."""
    body = [
        {
            "type": "RichTextBlock",
            "inlines": [{"type": "TextRun", "text": line, "weight": "default" if i else "bolder"}],
        }
        for i, line in enumerate(lines)
    ]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
