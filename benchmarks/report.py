"""The size of a large panel's report, and the time to write and to open it.

python benchmarks/report.py [--series 120 | --db results.duckdb]
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from pipeline import FOLDER, panel_file
from playwright.sync_api import sync_playwright


def volspec(*arguments: object) -> float:
    """Run the command, and return its CPU seconds."""
    before = os.times()
    command = [sys.executable, "-m", "volspec", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    """Report on a database, or on a default run of simulated series."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=120)
    parser.add_argument("--db", type=Path)
    asked = parser.parse_args()
    database = asked.db or FOLDER / "report.duckdb"
    if not asked.db:
        reading = "--kind", "log_return", "--unit", "percent"
        volspec("run", panel_file(asked.series), *reading, "--db", database)
    writing = volspec("report", "--db", database)
    report = database.with_suffix(".html").resolve()
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        devtools = tab.context.new_cdp_session(tab)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
        begun = time.perf_counter()
        tab.goto(report.as_uri())
        tab.locator("#panel th a").last.click()
        tab.locator("article svg").first.wait_for()
        opening = time.perf_counter() - begun
        metrics = {
            m["name"]: m["value"] for m in devtools.send("Performance.getMetrics")["metrics"]
        }
    print(
        f"{report.stat().st_size / 1e6:.1f} MB, written in {writing:.0f} CPU seconds; it and a "
        f"series open in {opening:.1f} s, or {metrics['TaskDuration']:.1f} of the page's CPU"
    )


if __name__ == "__main__":
    main()
