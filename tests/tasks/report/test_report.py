"""The report, opened in a real browser with no network."""

import shutil

import duckdb
import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf

from support import runs, showcase
from support.commands import invoke, write_study
from support.risk import true_forecasts
from volcore.plotting.figure import Figure, Mark
from volspec.tasks.quality import LIKELY_REAL
from volspec.tasks.report import figures, page, records, svg
from volspec.tasks.store import connect


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return showcase.build(tmp_path_factory.mktemp("report") / "results.duckdb")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def written():
    """The reports so far, by all that decides them."""
    return {}


@pytest.fixture
def view(browser, written, tmp_path):
    """Writes a report and opens it. Afterwards nothing may have been fetched or logged."""
    noise = []

    def open_report(database, *flags, scripts=True):
        key = database, flags, page.MOST_OPEN, page.MOST_DETAILED
        out = written.setdefault(key, tmp_path / f"{len(written)}.html")
        if not out.exists():
            done = invoke("report", "--db", database, "--out", out, *flags)
            assert done.returncode == 0, done.stderr
        tab = browser.new_context(offline=True, java_script_enabled=scripts).new_page()
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda what: noise.append(what))
        tab.on("request", lambda asked: asked.url == out.as_uri() or noise.append(asked.url))
        tab.goto(out.as_uri())
        return tab

    yield open_report
    for context in browser.contexts:
        context.close()
    assert noise == []


def names(tab):
    return [name.strip() for name in tab.locator("#panel tbody th:visible").all_inner_texts()]


def section(tab, name):
    return tab.locator("article", has=tab.get_by_role("heading", name=name, exact=True))


def unfolded(tab):
    for summary in tab.locator("summary").all():
        summary.click()
    return tab


def row(tab, name):
    return tab.locator("#panel tbody tr", has=tab.get_by_role("link", name=name, exact=True))


def test_the_overview_has_the_numbers_and_the_date_that_sql_has(view, database):
    tab = view(database)
    outlooks = runs.query(
        database,
        """SELECT series, as_of, volatility, usual_volatility, var, es FROM latest_outlook
        WHERE horizon = 1 AND confidence = 0.99""",
    )
    assert len(outlooks) >= 6
    for name, as_of, now, usual, var, es in outlooks:
        cells = row(tab, name).locator("td").all_inner_texts()
        assert cells[:3] == [f"{now:.1f}%", f"{usual:.1f}%", f"{now / usual:.1f}×"]
        assert (cells[3].split()[0], cells[4]) == (f"{var:.2f}%", f"{es:.2f}%")
        assert cells[-1].startswith(str(as_of))
        assert str(as_of) in section(tab, name).locator("header").inner_text()


def test_a_series_starts_with_the_answer_and_folds_its_evidence(view, database):
    tab = view(database, scripts=False)
    driven = section(tab, "driven")
    [(model, headline, explanation)] = runs.query(
        database,
        """SELECT recommended_model, coalesce(headline, explanation), explanation FROM verdicts
        WHERE series = 'driven'""",
    )
    assert driven.locator(".verdict p").all_inner_texts() == headline.splitlines()
    assert driven.locator("figcaption b:visible").all_inner_texts()[:4] == [
        "Volatility", "Volatility ahead", "99% VaR and its breaches", "Residuals against their law"
    ]  # fmt: skip
    assert "Conrad–Schienle" not in driven.inner_text()
    driven.locator("summary").click()
    assert explanation in driven.inner_text()
    titles = " ".join(driven.locator("figcaption b").all_inner_texts())
    for title in ("Returns and", "News impact", f"z² of {model}", "û", "Long-term", "Cumulative"):
        assert title in titles
    assert "✗ < 0.001" in driven.locator(".tests tr", has_text="Conrad–Schienle").first.inner_text()
    assert "▲" in driven.locator(".duels tbody tr").first.inner_text()
    assert "▼" not in driven.locator(".duels tbody tr").first.inner_text()


def test_a_fault_is_stated_only_where_its_test_rejects(view, database):
    tab = view(database)
    tests = tab.locator(".tests tbody tr").evaluate_all(
        "rows => rows.map(row => ['.meaning', '.bad, .plain'].map(s => !!row.querySelector(s)))"
    )
    assert {tuple(test) for test in tests} == {(True, True), (False, False)}
    [(rejections,)] = runs.query(
        database, "SELECT count(*) FROM latest_tests WHERE p_holm <= 0.05 AND model <> 'kernel'"
    )
    assert tab.locator(".tests td.bad").count() == rejections


