"""A program that runs refreshes in child processes, and cuts them off with SIGKILL.

It imports everything once and forks, so that a kill costs a run and not a start-up. Each line of
input is JSON: the database, the days of the panel, and optionally ``after`` (seconds until the
kill), ``at`` (a function of the store on whose return the child kills itself, and on which return)
or ``most_bytes`` (the largest file that the child may write). It answers each with a line.
With zero days the child only upgrades the database.
"""

import json
import os
import resource
import signal
import sys
import time

from support.runs import panel, refresh, study
from volspec.tasks.compute import warm_up
from volspec.tasks.problems import UserError
from volspec.tasks.store import stages
from volspec.tasks.store.writer import open_writer

STUDY = study(forecasts={"start": 380, "refit": "never"})


def die_at(name, count):
    def watch(frame, event, _):
        nonlocal count
        if event == "return" and frame.f_code.co_qualname == name and not (count := count - 1):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)


def child(database, days, at=None, most_bytes=None, after=None):
    if at:
        die_at(*at)
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    try:
        if days:
            refresh(database, panel(n=days), study=STUDY)
        else:
            with open_writer(database) as writer:
                writer.publish(lambda copy: None)
    except UserError as error:
        return str(error)
    return "finished"


def serve():
    stages.JOBS_PER_BATCH = 1
    warm_up(STUDY)
    panel()
    for line in sys.stdin:
        request, started = json.loads(line), time.monotonic()
        reading, writing = os.pipe()
        if not (pid := os.fork()):
            try:
                os.write(writing, child(**request).encode())
            finally:
                os._exit(0)
        os.close(writing)
        if "after" in request:
            time.sleep(request["after"])
            os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        with os.fdopen(reading) as said:
            print(json.dumps([said.read() or "killed", time.monotonic() - started]), flush=True)
