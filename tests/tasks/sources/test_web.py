"""Downloads: formats, failures, limits and secrets."""

import email.utils
import gzip
import itertools
import logging
import threading
import time
import traceback

import pytest

from support.services import PRICES, assert_holds, fetched, web_server
from volspec.tasks.problems import UserError
from volspec.tasks.sources import SourceUnavailable, download

CSV = PRICES.to_csv().encode()
KEY = "k3y/with&odd=signs"


def refusal(url, **keys):
    with pytest.raises(UserError) as caught:
        fetched(url, **keys)
    assert "\n" not in str(caught.value)
    return caught.value


@pytest.mark.parametrize(
    ("path", "answer"),
    [
        ("acme.csv", (200, CSV)),
        ("acme.csv.gz", (200, gzip.compress(CSV))),
        ("acme.csv?as=file", (200, gzip.compress(CSV), {"Content-Encoding": "gzip"})),
    ],
)
def test_a_download_reads_as_its_file_would(server, path, answer):
    server.answer = lambda request: answer
    [series] = fetched(f"{server.url}/{path}")
    assert_holds(series)
    assert (series.name, series.origin) == ("acme", f"{server.url}/{path}")


@pytest.mark.parametrize(
    ("answer", "passing", "words"),
    [
        ((503, "down"), True, "HTTP 503"),
        ((429, "slow down"), True, "HTTP 429"),
        ((200, "\n<!DOCTYPE html><html>Maintenance</html>"), True, "a web page, not data"),
        ((200, ""), True, "empty"),
        ((200, "date,close\n"), True, "no rows"),
        ((200, CSV[:500], {"Content-Length": len(CSV)}), True, "cannot be reached"),
        ((404, "gone"), False, "nothing is at this address"),
        ((401, ""), False, "key or login"),
        ((302, "", {"Location": "/again"}), False, "redirects"),
    ],
)
def test_only_a_failure_that_may_pass_is_worth_a_retry(server, answer, passing, words):
    server.answer = lambda request: answer
    error = refusal(f"{server.url}/a.csv")
    assert isinstance(error, SourceUnavailable) == passing
    assert str(error).startswith(f"{server.url}/a.csv: ")
    assert words in str(error)


def test_the_wait_that_a_service_asks_for_is_passed_on(server):
    server.answer = lambda request: (429, "", {"Retry-After": "7"})
    assert refusal(server.url).retry_after == 7


def test_the_wait_may_be_a_date(server):
    then = email.utils.formatdate(time.time() + 100, usegmt=True)
    server.answer = lambda request: (503, "", {"Retry-After": then})
    assert 50 < refusal(server.url).retry_after <= 100
    server.answer = lambda request: (503, "", {"Retry-After": "soon"})
    assert refusal(server.url).retry_after is None


@pytest.mark.parametrize(
    "exempt",
    [
        "127.0.0.1,[::1]",
        "fd00::/8, ::1/128,[fe80::]/10,127.0.0.1",
        "[::1]:8080,fe80::1%eth0,host:port,<local>,münchen.example,*.example,127.0.0.1",
        "localhost ::1 127.0.0.1",
        "127.0.0.0/8",
    ],
)
def test_any_spelling_of_no_proxy_is_followed(server, monkeypatch, exempt):
    with web_server(lambda request: (502, "")) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", exempt)
        for _ in range(2):
            assert_holds(*fetched(f"{server.url}/a.csv"))
        monkeypatch.setenv("no_proxy", "[::1],fd00::/8")
        assert "HTTP 502" in str(refusal(f"{server.url}/a.csv"))
    assert len(proxy.requests) == 1


@pytest.mark.parametrize("proxy", ["htp://me:s3cret@127.0.0.1:1", "http://127.0.0.1:port"])
def test_a_proxy_that_cannot_be_used_is_named(server, monkeypatch, proxy):
    monkeypatch.setenv("https_proxy", proxy)
    message = str(refusal(server.url))
    assert "HTTPS_PROXY" in message
    assert "s3cret" not in message


def test_a_server_that_is_not_there(closed_port):
    assert isinstance(refusal(f"http://127.0.0.1:{closed_port}/a.csv"), SourceUnavailable)


def test_a_silent_server_and_a_trickling_one_time_out(server):
    released = threading.Event()
    server.answer = lambda request: (released.wait(30), (200, CSV))[1]
    assert "no answer within 0.05 s" in str(refusal(server.url, timeout=0.05))
    released.set()
    server.answer = lambda request: (200, (time.sleep(0.005) or b"1" for _ in itertools.count()))
    assert "(key: timeout)" in str(refusal(server.url, timeout=0.1))


@pytest.mark.parametrize(
    "answer",
    [
        (200, b"", {"Content-Length": 2_000_000}),
        (200, itertools.repeat(b"0" * 65536)),
        (200, gzip.compress(b"0" * 2_000_000), {"Content-Encoding": "gzip"}),
    ],
)
def test_too_large_an_answer_is_refused(server, monkeypatch, answer):
    monkeypatch.setattr(download, "MAX_BYTES", 1_000_000)
    server.answer = lambda request: answer
    assert "larger than the limit of 1 MB" in str(refusal(server.url))


def test_a_key_from_the_environment_reaches_the_server_and_no_log(server, monkeypatch, caplog):
    monkeypatch.setenv("KEY", KEY)
    caplog.set_level(logging.DEBUG)
    [series] = fetched(server.url + "/a.csv?token=${KEY}", headers={"X-Key": "Bearer ${KEY}"})
    [request] = server.requests
    assert (request.query, request.headers["X-Key"]) == ({"token": KEY}, f"Bearer {KEY}")
    assert "HTTP Request" in caplog.text
    assert "k3y" not in caplog.text + repr(series)


@pytest.mark.parametrize("source", ["{}/a?k=${{KEY}}", "{}/${{KEY}}.csv", "{}/a?api_key=k3y123"])
@pytest.mark.parametrize("status", [200, 403, 500])
def test_no_failure_gives_a_key_away(server, monkeypatch, source, status):
    monkeypatch.setenv("KEY", "k3y123")
    server.answer = lambda request: (status, "error\nthe key k3y123 is not valid\n")
    error = refusal(source.format(server.url))
    assert "k3y" not in "".join(traceback.format_exception_only(error))
    assert error.__context__ is None


def test_headers_do_not_follow_a_redirect_to_another_host(server):
    with web_server(lambda request: (302, "", {"Location": f"{server.url}/a.csv"})) as first:
        assert_holds(*fetched(first.url + "/a.csv", headers={"X-Key": "k3y"}))
    assert first.requests[0].headers["X-Key"] == "k3y"
    assert "X-Key" not in server.requests[0].headers
