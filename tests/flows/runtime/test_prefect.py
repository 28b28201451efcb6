"""The flow on a real Prefect server. One ``volspec serve`` does for all but the last tests."""

import http.server
import itertools
import os
import re
import shutil
import signal
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import duckdb
import httpx
import numpy as np
import pytest
from dask.system import CPU_COUNT

from support.commands import (
    alive,
    descendants,
    eventually,
    finish,
    invoke,
    kill_tree,
    listening_addresses,
    panel,
    rows,
    spawn,
    write_study,
)
from support.services import web_server

NAMES = ["plain", "<script>alert(1)</script>", "a|b *c* [d](e)", "'; DROP TABLE fits; --"]
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
LOG_NOISE = re.compile(r"\| (INFO|WARNING|ERROR) |distributed\.|Traceback|Warning:")


@dataclass
class Served:
    process: object
    folder: Path
    url: str
    ui: str
    deployment: str

    @property
    def environment(self):
        return {"PREFECT_API_URL": f"{self.url}/api", "PREFECT_HOME": str(self.folder / "client")}

    def call(self, method, path, body=None):
        def answer():  # 503 says that SQLite is busy, and Prefect's own client tries again too.
            response = httpx.request(method, f"{self.url}/api{path}", json=body, timeout=60)
            return response if response.status_code != 503 else None

        response = eventually(answer).raise_for_status()
        return response.json() if response.content else None

    def of_run(self, kind, run_id):
        """The logs, artifacts or task runs of a flow run."""
        return self.call("POST", f"/{kind}/filter", {kind: {"flow_run_id": {"any_": [run_id]}}})

    def ended(self, run_id):
        def final():
            run = self.call("GET", f"/flow_runs/{run_id}")
            return run if run["state_type"] in FINAL else None

        return eventually(final)

    def start(self, **parameters):
        path = f"/deployments/{self.deployment}/create_flow_run"
        return self.call("POST", path, {"parameters": parameters})["id"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="module")
def served(tmp_path_factory, home):
    """A served study whose schedule has fired, and is then paused."""
    folder = tmp_path_factory.mktemp("served")
    every_five_seconds = 'schedule = { cron = "* * * * * */5", timezone = "Asia/Tokyo" }'
    write_study(folder, panel(NAMES, 1500), top=every_five_seconds)
    process = spawn("serve", "study.toml", "--port", 0, cwd=folder, env={"PREFECT_HOME": str(home)})
    try:
        printed = "".join(process.stdout.readline() for _ in range(4))
        found = re.search(r"(http://127\.0\.0\.1:\d+)(\S*)/deployments/deployment/(\S+)", printed)
        assert found, process.stderr.read()
        server = Served(process, folder, *found.groups())
        pause_after_the_first_run(server)
        yield server
    finally:
        kill_tree(process)


def pause_after_the_first_run(server):
    def runs():
        return server.call("POST", "/flow_runs/filter", {"sort": "EXPECTED_START_TIME_ASC"})

    eventually(lambda: any(run["state_type"] == "RUNNING" for run in runs()))
    server.call("POST", f"/deployments/{server.deployment}/pause_deployment")
    eventually(lambda: all(run["state_type"] in FINAL for run in runs()))


def last_run(database):
    query = "SELECT run_id, prefect_run_id, computed FROM runs ORDER BY run_id DESC"
    return rows(database, query)[0]


def test_the_schedule_fires_with_named_tasks_and_the_results_of_a_direct_run(served, tmp_path):
    database = served.folder / "volspec.duckdb"
    [(run_id,)] = rows(database, "SELECT prefect_run_id FROM runs WHERE run_id = 1")
    run = served.ended(run_id)
    assert (run["auto_scheduled"], run["state_name"]) == (True, "Completed")
    assert run["name"] == "study.toml: all series"

    def tasks():
        return {task["name"] for task in served.of_run("task_runs", run_id)}

    eventually(lambda: "Store the results" in tasks(), 30)
    assert tasks() == {"Read returns.csv", "Align and plan", "Fit and test", "Store the results"}

    invoke("run", served.folder / "study.toml", "--direct", "--db", tmp_path / "direct.duckdb")
    for query in ("FROM latest_tests ORDER BY ALL", "FROM verdicts ORDER BY ALL"):
        assert rows(database, query) == rows(tmp_path / "direct.duckdb", query)
    assert {address.ip for address in listening_addresses(served.process)} == {"127.0.0.1"}


def edges(served, run_id):
    """The arrows of the UI's graph, once its last task is there."""

    def whole():
        nodes = dict(served.call("GET", f"/flow_runs/{run_id}/graph-v2")["nodes"])
        return any(node["label"] == "Store the results" for node in nodes.values()) and nodes

    nodes = eventually(whole, 30)
    return {
        (nodes[parent["id"]]["label"], node["label"])
        for node in nodes.values()
        for parent in node["parents"]
    }


