"""The size of a large panel's report, and the time to write and to open it.

python benchmarks/report.py [--series 500]
"""

import argparse
import shutil
import subprocess
import sys
import time

from pipeline import FOLDER, panel_file
from playwright.sync_api import sync_playwright


def volspec(*arguments: object) -> float:
    """Run the command, and return its seconds."""
    begun = time.perf_counter()
    command = [sys.executable, "-m", "volspec", *map(str, arguments)]
    subprocess.run(command, cwd=FOLDER, check=True, capture_output=True)
    return time.perf_counter() - begun


def main() -> None:
    """Run the default models and tests with short forecast competitions, and report on them."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=500)
    source = panel_file(parser.parse_args().series).name
    (FOLDER / "study.toml").write_text(
        f'[[returns]]\nsource = "{source}"\nkind = "log_return"\nunit = "percent"\n'
        "[[analyses]]\n[analyses.forecasts]\nstart = 0.5\nrefit = 250\n"
    )
    volspec("run", "study.toml", "--db", "report.duckdb")
    writing = volspec("report", "--db", "report.duckdb")
    report = FOLDER / "report.html"
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        begun = time.perf_counter()
        tab.goto(report.as_uri())
        tab.locator("#panel th a").last.click()
        tab.locator("article svg").first.wait_for()
        opening = time.perf_counter() - begun
    size = report.stat().st_size / 1e6
    print(f"{size:.1f} MB, written in {writing:.0f} s; it and a series open in {opening:.1f} s")


if __name__ == "__main__":
    main()
