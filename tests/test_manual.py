"""The manual's Python examples run and print what it shows, and its links lead somewhere."""

import contextlib
import io
import os
import re
import shutil
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

from support.commands import invoke

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WORKED_EXAMPLE = ROOT / "docs" / "python.md"
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(\n```text\n(?P<shown>.*?)^```)?", re.M | re.S
)
NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]\d+)?)")
# Enough for every example, and far cheaper. A page that shows output gets all the returns.
RECENT = 800


def examples(page):
    return list(EXAMPLE.finditer(page.read_text("utf-8")))


def run(example, page, names):
    """What an example prints. A traceback points to its line in the page."""
    above = "\n" * example.string.count("\n", 0, example.start("code"))
    code = example["code"]
    if example["shown"] is None:
        code = code.replace("draws=999", "draws=19")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(above + code, page, "exec"), names)
    return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


@pytest.fixture(scope="module")
def data():
    """The names that the worked example starts with, which the other pages take as given."""
    names = {}
    run(examples(WORKED_EXAMPLE)[0], WORKED_EXAMPLE, names)
    return names


@pytest.fixture(scope="module")
def files(data, tmp_path_factory):
    """A folder with the files that the examples open."""
    folder = tmp_path_factory.mktemp("manual")
    prices = data["prices"].iloc[-RECENT:]
    prices.rename("sp500").to_csv(folder / "sp500.csv")
    pd.DataFrame({"AAPL": prices, "MSFT": prices / 2}).to_excel(folder / "prices.xlsx")
    with contextlib.chdir(folder):
        done = invoke("run", "sp500.csv", "--direct", "--models", "garch,gjr")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, data, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "folder"))
    matplotlib.use("agg")
    found, names = examples(page), dict(data, __name__="example")
    if all(example["shown"] is None for example in found):
        names["returns"] = data["returns"].iloc[-RECENT:]
    printed = {example: run(example, page, names) for example in found}
    for example in reversed(found):
        if example["shown"] is None:
            continue
        if os.environ.get("REWRITE_OUTPUT"):
            text, (start, end) = page.read_text("utf-8"), example.span("shown")
            page.write_text(text[:start] + printed[example] + text[end:], "utf-8")
        else:
            advice = f"{page.name} is out of date: REWRITE_OUTPUT=1 pytest tests/test_manual.py"
            assert words(printed[example], float) == words(example["shown"], nearly), advice


def nearly(number):
    """The last digits of an estimate depend on the processor."""
    return pytest.approx(float(number), rel=1e-3, abs=0)


def words(text, as_number):
    parts = " ".join(NUMBER.split(text)).split()
    return [as_number(part) if NUMBER.fullmatch(part) else part for part in parts]


def test_the_worked_example_shows_its_output():
    assert sum(bool(example["shown"]) for example in examples(WORKED_EXAMPLE)) >= 3


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
