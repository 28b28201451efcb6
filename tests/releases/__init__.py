"""What each release promised. A folder here holds one release, as ``record.py`` wrote it."""

import json
import tarfile
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/project.tar.xz"))


def unpack(folder, release="0.1.0"):
    """Put a release's study and its data in ``folder``, and return the database that it wrote.

    The database has two runs of ``study.toml``, a simulation, and an analyst's own table
    ``notes``, view ``noted_verdicts`` and macro ``annualised``. Release 0.1.0 wrote format 1.
    """
    with tarfile.open(HERE / release / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Path(folder) / "results.duckdb"


def recorded_interface(release):
    """The facts that ``interface.describe`` gave on that release."""
    return json.loads((HERE / release / "interface.json").read_text("utf-8"))