def test_a_retry_waits_as_asked_and_fetches_only_what_is_missing(served, tmp_path):
    prices, asked = 100 * np.exp(panel(["A", "B", "C", "D"], 400).cumsum() / 100), []

    def fred(request):
        asked.append((name := request.query["id"], time.monotonic()))
        if name == "D":
            return 429, "", {"Retry-After": "3600"}
        if name == "B" and len(asked) == 2:
            return 429, "", {"Retry-After": "2"}
        return (503, "") if name == "C" else (200, prices[name].to_csv())

    (tmp_path / "study.toml").write_text(
        'returns = ["fred:A,B", "fred:C", "fred:D"]\n[[analyses]]\nmodels = ["garch"]'
    )
    with web_server(fred) as server:
        settings = {
            "VOLSPEC_FRED_URL": server.url,
            "PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS": "0.1",
        }
        done = finish(spawn("run", "study.toml", cwd=tmp_path, env=served.environment | settings))
    assert done.returncode == 1
    assert "".join(name for name, _ in asked) == "ABBCCCCD"
    assert asked[2][1] - asked[1][1] >= 2
    database = tmp_path / "volspec.duckdb"
    assert rows(database, "SELECT series FROM verdicts ORDER BY ALL") == [("A",), ("B",)]
    assert edges(served, last_run(database)[1]) == {
        *((f"Read fred:{symbols}", "Align and plan") for symbols in ("A,B", "C", "D")),
        ("Align and plan", "Fit and test"),
        ("Fit and test", "Store the results"),
    }


def test_the_parameters_are_typed_and_described(served):
    schema = served.call("GET", f"/deployments/{served.deployment}")["parameter_openapi_schema"]
    types = {name: field.get("type") for name, field in schema["properties"].items()}
    lists = dict.fromkeys(("series", "analyses", "models", "tests"), "array")
    assert types.items() >= {"study": "string", "force": "boolean", **lists}.items()
    assert {"type": "integer"} in schema["properties"]["bootstrap"]["anyOf"]
    assert all(len(field["description"]) > 20 for field in schema["properties"].values())


