"""A program written against a release keeps working."""

import copy
import subprocess
import sys
from unittest import mock

import pytest

from releases import HERE, RELEASES, interface, recorded_interface, unpack
from support.commands import invoke, panel, write_study


@pytest.mark.parametrize("release", RELEASES)
def test_names_keep_their_arguments_and_members(release):
    old = recorded_interface(release)["python"]
    assert interface.breaks(old, interface.describe_python(old)) == []


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags(release):
    old = recorded_interface(release)["commands"]
    assert interface.breaks(old, interface.describe_commands()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_studies_and_designs_keep_their_keys(release):
    old = recorded_interface(release)["files"]
    assert interface.breaks(old, interface.describe_files()) == []


@pytest.mark.parametrize(
    "program", sorted(HERE.glob("*/additions/program.py")), ids=lambda path: path.parents[1].name
)
def test_a_users_own_model_test_and_source_still_plug_in(program, tmp_path):
    unpack(tmp_path, program.parents[1].name)
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_exit_statuses(tmp_path):
    def status(returns):
        study = write_study(tmp_path, returns, analysis='models = ["garch"]\ntests = []')
        return invoke("run", study, "--direct").returncode

    assert status(panel("a")) == 0
    assert status(panel("a").assign(constant=0.5)) == 1
    assert invoke("run", tmp_path / "missing.csv", "--direct").returncode == 2
    assert invoke("run", "--no-such-flag").returncode == 2
    with mock.patch("volspec.tasks.sources.files.fetch", side_effect=KeyboardInterrupt):
        assert status(panel("a")) == 130


def takes(function):
    return {"f": {"takes": interface.arguments_of(function)}}


@pytest.mark.parametrize(
    ("now", "is_break"),
    [
        (lambda y, model="garch", *, lags=1: 0, False),
        (lambda y, model="garch", lags=1, *, dist="t", **more: 0, False),
        (lambda y=None, model="garch", *, lags=1: 0, False),
        (lambda returns, model="garch", *, lags=1: 0, True),
        (lambda y, dist="t", model="garch", *, lags=1: 0, True),
        (lambda y, *, model="garch", lags=1: 0, True),
        (lambda y, model="gjr", *, lags=1: 0, True),
        (lambda y, model, *, lags=1: 0, True),
        (lambda y, model="garch": 0, True),
        (lambda y, model="garch", *, dist, lags=1: 0, True),
    ],
)
def test_only_additions_to_a_signature_pass(now, is_break):
    was = takes(lambda y, model="garch", *, lags=1: 0)
    assert bool(interface.breaks(was, takes(now))) == is_break


@pytest.mark.parametrize(
    ("part", "edit"),
    [
        ("python", lambda facts: facts.pop("volcore.Fit.loglik")),
        ("python", lambda facts: facts["volcore.models.MODELS"]["has"].pop("gjr")),
        ("python", lambda facts: facts["volcore.engle_ng"]["takes"]["form"]["choices"].pop()),
        ("python", lambda facts: facts[interface.FLOWS[0]]["takes"].pop("force")),
        ("commands", lambda facts: facts["volspec run"]["takes"]["--series"].update(repeats=False)),
        ("files", lambda facts: facts["study.analyses.forecasts"]["takes"].pop("refit")),
        ("views", lambda facts: facts["view verdicts"]["has"].update(adequate="VARCHAR")),
    ],
)
def test_a_removal_or_a_change_is_a_break(part, edit):
    old = recorded_interface(RELEASES[0])[part]
    new = copy.deepcopy(old)
    edit(new)
    assert len(interface.breaks(old, new)) == 1
