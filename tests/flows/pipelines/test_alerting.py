"""A desk's nights: each event reaches the webhook once, and the track record is as issued."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.commands import invoke, panel, rows
from support.services import web_server
from volspec.tasks import webhook

DATABASE = "volspec.duckdb"
OUTLOOK = "analysis, series, model, as_of, horizon, confidence, volatility, var, es, stale"
STUDY = """
returns = [{ source = "prices.csv", kind = "price" }]
analyses = [{ models = ["garch"], tests = [], forecasts = { start = 590 } }]
[alerts]
webhook = "${ALERT_URL}"
"""
SECRET = "s3cr3t-path"


@pytest.fixture
def hook(folder, monkeypatch):
    """A webhook that keeps what it accepts in ``posts``, and answers with ``code``."""

    def answer(request):
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        server.posts += [body] * (server.code == 200)
        return server.code, "ok"

    Path("study.toml").write_text(STUDY)
    monkeypatch.setattr(webhook, "RETRY_DELAYS", (0,))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_server(answer) as server:
        server.posts, server.code = [], 200
        monkeypatch.setenv("ALERT_URL", f"{server.url}/services/{SECRET}")
        yield server


def prices(names, days=612, shock=None):
    """Calm from day 600 on, so that only the shock is a breach."""
    returns = panel(names, days)
    returns.iloc[600:] = returns.iloc[600:].clip(-1, 1)
    if shock:
        returns.iloc[shock] = -9
    return 100 * np.exp(returns.cumsum() / 100)


def night(table):
    table.to_csv("prices.csv")
    return invoke("run", "study.toml", "--direct")


def events(post):
    return [(event["event"], event["series"]) for event in post["events"]]


def test_ten_nights(hook):
    table = prices(["plain", "dying", "revised", "hit"], shock=(607, 3))
    days = table.index
    table = table.drop(days[602])  # a holiday
    table.loc[days[604] :, "dying"] = np.nan
    issued, heard, statuses = {}, [], []
    for n in range(600, 610):
        if n == 605:
            table.loc[days[603], "revised"] *= 1.004
        if n == 608:
            prices(["other"]).to_csv("other.csv")
            stray = invoke("run", "other.csv", "--direct", "--models", "garch")
            assert "holds the results of study.toml, so these go to volspec-other" in stray.stderr
            assert rows("volspec-other.duckdb", "SELECT series FROM verdicts") == [("other",)]
        statuses.append((night(table.loc[: days[n]]).returncode, invoke("status").returncode))
        heard += [(n, events(post)) for post in hook.posts]
        hook.posts.clear()
        for row in rows(DATABASE, f"SELECT {OUTLOOK} FROM latest_outlook"):
            issued.setdefault(row[:6], row)

    assert heard == [(606, [("stale", "dying")]), (607, [("breach", "hit")])]
    assert statuses == [(0, 0)] * 6 + [(1, 1)] * 4
    assert rows(
        DATABASE, "SELECT computed, forecasts_computed FROM runs WHERE run_id IN (3, 10)"
    ) == [
        (0, 0),
        (3, 3),
    ]
    assert invoke("status").stdout.startswith("Needs a look: stale data in dying\n")
    assert invoke("prune", "--keep", "1").returncode == 0
    assert sorted(rows(DATABASE, f"SELECT {OUTLOOK} FROM track_record")) == sorted(issued.values())
    assert len(issued) == 3 * (3 * 9 + 3)

    returns = 100 * np.log(table.loc[: days[609]]).diff()
    record = "SELECT series, as_of, var, realised_on, realised_return, breached FROM track_record"
    for series, as_of, var, on, realised, breached in rows(DATABASE, f"{record} WHERE horizon = 1"):
        later = returns[series][returns.index.date > as_of].dropna()
        if later.empty:
            assert (on, realised, breached) == (None, None, None)
        else:
            assert (on, realised) == (later.index[0].date(), pytest.approx(later.iloc[0]))
            assert breached == (realised < -var) == (realised < -8)
    counts = "SELECT series, n_obs, breaches FROM track_record_backtests WHERE test = 'kupiec'"
    assert sorted(rows(DATABASE, counts)) == [
        ("dying", 2, 0),
        ("hit", 8, 1),
        ("plain", 8, 0),
        ("revised", 8, 0),
    ]
    assert invoke("prune", "--keep", "1", "--track-record").returncode == 0
    assert rows(DATABASE, "SELECT DISTINCT as_of FROM track_record") == [(days[609].date(),)]
    assert rows(DATABASE, counts) == []


def test_an_alert_that_cannot_be_sent_is_logged_and_goes_with_the_next_run(hook):
    table = prices(["<!channel> & co"], shock=(601, 0))
    night(table[:601])
    hook.code = 503
    done = night(table[:602])
    assert done.returncode == 0
    assert "1 alert not sent: the webhook answered HTTP 503" in done.stderr
    status = invoke("status")
    assert (status.returncode, "alerts are not getting out" in status.stdout) == (1, True)
    hook.code = 200
    for _ in range(2):
        night(table[:603])
    [post] = hook.posts
    assert (
        "• &lt;!channel&gt; &amp; co: a loss of 9.00% on 2003-04-22 breached the 99% VaR"
        in post["text"]
    )
    assert invoke("status").returncode == 0
    written = b"".join(path.read_bytes() for path in Path().glob("volspec*"))
    assert SECRET.encode() not in written + done.stderr.encode()


def test_a_failure_is_reported_once_whether_or_not_the_run_is_stored(hook):
    night(prices(["a"]))
    assert invoke("status", "--max-age", "3d").returncode == 0
    assert "refresh is" in invoke("status", "--max-age", "0s").stdout
    assert "not an age" in invoke("status", "--max-age", "3").stderr
    Path("study.toml").write_text("levl = 0.1" + STUDY)
    for _ in range(2):
        assert invoke("run", "study.toml", "--direct").returncode == 2
    status = json.loads(invoke("status", "--json").stdout)
    assert (status["ok"], "unknown key 'levl'" in status["concerns"][0]) == (False, True)
    Path("study.toml").write_text(STUDY + 'on = "failure"')
    Path("prices.csv").unlink()
    for _ in range(2):
        assert invoke("run", "study.toml", "--direct").returncode == 1
    unreadable, down = hook.posts
    assert "nothing was stored: study.toml, line 1" in unreadable["text"]
    assert (events(down), "prices.csv" in down["text"]) == ([("failure", None)], True)

    Path("study.toml").write_text(STUDY + 'format = "teams"')
    assert invoke("status", "study.toml", "--send").returncode == 1
    [block] = hook.posts[-1]["attachments"][0]["content"]["body"]
    assert block["inlines"][0]["text"] == "volspec, study: Needs a look: stale data in a; 1 error"


def test_a_webhook_whose_variable_is_not_set_fails_no_run(hook, monkeypatch):
    monkeypatch.delenv("ALERT_URL")
    table = prices(["a", "b"])
    table.iloc[100, 1] = -3.0
    done = night(table)
    assert "not sent: the environment variable ALERT_URL is not set" in done.stderr
    assert rows(DATABASE, "SELECT event, series FROM alert_history") == [("failure", "b")]