def test_failures_changes_and_settings_are_stated(view, database):
    tab = unfolded(view(database))
    assert "✗ no" in section(tab, "stopped").inner_text()
    assert "not converged" in section(tab, "stopped").inner_text()
    assert "1 without a result" in tab.locator(".tiles").inner_text()
    assert "broken.csv, line 3" in tab.locator("#problems").inner_text()
    assert "and 2 more" in tab.locator("#problems tr", has_text="a <b>note").inner_text()
    change = tab.locator("#changes tr", has_text="recommended model").inner_text()
    assert change.split() == ["leveraged", "recommended", "model", "garch", "gjr"]
    assert "changed" in row(tab, "leveraged").inner_text()
    assert "changed" not in row(tab, "plain").inner_text()
    assert "halunga_orme_asymmetry" in tab.locator("#about").inner_text()
    assert "volspec 0." in tab.locator("#about").inner_text()


def edited(database, folder, *statements):
    copy = shutil.copy(database, folder / "edited.duckdb")
    with duckdb.connect(copy) as connection:
        for statement in statements:
            connection.execute(statement)
    return copy


def of(series):
    return f"result_id IN (SELECT result_id FROM _store.latest WHERE series = '{series}')"


def test_doubtful_and_stale_data_stand_beside_the_numbers_and_are_never_green(
    view, database, tmp_path
):
    assert row(view(database), "plain").locator(".good").count() == 1
    doubts = {"plain": "a lone jump: +61% on 2001-07-05", "driven": f"{LIKELY_REAL}: -40%"}
    tab = view(
        edited(
            database,
            tmp_path,
            f"UPDATE _store.members SET stale = true WHERE {of('a|b')}",
            *(
                f"INSERT INTO _store.problems SELECT 2, '{name}', 'quality', 'warning', '{text}', 1"
                for name, text in doubts.items()
            ),
        )
    )
    assert "1 stale, 1 doubtful" in tab.locator(".tiles .bad").inner_text()
    assert names(tab)[0] == "a|b"
    for name, word in {"a|b": "stale", "plain": "doubtful"}.items():
        places = row(tab, name), *map(section(tab, name).locator, ["header", ".answer .note"])
        assert all(word in place.inner_text() for place in places)
        assert row(tab, name).locator(".good").count() == 0
    assert "+61%" in row(tab, "plain").inner_text()
    assert "doubtful" not in row(tab, "driven").inner_text()
    assert "-40%" in section(tab, "driven").locator(".trouble").inner_text()


@pytest.mark.parametrize(
    ("effect", "matters", "words"),
    [(2, False, "nearly right"), (12, True, "asymmetry 12%"), ("NULL", "NULL", "✗ rejected")],
)
def test_a_fault_that_matters_is_told_from_a_detectable_one(
    view, database, tmp_path, effect, matters, words
):
    tab = view(
        edited(
            database,
            tmp_path,
            f"UPDATE _store.results SET adequate = false WHERE {of('plain')}",
            f"""INSERT INTO _store.findings (result_id, model, finding, effect, matters)
            SELECT result_id, recommended_model, 'asymmetry', {effect}, {matters}
            FROM _store.results WHERE {of("plain")}""",
        )
    )
    assert words in row(tab, "plain").inner_text()
    assert ("asymmetry" in row(tab, "plain").inner_text()) == (matters is not False)
    faults = section(tab, "plain").locator(".faults").inner_text()
    assert (f"{effect}%" in faults) == (effect != "NULL")


def test_backtests_and_an_own_model_are_shown(view, tmp_path):
    data = true_forecasts(500, 0, nu=6).rename_axis("date")
    (data[["var", "variance"]] * [0.5, 1]).to_csv(tmp_path / "own.csv")
    entry = '[[own_models]]\nname = "<i>ours"\nsource = "own.csv"\n'
    entry += 'var = "var"\nvariance = "variance"\n'
    analysis = 'models = ["garch"]\n[analyses.forecasts]\nmodels = ["garch"]\nrefit = 200\n'
    study = write_study(tmp_path, data[["returns"]], entry, f"{analysis}[analyses.risk]")
    assert invoke("run", study, "--direct").returncode == 0
    tab = view(tmp_path / "volspec.duckdb")
    assert "1 of 1 needs a look" in tab.locator(".tiles .bad").inner_text()
    assert "<i>ours" in tab.locator("#panel tbody").inner_text()
    assert "The 99% VaR is too low" in tab.locator(".verdict").last.inner_text()
    shown = [line.split("\t") for line in tab.locator(".backtests tbody tr").all_inner_texts()]
    stored = runs.query(
        tmp_path / "volspec.duckdb",
        """SELECT breaches, zone FROM latest_backtests WHERE test = 'kupiec'
        ORDER BY horizon, confidence DESC, model""",
    )
    assert [(int(cells[3]), cells[5][2:]) for cells in shown] == stored
    p_values = runs.query(
        tmp_path / "volspec.duckdb",
        """SELECT list(p_value) FROM latest_backtests WHERE p_value IS NOT NULL
        GROUP BY horizon, confidence, model ORDER BY horizon, confidence DESC, model""",
    )
    rejections = [multipletests(p, method="holm")[0].sum() for (p,) in p_values]
    assert [cells[6].count("(") for cells in shown] == rejections
    caption = tab.locator("figcaption", has_text="its breaches").inner_text()
    assert f"Breached on {stored[1][0]} of these 400 days" in caption
    assert "no backtest" not in caption
    assert tab.locator(".duels tbody th", has_text="<i>ours").count() == 1


