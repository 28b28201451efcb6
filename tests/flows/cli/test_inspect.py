import json
import subprocess
import sys

from support.files import BARS, PAIRS, clean_lines, lines

RUN_AND_LIST_MODULES = """
import atexit, sys
atexit.register(lambda: open("modules.txt", "w").write(" ".join(sys.modules)))
from volspec.flows.cli import main
main()
"""


def inspect(folder, text, *flags):
    (folder / "prices.csv").write_text(text, "utf-8")
    command = [sys.executable, "-c", RUN_AND_LIST_MODULES, "inspect", "prices.csv", *flags]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_json_has_one_object_per_series_and_nothing_heavy_is_imported(folder):
    done = inspect(folder, lines(clean_lines()), "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == [
        {
            "series": "prices",
            "kind": "price",
            "frequency": "daily",
            "observations": 90,
            "first": ["2019-11-04", BARS[0].close],
            "last": ["2020-03-06", BARS[-1].close],
            "notes": [],
        }
    ]
    heavy = {"prefect", "dask", "distributed", "numba", "duckdb", "sqlalchemy", "scipy"}
    assert not heavy & set((folder / "modules.txt").read_text().split())


def test_a_bad_column_gives_status_1_and_names_stay_text(folder):
    rows = (f"{a.day},{a.close},{b.close}" for a, b in PAIRS)
    done = inspect(folder, lines("date,[red]a\x1b[0m,b", rows, "2021-01-04,1.5,oops"))
    assert done.returncode == 1
    assert done.stdout.splitlines()[1].split()[:4] == ["[red]a\\x1b[0m", "price", "daily", "91"]
    assert done.stderr.startswith("error: prices.csv, line 92: 'oops' in 'b' is not a number")


def test_an_ambiguity_gives_status_2_and_its_flag_settles_it(folder):
    text = lines("date,x", (f"0{day}/02/2024,1.{day}" for day in range(5, 10)))
    refused = inspect(folder, text)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)
    assert "--date-order" in refused.stderr
    assert "2024-02-09" in inspect(folder, text, "--date-order", "dmy").stdout
