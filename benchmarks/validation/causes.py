"""What is known of each difference, with the evidence for it."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator

import numpy as np

import volcore
from benchmarks.validation import egarch, empirical, simulated
from benchmarks.validation.empirical import CGK, CS, FWZ
from benchmarks.validation.evidence import Evidence
from benchmarks.validation.figures import Figure
from benchmarks.validation.markdown import ours, span, table, tally, theirs
from volcore.models.base import Fit
from volspec.tasks.store import connect

CHECKED_SERIES = 100
LAGS = (1, 4, 12)


def sections(evidence: Evidence) -> Iterator[str]:
    """One section for each paper."""
    yield "Where two figures stand together, ours is first and the paper's is in brackets."
    yield "### Conrad and Schienle"
    yield _bullets(_conrad_schienle(evidence))
    yield "### Francq, Wintenberger and Zakoïan"
    yield from _printed_estimates(evidence)
    yield _bullets(_their_simulations(evidence))
    yield "### Chronopoulos, Giraitis and Kapetanios"
    yield from _kernels(evidence)
    yield _bullets(_their_stocks(evidence))
    yield "### Halunga and Orme"
    yield _bullets(_halunga_orme(evidence))
    yield "### Hong and Lee"
    yield _bullets(_hong_lee(evidence))


def _bullets(items: Iterator[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def _pairs(figures: list[Figure], digits: int = 1) -> str:
    return " and ".join(f"{f.ours:.{digits}f} ({f.published:.{digits}f})" for f in figures)


def _stored(evidence: Evidence, analysis: str, model: str) -> dict[str, float]:
    with connect(evidence.databases[f"{CS}-3"]) as connection:
        query = "SELECT parameter, estimate FROM latest_parameters WHERE analysis = ? AND model = ?"
        return dict(connection.execute(query, [analysis, model]).fetchall())


def _conrad_schienle(evidence: Evidence) -> Iterator[str]:
    vix = [f for n in (2, 6) for f in evidence.select(f"{CS}-{n}", "power")]
    exact, chosen = ([f for f in vix if f.approximate == flag] for flag in (False, True))
    steeper = simulated.compare(evidence.simulations["steeper-weights"], f"{CS}-2")
    yield (
        "**Lag weights (Tables 2, 6, 9, 10, 12 and 13).** The fast and slow weights are given only "
        "in a figure. Ours are beta weights over 12 lags with `decay` 10 and 3. In Tables 2 "
        f"and 6, {tally(exact)} cells agree where the weights are stated, and {tally(chosen)} "
        "where they are ours. Theirs seem steeper: with `decay` 20 and 6, the power of "
        "`conrad_schienle` on the GARCH with α + β = 0.99 is "
        f"{_pairs([f for f in steeper if f.kind == 'power'])}. The designs keep the first choice. "
        "The VIX is that of the 1,000 days to 1 October 2014."
    )
    stated = evidence.select(f"{CS}-9", row=", I;")
    heavier = simulated.compare(evidence.simulations["linear-weight"], f"{CS}-9")
    ratio = [next(f for f in found if f.kind == "summary") for found in (stated, heavier)]
    yield (
        "**Their linear component behaves as if its weights summed to 0.5 (Tables 9 and 10).** The "
        "paper says 0.3. With that GARCH, the component's share of the variation in log h is then "
        f"{_pairs(ratio[:1])} percent, and "
        f"{tally(stated)} of Table 9's cells with one lag agree. With 0.5 the share is "
        f"{_pairs(ratio[1:])}, and {tally(heavier)} agree. The designs keep 0.3."
    )
    ratios = evidence.select(f"{CS}-8", column="variance_ratio")
    yield (
        "**The AR(1) covariate (Tables 7 and 8).** Our shares in Table 8 are "
        f"{span([(f.ours or 0) / f.published for f in ratios], 2)} times theirs, and our power is "
        "higher with them. The paper seems to use one draw of the covariate for all replications; "
        "we draw one for each."
    )
    integrated = evidence.select(f"{CS}-8", row="G-E", column="integrated_fits")
    yield (
        "**Cause not found.** On the GARCH with α + β = 0.995, "
        f"{ours(integrated, 0)} of 1,000 fits have α + β ≥ 1, "
        f"against {theirs(integrated, 0)} (Table 8). Against FIGARCH the two tests for remaining "
        f"ARCH have the power {_pairs(evidence.select(f'{CS}-11', row='FIGARCH')[:2])} (Table 11); "
        "the paper does not say how it simulates that process."
    )
    smoothed = evidence.select(f"{CS}-15")
    yield (
        "**Cause not found (Table 15).** Of the daily correlations "
        f"{tally(evidence.select(f'{CS}-14'))} agree, but those of the 22-day means are "
        f"{span([(f.ours or 0) / f.published for f in smoothed], 2)} times theirs."
    )
    weekly = {day: _stored(evidence, day, "garch") for day in ("weekly_tuesday", "weekly")}
    tuesday, friday = (
        ", ".join(f"{p[name]:.3f}" for name in ("omega", "alpha1", "beta1"))
        for p in weekly.values()
    )
    yield (
        "**Their weeks seem to end on Tuesday (Table 3).** That gives the weekly GARCH "
        f"(ω, α, β) = ({tuesday}) against their (0.117, 0.084, 0.894); Friday weeks give "
        f"({friday}). The weekly tests are compared on Tuesday weeks. "
        "Their daily GJR's ω = 0.004 is a misprint: it is "
        f"{_stored(evidence, 'daily', 'gjr')['omega']:.3f} here."
    )


def _printed_estimates(evidence: Evidence) -> Iterator[str]:
    at_printed, conditions = egarch.at_printed_estimates(evidence.data)
    fitted = evidence.cells[f"{FWZ}-1"]
    log_garch = [f for n in (1, 2, 3, 6) for f in evidence.select(f"{FWZ}-{n}", row="loggarch")]
    gbp = fitted[f"GBP {empirical.CONSTRAINED}", "log_likelihood"]
    yield (
        f"**Their EGARCH estimates are not our optima.** Of the log-GARCH cells {tally(log_garch)} "
        "agree, and nearly all the differences are EGARCH's. The printed estimates lie on the "
        "edge of the invertibility condition (4.2), whose sample version there is "
        f"{span(conditions, 3)}. That does not make them the constrained optimum: for the pound "
        f"their mean log-likelihood is 0.529, and `{empirical.CONSTRAINED}` reaches {gbp:.3f}. At "
        "the printed estimates most of their EGARCH cells come back:"
    )
    rows = []
    for name, cells in at_printed.items():
        constrained = {
            (row.replace(empirical.CONSTRAINED, "egarch"), column): value
            for (row, column), value in evidence.cells[name].items()
            if empirical.CONSTRAINED in row
        }
        versions = [empirical.compare(name, found) for found in (constrained, cells)]
        rows.append([name[-1], *map(tally, [evidence.select(name, row=" egarch"), *versions])])
    yield table(["Table", ">Free optimum", ">Constrained optimum", ">Printed estimates"], rows)


def _at_5(evidence: Evidence, number: int, column: str, n_obs: int = 1000) -> list[Figure]:
    cells = evidence.select(f"{FWZ}-{number}", row=f"T = {n_obs}", column=column)
    return [f for f in cells if f.column.startswith(column) and f.column.endswith(" 5%")]


def _table_4(evidence: Evidence) -> Iterator[str]:
    def powers(test: str, n_obs: int) -> str:
        cells = _at_5(evidence, 4, f"{empirical.CONSTRAINED} {test}", n_obs)
        return "; ".join(_pairs([cells[lags - 1]]) for lags in LAGS)

    def agreeing(test: str) -> str:
        return tally(evidence.select(f"{FWZ}-4", "power", column=test))

    cell = next(iter(evidence.simulations[f"{FWZ}-4"].plan.cells.values()))
    draws = (cell.draw(number, [])[0] for number in range(CHECKED_SERIES))
    samples = [volcore.prepare(draw.returns, "zero") for draw in draws]
    outside = np.mean([f.details["invertibility"] > 0 for f in volcore.fit_many(samples, "egarch")])
    fits = [fit for fit in volcore.fit_many(samples, empirical.CONSTRAINED) if fit.converged]

    def rates(p_value: Callable[[Fit, int], float]) -> str:
        found = [np.mean([p_value(fit, lags) < 0.05 for fit in fits]) for lags in LAGS]
        return "{:.0%}, {:.0%} and {:.0%}".format(*found)

    score_form = rates(lambda fit, lags: volcore.fwz_egarch_lm(fit, lags=lags).p_value)
    yield (
        "**Table 4's LM power against the EGARCH null needs their constraint.** Their "
        f"estimator keeps to (4.2), as `{empirical.CONSTRAINED}` does, and on the first "
        f"{CHECKED_SERIES} series of 1,000 returns the free optimum breaks it in {outside:.0%}. At "
        "the constrained optimum the EGARCH's own score is not zero, and Theorem 4.2 counts that "
        "as evidence. At 5% and 1, 4 and 12 lags the power is "
        f"{powers('LM', 1000)} at T = 1000, and {powers('LM', 4000)} at T = 4000; "
        f"{agreeing('LM')} cells agree. On those {CHECKED_SERIES} series the score form, which "
        f"takes that part out, rejects {score_form}. The printed statistic also depends on the "
        "units of the returns: volspec divides them by their root mean square, and as simulated "
        f"they give {rates(egarch.lm)}. What is left of the gap is not explained."
    )
    yield (
        "**Cause not found: Table 4's portmanteau power against that null.** At the same lags it "
        f"is {powers('portmanteau', 1000)} at T = 1000, and {powers('portmanteau', 4000)} at "
        f"T = 4000; {agreeing('portmanteau')} cells agree. Theorem 5.1 with no allowance for the "
        f"binding constraint gives {rates(egarch.portmanteau)} on those {CHECKED_SERIES} series."
    )


def _their_simulations(evidence: Evidence) -> Iterator[str]:
    yield from _table_4(evidence)
    again = simulated.compare(evidence.simulations["more-replications"], f"{FWZ}-5")[1]
    (first,) = _at_5(evidence, 5, "egarch portmanteau lags=10 ")
    yield (
        "**Their sizes at T = 1000 are above ours (Tables 4 and 5).** For the EGARCH portmanteau "
        f"test at 10 lags they have {first.published}%. Our 1,000 series give {first.ours:.1f}%, a "
        f"low draw that the neighbouring cells share: 4,000 new ones give {again.ours:.1f}%. A few "
        "fits in a hundred that are not optima would explain the rest, but we cannot confirm that."
    )


def _kernels(evidence: Evidence) -> Iterator[str]:
    yield (
        "**The paper does not name its kernel.** Of four candidates, only exp(−x²) "
        "(`narrow_gaussian`) follows both of these columns, so the designs use it. It was picked "
        "on these eight cells, and the tables' other cells are the check. Sizes in percent at T = "
        "800, for H = T^0.5, T^0.6, T^0.7 and T^0.8:"
    )
    found: dict[str, dict[str, list[float]]] = {}
    for row in evidence.simulations["kernels"].rows():
        if row["level"] == 0.05:
            kernel = f"`{json.loads(row['settings'])['kernel']}`"
            found.setdefault(kernel, {}).setdefault(row["process"], []).append(100 * row["rate"])
    found["the paper"] = {
        number: [f.published for f in evidence.select(f"{CGK}-{number}", "size", "= 800", "kernel")]
        for number in ("5.1", "5.3")
    }
    rows = [
        [kernel, *(", ".join(f"{size:.1f}" for size in sizes) for sizes in columns.values())]
        for kernel, columns in found.items()
    ]
    yield table(["Kernel", "Constant scale (Table 5.1)", "Sine (Table 5.3)"], rows)


def _their_stocks(evidence: Evidence) -> Iterator[str]:
    cells = [f for n in (1, 2, 3) for f in evidence.select(f"{CGK}-5.{n}")]
    narrowest = [f for f in cells if "=0.5 " in f.column and f.kind == "size"]
    yield (
        f"**What remains (Tables 5.1 to 5.3).** At H = T^0.5 our sizes are {ours(narrowest)}% and "
        f"theirs {theirs(narrowest)}%, and {tally(narrowest)} agree: their kernel is near "
        "exp(−x²), and may not be exactly that."
    )
    name = f"{CGK}-5.4"
    others = evidence.select(name, row="zero") + evidence.select(name, row="market")
    without_market = {
        (row.replace("smb_hml", "fama_french"), column): value
        for (row, column), value in evidence.cells[name].items()
        if "smb_hml" in row
    }
    yield (
        "**Their Fama–French panel behaves as if it left out the market factor (Table 5.4).** With "
        f"no mean or the market model, {tally(others)} cells agree. With the three factors "
        f"{tally(evidence.select(name, row='fama_french'))} do, and with SMB and HML alone "
        f"{tally(empirical.compare(name, without_market))}."
    )
    hybrid = [f for f in evidence.select(f"{CGK}-5.5", row="k-garch") if f.column == "garch"]
    beaten = [f for f in evidence.select(f"{CGK}-5.5", row="k-garch") if f.column == "kernel"]
    yield (
        f"**Table 5.5 agrees only in part.** k-GARCH beats GARCH for {ours(hybrid, 0)}% of our "
        f"stocks and {theirs(hybrid, 0)}% of theirs, as the bandwidth varies. But it beats the "
        f"kernel alone for {ours(beaten, 0)}%, against {theirs(beaten, 0)}%. The stocks differ, "
        "and this study uses the Epanechnikov kernel; we have not separated the two causes."
    )


def _halunga_orme(evidence: Evidence) -> Iterator[str]:
    name = "halunga-orme-2"
    power = evidence.select(name, row="M2-GJR 0.23; normal", column="T_A")
    yield (
        "**The GJR process (Table 2)** is h = 0.005 + 0.23 (|ε| − cε)² + 0.7 h, which multiplies "
        "out to α = 0.23 (1 − c)² and γ = 0.92 c. Against it, with c = 0.23 and an AR(1) mean "
        f"of coefficient 0.1, `halunga_orme_asymmetry` has the power {_pairs(power)}. "
        "The paper does not say which of its three nulls gave the critical values. Ours "
        "are from the GARCH with α + β = 0.99, so the table's cells are approximate."
    )
    weak = [f for f in evidence.select(name, row="GJR", column="T_LT") if "t(7)" in f.row]
    rest = [f for f in evidence.select(name) if f not in weak]
    yield (
        "**Cause not found.** Against the GJR with t(7) innovations, the power of "
        "`lundbergh_terasvirta_nonlinearity` is "
        f"{ours(weak)}%, against {theirs(weak)}%. Of the table's other cells, {tally(rest)} agree."
    )


def _hong_lee(evidence: Evidence) -> Iterator[str]:
    theirs_lm = evidence.select("hong-lee-1", column="LM ")
    short = [f for f in theirs_lm if f.column == "LM lags=5 at 5%"]
    uncorrected = simulated.compare(evidence.simulations["hong-lee-1"], "hong-lee-1", ("BP", "LM"))
    yield (
        f"**Their Li–Mak test behaves as if uncorrected (Table 1).** At five lags it rejects "
        f"{theirs(short)}% at the 5% level, and `li_mak` {ours(short)}%. Of its cells "
        f"{tally(theirs_lm)} agree with `li_mak`, and {tally(uncorrected)} with "
        "`ljung_box`, which ignores the estimation."
    )
    (power,) = evidence.select("hong-lee-2", "", "DGP 2; normal; T = 1000", "M pilot=10 at 5%")
    error = abs((power.ours or 0) - power.published) / abs(power.errors_apart or 1)
    yield (
        "**Power (Table 2).** Against the GJR at T = 1000, that of `hong_lee` is "
        f"{_pairs([power])}. With 500 "
        "replications and an estimated critical value, that difference has a standard error of "
        f"{error:.1f} points."
    )