def test_the_overview_sorts_by_text_by_number_and_by_finding(view, database):
    tab = unfolded(view(database))
    tab.get_by_role("button", name="long-term component").click()
    assert tab.locator("#findings tbody th").first.inner_text() == "driven"
    tab.locator("#panel").get_by_role("button", name="VaR").click()
    cells = tab.locator("#panel td[data-label$=VaR]").all_inner_texts()
    losses = [float(cell.partition("%")[0]) for cell in cells if "%" in cell]
    assert losses == sorted(losses, reverse=True)
    for _ in range(2):
        tab.locator("#panel").get_by_role("button", name="Series").click()
    assert names(tab)[:2] == ["stopped", "plain"]
    assert all(cell.strip()[0] in "●◐○" for cell in tab.locator(".heat").all_inner_texts())


@pytest.mark.parametrize("width", [390, 1280])
def test_nothing_is_clipped_or_off_the_screen(view, database, width):
    tab = unfolded(view(database))
    tab.set_viewport_size({"width": width, "height": 800})
    spilling = """() => [...document.querySelectorAll("html, div, section, th, td, figure")]
        .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.textContent)"""
    assert tab.evaluate(spilling) == []


@pytest.mark.parametrize("most_open", [0, page.MOST_OPEN], ids=["packed", "open"])
def test_names_stay_text(view, database, monkeypatch, most_open):
    monkeypatch.setattr(page, "MOST_OPEN", most_open)
    tab = view(database)
    for name in showcase.HOSTILE:
        tab.get_by_role("link", name=name, exact=True).click()
        assert section(tab, name).locator("h2").inner_text() == name
    assert "a <b>note</b>" in tab.locator("#problems").text_content()
    assert tab.locator("script").count() == 1
    assert tab.locator("article").count() == (8 if most_open else 4)


def test_a_large_panel_is_filtered_and_its_sections_are_limited(view, database, monkeypatch):
    monkeypatch.setattr(page, "MOST_OPEN", 1)
    monkeypatch.setattr(page, "MOST_DETAILED", 3)
    tab = view(database)
    assert (len(names(tab)), tab.locator("#panel th a").count()) == (8, 3)
    tab.get_by_role("searchbox").fill("LEVER")
    assert names(tab) == ["leveraged"]
    assert view(database, "--series", "stopped").locator("article h2").inner_text() == "stopped"


def test_cumulative_losses_end_at_the_stored_differences(database):
    with connect(database) as connection:
        (rows,) = records.Records(connection).details([("main", "leveraged")]).values()
    mean = {row["model"]: row["mean_loss"] for row in rows["standings"] if row["loss"] == "qlike"}
    found = {row["model"]: sum(row["gaps"]) / 200 for row in rows["gaps"]}
    assert found == pytest.approx({model: own - min(mean.values()) for model, own in mean.items()})


def test_correlograms_agree_with_statsmodels():
    values = runs.sample("a").returns ** 2
    np.testing.assert_allclose(figures.autocorrelations(values, 20), acf(values, nlags=20)[1:])


def test_a_long_series_keeps_its_extremes_and_its_dates():
    days = np.arange("2000-01-01", "2020-01-01", dtype="datetime64[D]").astype(float)
    values = np.where(days == np.datetime64("2010-01-01").astype(float), 5.0, 0.0)
    mark = Mark("bars", days, values, "returns")
    chart = svg.Chart(Figure("", "", (mark,), dates=True))
    strokes = [stroke.replace("v", " ").split() for stroke in chart.path(mark).split("m")[1:]]
    across, _, heights = np.array(strokes, dtype=int).T
    assert heights.min() == pytest.approx(-svg.HEIGHT * 5 / chart.y_range[1], abs=1)
    ticks = {label: at * svg.WIDTH / 100 for at, label in chart.x_ticks}
    assert across.cumsum()[heights.argmin()] == pytest.approx(ticks["2010"], abs=2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--series", "plian"], "did you mean 'plain'"),
        (["--out", "no/such/folder.html"], "No such file"),
        (["--out", "results.duckdb"], "names the database itself"),
    ],
)
def test_mistakes_get_one_line_and_leave_no_file(database, monkeypatch, flags, cause):
    monkeypatch.chdir(database.parent)
    before = set(database.parent.iterdir())
    done = invoke("report", "--db", database, *flags)
    assert done.returncode == 2
    assert cause in done.stderr.splitlines()[-1]
    assert set(database.parent.iterdir()) == before
