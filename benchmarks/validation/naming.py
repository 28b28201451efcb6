"""The papers' tables and cells in words, in place of the papers' own short labels."""

from __future__ import annotations

import re

from benchmarks.validation.empirical import CGK, CS, FWZ
from benchmarks.validation.figures import Figure
from volspec.tasks.simulate.design import Design, LongTermEntry, ProcessEntry
from volspec.tasks.simulate.plan import Plan

AUTHORS = {
    CS: "Conrad–Schienle",
    FWZ: "Francq et al.",
    CGK: "Chronopoulos et al.",
    "halunga-orme": "Halunga–Orme",
    "hong-lee": "Hong–Lee",
}
# Each empirical table's subject, and the words for a cell. They take the words of its row as r,
# and those of its column as c.
EMPIRICAL = {
    f"{CS}-3": (
        "Test statistics for four covariates of the S&P 500",
        "{r[2]} with {c[0]}, on a {r[0]} `{r[1]}`",
    ),
    f"{CS}-4": ("Slopes of `adjusted_rv_regression` on macro series", "the slope on {r[0]}"),
    f"{CS}-14": ("Correlations of the four covariates", "{r[0]} with {c[0]}"),
    f"{CS}-15": ("The same for their means over 22 trading days", "{r[0]} with {c[0]}"),
    f"{FWZ}-1": ("Estimates for five euro rates", "`{c[0]}` of `{r[1]}` for {r[0]}"),
    f"{FWZ}-2": ("Their p-values by `fwz_portmanteau`", "`{r[1]}` for {r[0]}, at {c[0]} lags"),
    f"{FWZ}-3": ("Their p-values by the two LM tests", "`{r[1]}` for {r[0]}, at {c[0]} lags"),
    f"{FWZ}-6": ("Estimates of the full log-GARCH", "`{c[0]}` of `{r[1]}` for {r[0]}"),
    f"{FWZ}-7": (
        "P-values for log-GARCH forecasting better than EGARCH",
        "{r[0]}, under the loss `{c[0]}`",
    ),
    f"{CGK}-5.4": (
        "Percent of stocks with ARCH",
        "{r[0]}, the `{r[1]}` mean, bandwidth {c[0]}, {c[1]}",
    ),
    f"{CGK}-5.5": (
        "Percent of stocks for which one model forecasts better than another",
        "`{r[0]}` against `{c[0]}`, at bandwidth {r[1]}",
    ),
}
WORDS = {
    "LM": "`conrad_schienle`",
    "LM_LT,mod": "`lundbergh_terasvirta_covariate`",
    "vxo": "the VXO",
    "rv": "squared returns",
    "epu": "policy uncertainty",
    "ads": "business conditions",
    "industrial_production": "industrial production",
}


def table_name(name: str) -> str:
    """Such as ``Hong–Lee 1``."""
    paper, _, number = name.rpartition("-")
    return f"{AUTHORS[paper]} {number}"


def subject(design: Design) -> str:
    """What a design's title says after its paper and number."""
    words = (design.title or "").partition(": ")[2]
    return words[:1].upper() + words[1:]


def empirical_cell(figure: Figure) -> str:
    """Which figure of an empirical table this is."""
    row, column = (
        [WORDS.get(word, word.replace("p=", "lags ")) for word in label.split()]
        for label in (figure.row, figure.column)
    )
    return EMPIRICAL[figure.table][1].format(r=row, c=column)


def simulated_cell(figure: Figure, plan: Plan) -> tuple[str, str]:
    """The test behind a rejection rate, and the data that it ran on."""
    process, innovations, length = figure.row.split("; ")
    label, _, level = figure.column.rpartition(" at ")
    cell = plan.cells[process, innovations, int(length.removeprefix("T = "))]
    trial = next(t for t in cell.trials if label in (t.label, f"{t.model} {t.label}"))
    setting = "".join(f", {key} {value}" for key, value in re.findall(r"(\w+)=(\S+)", label))
    on = f" on `{trial.model}`" if trial.model else ""
    entry = next(entry for entry in plan.design.processes if entry.name == process)
    data = f"{_process(entry, plan.design)}; {innovations} innovations; {length}"
    return f"`{trial.test}`{on}{setting}, at {level}", data


def _process(entry: ProcessEntry, design: Design) -> str:
    shown = [f"{key} {value:.3g}" for key, value in entry.params.items() if key != "mu"]
    words = f"`{entry.model}` ({', '.join(shown)})".replace("-", "−") if shown else "No ARCH"
    if entry.scale:
        words += f", with the drifting scale `{entry.scale}`"
    if entry.long_term:
        words += f", times {_component(entry.long_term, design)}"
    return words


def _component(entry: LongTermEntry, design: Design) -> str:
    x = next(x for x in design.covariates if x.name == entry.covariate)
    driver = x.stands_for or f"an AR(1) with coefficient {x.coefficient:g}"
    if x.period > 1:
        driver += f" that moves every {x.period} days"
    if entry.weights:
        lags = f"lag weights {', '.join(f'{weight:g}' for weight in entry.weights)}"
    else:
        lags = f"{entry.lags} lags, `decay` {entry.decay:g}"
    return f"{'a linear' if entry.form == 'linear' else 'a'} component driven by {driver} ({lags})"