@pytest.fixture
def page(served):
    """A Chromium page. What it asks of any other server is refused, and fails the test."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1300, "height": 1400})
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(served.url), refuse)
        yield page
        browser.close()
    assert outside == []


def test_a_corrected_series_is_rerun_from_the_ui(served, page):
    database = served.folder / "volspec.duckdb"
    fits = "SELECT series, model, loglik FROM latest_fits"
    before = set(rows(database, fits))
    corrected = panel(NAMES, 1500)
    corrected.iloc[700] += 1  # Every series, though only one is asked for.
    corrected.to_csv(served.folder / "returns.csv")

    page.goto(f"{served.url}{served.ui}/deployments/deployment/{served.deployment}")
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Custom run").click()
    page.get_by_text("Only these series, by name.").wait_for()
    page.get_by_role("button", name="Add item").first.click()
    page.get_by_role("tabpanel").get_by_role("textbox").nth(1).fill("plain")
    with page.expect_response(lambda response: "create_flow_run" in response.url) as created:
        page.get_by_role("button", name="Submit").click()
    run_id = created.value.json()["id"]
    page.goto("about:blank")  # The UI's polling would slow the run down.

    run = served.ended(run_id)
    assert (run["state_name"], run["name"]) == ("Completed", "study.toml: plain")
    assert last_run(database)[1:] == (run_id, 2)
    after = set(rows(database, fits))
    assert len(after) == len(before)
    assert {row[:2] for row in after - before} == {("plain", "garch"), ("plain", "gjr")}


def test_names_stay_text_in_the_artifact(served, page):
    [(run_id,)] = rows(
        served.folder / "volspec.duckdb", "SELECT min_by(prefect_run_id, run_id) FROM runs"
    )
    [artifact] = served.of_run("artifacts", run_id)
    page.goto(f"{served.url}{served.ui}/artifacts/artifact/{artifact['id']}")
    page.get_by_role("heading", name="Computed").wait_for()
    headings = page.locator("h3").all_inner_texts()
    assert {heading.rpartition(": 1,500")[0] for heading in headings} >= set(NAMES)


def test_a_mistake_in_the_form_fails_the_run_with_its_cause(served):
    before = last_run(served.folder / "volspec.duckdb")
    run = served.ended(served.start(series=["plian"]))
    assert run["state_type"] == "FAILED"
    assert "did you mean 'plain'" in run["state"]["message"]
    assert last_run(served.folder / "volspec.duckdb") == before


@pytest.fixture
def unreliable_source():
    """A web server: ``/flaky.csv`` answers at the third try, and any other file never."""
    hits = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            hits.append(name := self.path.partition("?")[0])
            up = name == "/flaky.csv" and hits.count(name) > 2
            body = panel(["flaky"], 400).to_csv() if up else f"cannot serve {self.path}"
            self.send_response(200 if up else 503)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", hits
        server.shutdown()


def test_sources_are_retried_a_failure_shows_and_no_secret_does(
    served, home, unreliable_source, tmp_path
):
    host, hits = unreliable_source
    secrets = ("s3cr3t-in-the-address", "s3cr3t-in-the-environment")
    files = (f"http://me:{secrets[0]}@{host}/flaky.csv", f"http://{host}/down.csv?key=${{KEY}}")
    settings = {"KEY": secrets[1], "PREFECT_TASKS_DEFAULT_RETRY_DELAY_SECONDS": "0.1"}
    flags = ("--kind", "log_return", "--unit", "percent", "--models", "garch")
    done = finish(spawn("run", *files, *flags, cwd=tmp_path, env=served.environment | settings))
    assert done.returncode == 1
    assert not LOG_NOISE.search(done.stderr)
    assert (hits.count("/flaky.csv"), hits.count("/down.csv")) == (3, 4)
    assert rows(tmp_path / "volspec.duckdb", "SELECT series FROM verdicts") == [("flaky",)]

    run = served.ended(run_id := last_run(tmp_path / "volspec.duckdb")[1])
    assert (run["state_type"], run["state_name"]) == ("FAILED", "StoredWithErrors")
    [artifact] = served.of_run("artifacts", run_id)
    assert re.search(r"\| error \|.*down\.csv.*503", artifact["data"])
    assert any("trying again" in log["message"] for log in served.of_run("logs", run_id))
    written = [*home.glob("prefect.db*"), *home.glob("*.log"), tmp_path / "volspec.duckdb"]
    written += [path for path in (served.folder / "client").rglob("*") if path.is_file()]
    everything = b"".join(map(Path.read_bytes, written)) + (done.stdout + done.stderr).encode()
    assert b"flaky.csv" in everything
    assert not any(secret.encode() in everything for secret in secrets)


def test_deployment_yaml_runs_on_a_process_worker(served, tmp_path):
    study = write_study(tmp_path, panel(["a"], 400))
    shutil.copy(Path(__file__).parents[3] / "deployment.yaml", tmp_path)
    environment = served.environment | {"VOLSPEC_STUDY": str(study), "DO_NOT_TRACK": "1"}

    def prefect(command):
        program = [sys.executable, "-m", "prefect"]
        done = finish(spawn(*command.split(), cwd=tmp_path, env=environment, program=program))
        assert done.returncode == 0, done.stdout + done.stderr

    prefect("work-pool create volspec --type process")
    prefect("--no-prompt deploy --prefect-file deployment.yaml --all")
    deployment = served.call("GET", "/deployments/name/volspec-refresh/refresh")
    run_id = served.call("POST", f"/deployments/{deployment['id']}/create_flow_run", {})["id"]
    prefect("worker start --pool volspec --run-once")
    assert served.ended(run_id)["state_name"] == "Completed"
    assert last_run(tmp_path / "volspec.duckdb") == (1, run_id, 2)


def test_serve_makes_up_a_missed_refresh_once_and_logs_times_and_causes(served, tmp_path):
    write_study(tmp_path, panel(["a"], 400), top='schedule = "0 0 1 1 *"')
    invoke("run", tmp_path / "study.toml", "--direct")
    with duckdb.connect(tmp_path / "volspec.duckdb") as client:
        client.execute("UPDATE _store.runs SET started_at = started_at - INTERVAL 3 YEAR")
    (tmp_path / "returns.csv").unlink()
    process = spawn("serve", "study.toml", cwd=tmp_path, env=served.environment)
    try:
        log = list(itertools.takewhile(lambda line: "Run 2" not in line, process.stderr))
        run = served.ended(last_run(tmp_path / "volspec.duckdb")[1])
        of_deployment = {"deployments": {"id": {"any_": [run["deployment_id"]]}}}
        runs = served.call("POST", "/flow_runs/filter", of_deployment)
    finally:
        kill_tree(process)
    assert [run["tags"] for run in runs if not run["auto_scheduled"]] == [["catch-up"]]
    assert all(re.match(r"\d{4}-\d\d-\d\d [\d:]{8}[+-]\d{4}  ", line) for line in log), log
    assert re.search("was missed.*Read 0 series, with 1 error.*returns.csv", "".join(log), re.S)

    def both_events():
        related = {"id": [f"prefect.flow-run.{run['id']}"]}
        wanted = {"filter": {"event": {"prefix": ["volspec."]}, "related": related}}
        events = served.call("POST", "/events/filter", wanted)["events"]
        return events[1:] and {event["event"]: event["payload"]["text"] for event in events}

    found = eventually(both_events, 60)
    assert "returns.csv" in found["volspec.failure"]
    assert found["volspec.stale"].startswith("a: it could not be refreshed")


def test_a_port_in_use_gets_one_line(served, tmp_path):
    port = served.url.rpartition(":")[2]
    study = served.folder / "study.toml"
    environment = {"PREFECT_HOME": str(tmp_path)}
    done = finish(spawn("serve", study, "--port", port, cwd=tmp_path, env=environment))
    assert done.returncode == 2
    assert re.search(f"^error: port {port}: .*in use.*--port\n$", done.stderr, re.MULTILINE)


def test_ctrl_c_stops_serve_and_cancels_its_run(served, home):
    before = last_run(served.folder / "volspec.duckdb")
    run_id = served.start(bootstrap=99_999, workers="1")
    eventually(
        lambda: any("Dask worker" in log["message"] for log in served.of_run("logs", run_id))
    )
    family = descendants(served.process)
    os.killpg(served.process.pid, signal.SIGINT)
    done = finish(served.process, timeout=90)
    assert done.returncode == 0
    assert not LOG_NOISE.search(done.stderr), done.stderr
    eventually(lambda: not alive(family), 20)
    assert last_run(served.folder / "volspec.duckdb") == before
    assert_cancelled_cleanly(home, run_id)


def assert_cancelled_cleanly(home, run_id=None):
    run_id = run_id or history(home, "SELECT id FROM flow_run ORDER BY created")[-1][0]
    assert history(home, f"SELECT state_type FROM flow_run WHERE id = '{run_id}'") == [
        ("CANCELLED",)
    ]
    logs = history(home, f"SELECT message FROM log WHERE flow_run_id = '{run_id}'")
    assert logs
    assert not [line for (line,) in logs if "crash" in line.lower()]
    states = history(home, f"SELECT state_type FROM task_run WHERE flow_run_id = '{run_id}'")
    assert set(states) == {("COMPLETED",), ("CANCELLED",)}


def history(home, query):
    with closing(sqlite3.connect(home / "prefect.db")) as connection:
        return connection.execute(query).fetchall()


def test_120_stocks_with_nothing_set_up_use_several_workers(home, shared_data, tmp_path):
    stocks = shared_data / "clean" / "us_stocks_daily_returns.csv"
    process = spawn("run", stocks, cwd=tmp_path, env={"PREFECT_HOME": str(home)})
    done = finish(process)
    assert done.returncode == 0
    assert not LOG_NOISE.search(done.stderr), done.stderr
    database = tmp_path / "volspec.duckdb"
    converged = "SELECT count(*) FROM latest_fits WHERE converged AND model IN ('garch', 'gjr')"
    assert rows(database, converged) == [(240,)]
    if CPU_COUNT > 1:
        workers = {
            worker.rpartition(":")[2] for (worker,) in rows(database, "SELECT worker FROM batches")
        }
        assert len(workers - {str(process.pid)}) > 1
    run_id = last_run(database)[1]
    tasks = dict(
        history(home, f"SELECT name, state_name FROM task_run WHERE flow_run_id = '{run_id}'")
    )
    assert "Store the results" in tasks
    assert set(tasks.values()) == {"Completed"}


def test_ctrl_c_stops_a_run_and_all_its_processes(home, tmp_path):
    write_study(tmp_path, panel(["a", "b"], 3000))
    flags = ("--bootstrap", 99_999, "--workers", 1)
    environment = {"PREFECT_HOME": str(home), "no_proxy": "localhost,[::1],fd00::/8"}
    process = spawn("run", "study.toml", *flags, cwd=tmp_path, env=environment)
    try:
        assert any("Dask worker" in line for line in process.stderr)
        family = descendants(process)
        assert {address.ip for address in listening_addresses(process)} == {"127.0.0.1"}
        os.killpg(process.pid, signal.SIGINT)
    finally:
        done = finish(process, timeout=90)
    assert done.returncode == 130
    assert done.stderr.strip().startswith("Interrupted.")
    assert len(done.stderr.strip().splitlines()) == 1
    eventually(lambda: not alive(family), 20)
    assert not (tmp_path / "volspec.duckdb").exists()
    assert_cancelled_cleanly(home)


def test_a_prefect_api_url_where_nothing_listens(tmp_path):
    write_study(tmp_path, panel(["a"], 400))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        environment = {"PREFECT_API_URL": f"{url}/api", "PREFECT_HOME": str(tmp_path)}
        done = finish(spawn("run", "study.toml", cwd=tmp_path, env=environment))
    assert done.returncode == 2
    assert re.fullmatch(f"error: PREFECT_API_URL: {url} does not answer.*\n", done.stderr)
