"""A database on a network share, which shows one owner for all files and cannot set modes."""

import errno
import os
from pathlib import Path

import pytest

from support.runs import column, leftovers, panel, refresh
from volspec.tasks.problems import UserError
from volspec.tasks.store.writer import open_writer


@pytest.fixture(params=[errno.EPERM, errno.ENOTSUP])
def _share(request, filled, monkeypatch):
    def refuse(*_, **__):
        raise OSError(request.param, os.strerror(request.param))

    me = os.getuid()
    monkeypatch.setattr(os, "getuid", lambda: me + 1)
    for call in ("chmod", "fchmod", "chown"):
        monkeypatch.setattr(os, call, refuse)


@pytest.mark.usefixtures("_share")
def test_runs_go_on_and_no_journal_of_unknown_origin_is_loaded(filled):
    assert refresh(filled, panel()).reused == 6
    journal = filled.with_name(filled.name + ".work") / "journal"
    journal.mkdir(parents=True)
    (journal / "job").write_bytes(b"anyone's")
    with open_writer(filled):
        assert not journal.exists()
    assert refresh(filled, panel("abcd")).computed == 2
    assert column(filled, "SELECT count(*) FROM runs") == [3]
    assert leftovers(filled) == []


def test_a_folder_that_another_user_left_is_still_refused(filled, monkeypatch):
    folder = filled.with_name(filled.name + ".work")
    (folder / "journal").mkdir(parents=True)
    stat = Path.stat

    def as_anothers(path, **options):
        found = stat(path, **options)
        owner = found.st_uid + (path == folder)
        return os.stat_result((*found[:4], owner, *found[5:])) if path == folder else found

    monkeypatch.setattr(Path, "stat", as_anothers)
    with pytest.raises(UserError, match="another user's run"):
        refresh(filled, panel())
    assert leftovers(filled) == [folder.name]
