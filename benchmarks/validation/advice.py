"""The settings that follow from the measured sizes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from benchmarks.validation.empirical import CGK, CS, FWZ
from benchmarks.validation.evidence import Evidence
from benchmarks.validation.markdown import span, table

HO, HL = "halunga-orme-1", "hong-lee-1"
FWZ_TABLES = (f"{FWZ}-4", f"{FWZ}-5")
CGK_TABLES = (f"{CGK}-5.1", f"{CGK}-5.2", f"{CGK}-5.3")

# The tests, the designs, the cases (a title and what selects its rows), and the advice.
Case = tuple[str, dict[str, Any]]
ADVICE: list[tuple[tuple[str, ...], tuple[str, ...], list[Case], str]] = [
    (
        ("conrad_schienle", "lundbergh_terasvirta_arch", "lundbergh_terasvirta_covariate"),
        (f"{CS}-1",),
        [("normal", {"innovations": "normal"}), ("t(7)", {"innovations": "t(7)"})],
        "The asymptotic p-value serves at T = 1000. Start with one lag.",
    ),
    (
        ("adjusted_rv_regression",),
        (f"{CS}-12", f"{CS}-13"),
        [("172 to 516 periods", {})],
        "Slightly over-rejects; bootstrap a p-value near 5%. Prefer it to `rv_regression`.",
    ),
    (
        ("halunga_orme_asymmetry", "halunga_orme_nonlinearity"),
        (HO,),
        [("normal", {"innovations": "normal"}), ("t(3)", {"innovations": "t(3)"})],
        "Bootstrap under very heavy tails.",
    ),
    (
        ("engle_ng", "lundbergh_terasvirta_nonlinearity"),
        (HO,),
        [("normal", {"innovations": "normal"}), ("t(5)", {"innovations": "t(5)"})],
        "As published they under-reject and have less power: prefer Halunga and Orme's tests.",
    ),
    (
        ("fwz_loggarch_lm", "fwz_egarch_lm"),
        FWZ_TABLES,
        [
            ("score form, T = 1000", {"variance": "score", "n_obs": 1000}),
            ("T = 4000", {"variance": "score", "n_obs": 4000}),
            ("printed form, one lag", {"variance": "printed", "lags": 1}),
        ],
        "Keep the score form and one lag. Near T = 1000, bootstrap it.",
    ),
    (
        ("fwz_portmanteau",),
        FWZ_TABLES,
        [("1 to 12 lags", {})],
        "The asymptotic p-value serves. More lags have more power against an EGARCH.",
    ),
    (
        ("hong_lee",),
        (HL,),
        [("T = 500", {"n_obs": 500}), ("T = 2000", {"n_obs": 2000})],
        "Under-rejects in short samples: bootstrap it, or use 2,000 returns or more. The pilot "
        "bandwidth hardly matters.",
    ),
    (("li_mak",), (HL,), [("5 to 30 lags", {})], "The asymptotic p-value serves."),
    (("ljung_box",), (HL,), [("5 lags", {"lags": 5})], "Under-rejects: use `li_mak`."),
    (
        ("kernel_arch_lm",),
        CGK_TABLES,
        [(f"H = T^{exponent}", {"bandwidth": exponent}) for exponent in (0.5, 0.6, 0.7, 0.8)],
        "Keep H = T^0.6. A narrower window makes ARCH of its own; a wider one misses the drift.",
    ),
    (
        ("arch_lm",),
        CGK_TABLES,
        [("constant scale", {"process": "no ARCH"}), ("sine", {"process": "no ARCH, sine"})],
        "Takes a drifting scale for ARCH: read it beside `kernel_arch_lm`.",
    ),
]


def recommendations(evidence: Evidence) -> Iterator[str]:
    """A table of each test's sizes, with what to do about them."""
    yield (
        "How often each test rejects a correct model at the 5% level, in percent: the lowest and "
        "highest over the cells of the tables below. H is the kernel's bandwidth. For your own "
        "sample size and fit, [simulate them](simulation.md#a-stored-fit). These sizes are those "
        "of the published p-values, before the corrections in [tests.md](tests.md)."
    )
    rows = []
    for tests, designs, cases, advice in ADVICE:
        sizes = [
            row | json.loads(row["settings"])
            for design in designs
            for row in evidence.simulations[design].rows()
            if row["kind"] == "size" and row["level"] == 0.05 and row["test"] in tests
        ]
        spans = [
            f"{title}: " + span(100 * row["rate"] for row in sizes if wanted.items() <= row.items())
            for title, wanted in cases
        ]
        rows.append([", ".join(f"`{test}`" for test in tests), "; ".join(spans), advice])
    yield table(["Test", "Size", "Advice"], rows)
