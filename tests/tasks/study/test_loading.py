"""Study files: their keys, their defaults, their mistakes, and how they were saved."""

import datetime as dt
import pickle
from pathlib import Path

import pytest

from volcore.common.errors import InputError
from volspec.tasks.problems import UserError
from volspec.tasks.study import (
    Analysis,
    CovariateSource,
    FactorSource,
    Forecasts,
    ReturnsSource,
    Schedule,
    Study,
    load_study,
    parse_study,
    study_for_files,
)
from volspec.tasks.study.alerts import Alerts
from volspec.tasks.study.analyses import Risk

ROOT = Path(__file__).parents[3]
FULL = """\
# Étude
database = "results.duckdb"
schedule = { cron = "30 18 * * 1-5", timezone = "America/New_York" }

[[returns]]
name = "sp500"
source = "data/sp500.csv"
columns = ["Adj Close"]
kind = "price"

[[covariates]]
name = "production"
source = "fred:INDPRO"
transform = "annualised_change"
publication_lag = 17

[[analyses]]
name = "daily"
frequency = "daily"
start = 1987-12-01
end = 2016-06-30
mean = "constant"
models = ["garch", "gjr", "egarch", "loggarch"]
tests = ["conrad_schienle", { name = "hong_lee", bandwidth = 10 }]
bootstrap = 0

[analyses.forecasts]
models = ["garch", "gjr", "kernel", "k-garch"]
start = 0.2
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "s.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_study(path)

    return load


def test_a_full_study(load, tmp_path):
    study = pickle.loads(pickle.dumps(load(FULL)))
    [analysis] = study.analyses
    assert (study.name, study.database) == ("s", tmp_path / "results.duckdb")
    assert study.returns[0].folder == tmp_path
    assert (study.covariates[0].names, study.covariates[0].publication_lag) == (("production",), 17)
    assert analysis.start == dt.date(1987, 12, 1)
    assert analysis.tests == ("conrad_schienle", {"name": "hong_lee", "bandwidth": 10})
    assert analysis.forecasts.scheme.start == 0.2


def test_a_source_alone_is_a_study_like_the_command_lines(load, tmp_path):
    study = load('[[returns]]\nsource = "a.csv"')
    [analysis] = study.analyses
    assert study.database == tmp_path / "volspec.duckdb"
    assert analysis.models == ("garch", "gjr", "egarch", "loggarch")
    assert (analysis.tests, analysis.forecasts, analysis.mean) == (None, None, "constant")
    assert study_for_files(["a.csv"]).analyses == study.analyses


def test_bandwidths_spread_the_kernel_models_that_have_none():
    table = {"models": ["garch", "kernel", "k-gjr(0.7)"], "bandwidths": [0.5, 0.55]}
    analysis = Analysis(forecasts=table)
    assert analysis.forecasts.models == ("garch", "kernel(0.5)", "kernel(0.55)", "k-gjr(0.7)")
    assert Analysis(models="gjr", forecasts={}).forecasts.models == ("gjr",)


@pytest.mark.parametrize(
    "saved",
    [
        *(
            FULL.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        FULL.encode("cp1252"),
        f"```toml\n{FULL}```\n".replace("0.2", '"0.2"'),
        *(FULL.replace("\n", end) for end in ("\r\n", "\r", "  \n\n\t")),
        FULL.replace(" = ", "\xa0=\xa0"),
        FULL.replace("[[returns]]", "[returns]").replace("[[analyses]]", "[analyses]"),
        FULL.replace('columns = ["Adj Close"]', 'column = "Adj Close"'),
        FULL.replace('"price"', '"Price"').replace("annualised_change", "Annualized change"),
        FULL.replace("garch", "GARCH").replace('"gjr"', '"GJR(1, 1)"').replace("hong_l", "Hong-L"),
        FULL.replace("1987-12-01", '"1987/12/01"').replace("2016-06-30", "2016-06-30T00:00:00"),
        FULL.replace("America/New_York", "america/new_york").replace("17", '"17"'),
    ],
    ids=lambda _: "",
)
def test_another_way_of_saving_or_spelling_gives_the_same_study(load, saved):
    assert load(saved) == load(FULL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("database", "databse", "line 2: unknown key 'databse': did you mean 'database'?"),
        ("publication_lag", "publication_lags", "line 15: [[covariates]] 1: unknown key"),
        ("columns", "colums", "did you mean 'columns'?"),
        (
            "[[analyses]]",
            "[[analysis]]",
            "line 17: unknown key 'analysis': did you mean 'analyses'",
        ),
        ("bootstrap = 0", "workers = 2", "it belongs at the top of the file"),
        (
            'kind = "price"',
            'models = ["garch"]',
            "it belongs in [[analyses]] or in [analyses.forecasts]",
        ),
        ('"egarch"', '"egrach"', "line 23: [[analyses]] 1, models: unknown model 'egrach': did"),
        ('"k-garch"', '"k-grach"', "line 28: [[analyses]] 1, forecasts.models: unknown model"),
        ("conrad_schienle", "conrad_shienle", "did you mean 'conrad_schienle'?"),
        ("bandwidth", "bandwith", "line 24: [[analyses]] 1, tests: hong_lee has no setting"),
        ('name = "hong_lee", ', "", "a test is a name, or a table"),
        ('"price"', '"prices"', "line 9: [[returns]] 1, kind: cannot be 'prices': did you mean"),
        ('"constant"', '"const"', "did you mean 'constant'?"),
        ('"constant"', '"market"', "line 22: [[analyses]] 1, mean: this needs a [[factors]]"),
        ("bootstrap = 0", 'regressors = ["a"]', 'regressors need mean = "regression"'),
        ("bootstrap = 0", "bootstrap = true", "must be a number, not true"),
        ("bootstrap = 0", 'covariates = ["produktion"]', "did you mean 'production'?"),
        ('"egarch"', '"gjr_midas(nai)"', "unknown covariate 'nai'"),
        ("= 17", "= -1", "publication_lag: must be greater than or equal to 0"),
        ("= 17", "= 1.5", "publication_lag: must be a whole number"),
        ("2016-06-30", "1980-01-01", "line 21: [[analyses]] 1, end: end (1980-01-01) is before"),
        ("1987-12-01", '"01/12/1987"', "write it year first"),
        ("1987-12-01", "1987", "write it year first"),
        ("1987-12-01", '"1987-02-30"', "not a day of the calendar"),
        ("1987-12-01", "01.12.1987", "write a date as 2016-06-30"),
        ("start = 0.2", "start = 0,2", "decimal point"),
        ("start = 0.2", "start = 1.5", "forecasts"),
        ("start = 0.2", "refit = 0", "refit"),
        ('source = "data/sp500.csv"\n', "", "line 5: [[returns]] 1: the key 'source' is missing"),
        ("data/sp500.csv", r"C:\data\sp500.csv", "write a path with / or in single quotes"),
        ("data/sp500.csv", r"data\new.csv", "write the path with / or in single quotes"),
        ("fred:INDPRO", "returns:square", "did you mean 'returns:squared'?"),
        ("fred:INDPRO", "returns:squared", "takes only name, rolling and frequency"),
        ('"price"', "price", "line 9: not valid TOML: invalid value; put text in quotes"),
        ('"price"', "“price”", "use straight quotes"),
        ("# Étude", "Volatility of the index", "line 1: not valid TOML"),
        ("30 18 * * 1-5", "18:30", "needs five fields"),
        ("30 18", "18 30", "the hour in"),
        ("New_York", "NewYork", "did you mean 'America/New_York'?"),
        ("start = 0.2", '[[analyses]]\nname = "daily"', "line 30: [[analyses]] 2, name: two"),
        (FULL, "", "a study needs a [[returns]] table"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_one_line_with_the_file_and_the_place(load, tmp_path, old, new, message):
    with pytest.raises(UserError) as caught:
        load(FULL.replace(old, new, 1))
    assert str(caught.value).startswith(str(tmp_path / "s.toml"))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "value", ["true", "-1", "1.5", '""', '"x"', "[]", "[[1]]", "{}", "12:00:00"]
)
def test_no_value_of_any_key_gives_a_traceback(load, value):
    places = {
        Study: "", Schedule: "[schedule]", ReturnsSource: "[[returns]]", Analysis: "[[analyses]]",
        CovariateSource: "[[covariates]]", FactorSource: "[[factors]]",
        Forecasts: "[analyses.forecasts]",
    }  # fmt: skip
    refused = 0
    for table, header in places.items():
        for key in table.model_fields:
            lines = ['returns = "a.csv"'] * ("returns" not in header + key) + [header]
            lines += ['source = "a.csv"'] * ("source" in table.model_fields and key != "source")
            try:
                load("\n".join([*lines, f"{key} = {value}"]))
            except UserError:
                refused += 1
    assert refused > 20


def test_what_cannot_be_read_as_a_study_says_why(load, tmp_path):
    for content, message in [
        (FULL.replace("sp500.csv", "bö.csv").encode("cp1252"), "line 7: .* save the file as UTF-8"),
        (b"PK\x03\x04\x14\x00\xff\xfe", "not a text file"),
        (b"#" * 6_000_000, "over 5 MB"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
    ]:
        with pytest.raises(UserError, match=message):
            load(content)
    with pytest.raises(UserError, match=r"absent\.toml: no such file"):
        load_study(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    "source",
    [
        "postgresql://me:hunter2@db/prices",
        "postgresql://me:hun@ter2/x@db/prices",
        "mssql+pyodbc://db/prices?driver=x&PWD=hunter2",
        "https://hunter2@example.org/a.csv",
        "https://example.org/a.csv?id=1&apikey=hunter2",
    ],
)
def test_a_secret_written_in_the_study_is_never_shown(load, source):
    study = parse_study({"returns": {"source": source, "headers": {"X-Key": "hunter2"}}})
    shown = [repr(study), study.model_dump_json(), study.returns[0].label]
    shown.append(study_for_files([source]).name)
    for mistake in (f'source = "{source}" x', f'sorce = "{source}"', f'source = ["{source}"]'):
        with pytest.raises(UserError) as caught:
            load(f"[[returns]]\n{mistake}")
        shown.append(str(caught.value))
    assert "ter2" not in " ".join(shown)


def test_the_command_lines_study():
    study = study_for_files(
        ["a.csv", "b.csv"], "Close", "price", None, ["fred:INDPRO"], ["garch(2, 1),gjr", "egarch"],
        tests="arch_lm,hong_lee(bandwidth=12)", forecasts=True, date_order="dmy",
    )  # fmt: skip
    [analysis] = study.analyses
    assert analysis.models == analysis.forecasts.models == ("garch(2,1)", "gjr", "egarch")
    assert analysis.tests == ("arch_lm", {"name": "hong_lee", "bandwidth": 12})
    assert [(entry.columns, entry.date_order) for entry in study.returns] == [
        (("Close",), "dmy")
    ] * 2
    assert study.covariates[0].names == ("INDPRO",)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": "grach"}, "^--models: unknown model 'grach': did you mean 'garch'"),
        ({"unit": "pct"}, "^--unit: cannot be 'pct'"),
        ({"date_order": "x"}, "^--date-order: "),
        ({"tests": "hong_lee(10)"}, "^--tests: name each setting"),
        ({"tests": "hong_lee("}, "not a name"),
    ],
)
def test_a_mistake_on_the_command_line_names_its_flag(keys, message):
    with pytest.raises((UserError, InputError), match=message):
        study_for_files(["a.csv"], **keys)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("conrad-*.toml")), ids=lambda p: p.name
)
def test_the_examples_are_valid(path):
    assert load_study(path).database == path.with_suffix(".duckdb")


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    tables = (Study, Schedule, ReturnsSource, CovariateSource, FactorSource, Analysis, Forecasts)
    tables += (Risk, Alerts)
    assert {
        key for table in tables for key in table.model_fields if f"`{key}`" not in manual
    } == set()
