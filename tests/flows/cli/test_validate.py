import json

import numpy as np
import pandas as pd
import pytest

from support.commands import invoke
from support.risk import true_forecasts

DATA = true_forecasts(400, 1, nu=5, confidence=0.95).round(4).rename_axis("date")
BREACHES = (DATA.returns < -DATA["var"]).sum()
BOOK = DATA[["returns", "var"]].set_axis(["ret", "VaR95"], axis=1)
FLAGS = ("--returns", "ret", "--var", "VaR95")


def answer(path, *flags):
    done = invoke("validate", path, *flags, "--json", "--against", "none")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_answer_comes_first_and_what_would_do_better_follows(tmp_path):
    (BOOK * [1, 0.5]).to_csv(tmp_path / "book.csv")
    done = invoke("validate", tmp_path / "book.csv", *FLAGS, "--against", "gjr")
    text = " ".join(done.stdout.split())
    assert done.returncode == 0, done.stderr
    assert text.startswith("The 95% VaR is too low: it was breached on")
    assert "on the same 150 days" in text.partition("What would do better")[2]
    assert "the confidence is 95%, as 'VaR95' says" in text


def money(path):
    book = (BOOK * [1e4, -1e4])[::-1].map(lambda x: f"{x:,.2f}".translate({44: ".", 46: ","}))
    book.to_csv(path, sep=";", date_format="%d.%m.%Y")


def prices(path):
    book = BOOK.assign(ret=100 * np.exp(BOOK.ret.cumsum() / 100))
    book.loc[pd.Timestamp("2010-01-01")] = 100, np.nan
    book.sort_index().to_csv(path)
    return "--kind", "price"


def long(path):
    pd.concat({"desk": BOOK, "other": BOOK * [1, 2]}, names=["ticker"]).to_csv(path)
    return "--series", "DESK"


def melted(path):
    BOOK.melt(var_name="series", ignore_index=False).to_csv(path)


def thousands(path):
    (BOOK * [1e6, 1e3]).to_csv(path, index=False)
    return "--scale", "var=1000"


def early(path):
    book = BOOK.reindex([pd.Timestamp("2010-01-01"), *BOOK.index])
    book.assign(VaR95=book.VaR95.shift(-1)).to_csv(path)
    return "--shift", "1"


@pytest.mark.parametrize("write", [money, prices, long, melted, thousands, early])
def test_a_file_as_it_comes_gives_the_same_count(tmp_path, write):
    found = answer(tmp_path / "book.csv", *FLAGS, *write(tmp_path / "book.csv") or ())
    assert (found["n_obs"], found["breaches"], found["confidence"]) == (400, BREACHES, 0.95)
    assert (found["adequate"], found["warnings"]) == (True, [])


@pytest.mark.parametrize(
    ("write", "flags", "cause"),
    [
        (BOOK.to_csv, FLAGS[:2], "name a column of forecasts"),
        (BOOK.to_csv, (*FLAGS[:3], "VaR59"), "did you mean 'VaR95'"),
        (BOOK.to_csv, (*FLAGS, "--confidence", "95"), "between 0.5 and 1"),
        (BOOK.to_csv, (*FLAGS, "--es", "ES97.5"), "different confidences"),
        (BOOK.to_csv, (*FLAGS, "--scale", "much"), "--scale takes a number"),
        (BOOK.to_csv, (*FLAGS, "--against", "gjrr"), "did you mean 'gjr'"),
        (long, FLAGS, "give --series"),
        (thousands, FLAGS, "book.csv: the VaR is about"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, write, flags, cause):
    write(tmp_path / "book.csv")
    done = invoke("validate", tmp_path / "book.csv", *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr.splitlines()[-1]
