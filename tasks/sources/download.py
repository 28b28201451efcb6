"""One HTTP download, within limits of time and size."""

from __future__ import annotations

import datetime as dt
import logging
import math
import os
import re
import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from volspec import __version__
from volspec.tasks.problems import UserError
from volspec.tasks.proxies import http_client
from volspec.tasks.read.limits import MAX_BYTES
from volspec.tasks.sources.request import SourceUnavailable

MAX_REDIRECTS = 10
WHOLE_DOWNLOAD = 10  # times the time-out, for a server that answers but trickles
OWN_AGENT = f"volspec/{__version__}"
LIBRARY_AGENT = f"python-httpx/{httpx.__version__}"

_PASSING = {408, 423, 425, 429}  # and every 5xx but 501
_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|!--)", re.I
)


class _WithoutSecrets(logging.Filter):
    """httpx logs each request's whole address; this keeps its host alone, for our downloads."""

    def __init__(self) -> None:
        super().__init__()
        self.addresses: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        record.args = tuple(
            arg.host if isinstance(arg, httpx.URL) and str(arg) in self.addresses else arg
            for arg in record.args or ()
        )
        return True


_LOG_FILTER = _WithoutSecrets()
logging.getLogger("httpx").addFilter(_LOG_FILTER)


def keep_out_of_logs(address: httpx.URL) -> None:
    """Let httpx log only the host of this address."""
    _LOG_FILTER.addresses.add(str(address))


def service_address(variable: str, default: str) -> str:
    """A service's address, unless the environment names a mirror."""
    return (os.environ.get(variable) or default).rstrip("/")


def download(
    url: str,
    shown: str,
    timeout: float,
    *,
    headers: Mapping[str, str] | None = None,
    agent: str = OWN_AGENT,
    not_found: str = "nothing is at this address",
) -> bytes:
    """The body at ``url``. Messages call it ``shown``, and give ``not_found`` for a 404."""
    try:
        address = httpx.URL(url)
        with _client(address.host, shown, timeout, agent) as web:
            response = _follow(web, address, dict(headers or {}), shown)
            try:
                _check_status(response, shown, not_found)
                body = _body(response, shown, time.monotonic() + WHOLE_DOWNLOAD * timeout)
            finally:
                response.close()
    except httpx.TimeoutException:
        raise SourceUnavailable(f"{shown}: no answer within {timeout:g} s (key: timeout)") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
        raise UserError(f"{shown}: not a valid address, or a header is not valid") from None
    except httpx.HTTPError as error:
        raise SourceUnavailable(f"{shown}: cannot be reached: {error or 'cut off'}") from None
    if not body.strip():
        raise SourceUnavailable(f"{shown}: the answer is empty")
    if _WEB_PAGE.match(body):
        raise SourceUnavailable(
            f"{shown}: the answer is a web page, not data; the service may be down, or this may "
            "be the address of the page and not of its file"
        )
    return body


def unavailable(shown: str, cause: str, response: Any) -> SourceUnavailable:
    """The error for an answer that may pass, with its status and the wait that it asks for."""
    wait = _seconds_asked(response.headers)
    asked = f"; it asks for a wait of {wait:,.0f} s" if wait else ""
    error = SourceUnavailable(f"{shown}: {cause} ({_status(response.status_code)}){asked}")
    error.retry_after = wait
    return error


def _seconds_asked(headers: Mapping[str, str]) -> float | None:
    """``Retry-After`` is seconds or a date, which is set against the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", text):
        return float(text)
    if (then := _moment(text)) is None:
        return None
    now = _moment(headers.get("Date", "")) or dt.datetime.now(dt.UTC)
    return max(math.ceil((then - now).total_seconds()), 0)


def _moment(text: str) -> dt.datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


def _status(code: int) -> str:
    return f"HTTP {code} {httpx.codes.get_reason_phrase(code)}".strip()


def _client(host: str, shown: str, timeout: float, agent: str) -> httpx.Client:
    try:
        return http_client(host, timeout=timeout, headers={"User-Agent": agent})
    except UserError as error:
        raise UserError(f"{shown}: {error}") from None


def _follow(
    web: httpx.Client, url: httpx.URL, headers: dict[str, str], shown: str
) -> httpx.Response:
    """Follow redirects; the user's headers, which may hold a key, go to their own host alone."""
    origin = (url.scheme, url.netloc)
    for _ in range(MAX_REDIRECTS + 1):
        own = headers if (url.scheme, url.netloc) == origin else {}
        _LOG_FILTER.addresses.add(str(url))
        response = web.send(web.build_request("GET", url, headers=own), stream=True)
        if response.next_request is None:
            return response
        response.close()
        url = response.next_request.url
    raise UserError(f"{shown}: more than {MAX_REDIRECTS} redirects")


def _check_status(response: httpx.Response, shown: str, not_found: str) -> None:
    code = response.status_code
    if response.is_success:
        return
    if code in _PASSING or (code >= 500 and code != 501):
        raise unavailable(shown, "the service is busy or down", response)
    causes = {401: "it needs a valid key or login", 403: "access is refused", 404: not_found}
    raise UserError(
        f"{shown}: {causes.get(code, 'the request was not accepted')} ({_status(code)})"
    )


def _body(response: httpx.Response, shown: str, deadline: float) -> bytes:
    too_large = UserError(f"{shown}: larger than the limit of {MAX_BYTES / 1e6:,.0f} MB")
    declared = response.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared) > MAX_BYTES:
        raise too_large
    chunks, size = [], 0
    for chunk in response.iter_bytes():
        size += len(chunk)
        if size > MAX_BYTES:
            raise too_large
        if time.monotonic() > deadline:
            raise SourceUnavailable(f"{shown}: the download is too slow (key: timeout)")
        chunks.append(chunk)
    return b"".join(chunks)
