"""Record a release: its interface, and a small database that it wrote.

    RELEASE/.venv/bin/python tests/releases/record.py RELEASE

RELEASE is a checkout of the released commit, installed in that environment. The record goes into
a new folder here, named for its version, and the tests hold every later commit to it.
"""

import getpass
import json
import socket
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb

# Before tests/ is on the path, where tests/volcore would hide the package.
import volcore  # noqa: F401
import volspec

sys.path[0] = str(Path(__file__).resolve().parents[1])

from releases import HERE, interface, project  # noqa: E402


def record(checkout):
    target = HERE / volspec.__version__
    if (target / "interface.json").exists():
        sys.exit(f"{target.name} is recorded, and a release never changes")
    pages = ["README.md", "deployment.yaml", "docs/*.md", "examples/*"]
    manual = "\n".join(path.read_text("utf-8") for page in pages for path in checkout.glob(page))
    names = interface.public_names(manual)
    facts = {
        "python": interface.describe_python(names),
        "commands": interface.describe_commands(),
        "files": interface.describe_files(),
    }
    with tempfile.TemporaryDirectory() as folder:
        project.write_project(folder)
        with duckdb.connect(f"{folder}/results.duckdb", read_only=True) as connection:
            facts["views"] = interface.describe_views(connection)
            _check_contents(connection, [folder, socket.gethostname(), f"/{getpass.getuser()}/"])
        target.mkdir(exist_ok=True)
        with tarfile.open(target / "project.tar.xz", "w:xz") as archive:
            for path in sorted(Path(folder).iterdir()):
                if path.suffix != ".lock":
                    archive.add(path, path.name, filter=_anonymous)
    (target / "interface.json").write_text(_one_line_each(facts), "utf-8")
    print(f"{target}: " + ", ".join(f"{len(held)} {part}" for part, held in facts.items()))


def _check_contents(connection, private):
    """Every view has rows, and no table says where or by whom it was written."""
    for view in interface.views_of(connection):
        assert connection.execute(f"FROM {view}").fetchall(), f"project.py leaves {view} empty"
    tables = "SELECT schema_name, table_name FROM duckdb_tables()"
    for schema, table in connection.execute(tables).fetchall():
        text = str(connection.execute(f"FROM {schema}.{table}").fetchall())
        assert not any(word in text for word in private), f"{table} names this machine"


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, mode=0o644, deep=False)


def _one_line_each(facts):
    def lines(held):
        return ",\n".join(f"  {json.dumps(title)}: {json.dumps(held[title])}" for title in held)

    parts = [f' "{part}": {{\n{lines(held)}\n }}' for part, held in facts.items()]
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(Path(sys.argv[1]))
