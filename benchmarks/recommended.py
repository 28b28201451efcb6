"""Does the recommended model forecast better than always using gjr?

    python benchmarks/recommended.py --data FOLDER --cache FOLDER [--refit 1] [--early]

Each series' model is chosen on 2000–2011, and forecasts 2012–2022 from an expanding window. With
--early it is chosen on 2000–2003, and forecasts 2004–2011. The cache is that of advice.py.
"""

import argparse
from collections import Counter

import pandas as pd
from advice import forecasts, gain_row, options, panel, qlike

import volcore

COSTLY = 0.03


def gap(label: str, returns: pd.Series, given: argparse.Namespace) -> tuple[str, float]:
    """A series' recommended model, and its mean QLIKE less that of gjr."""
    model = volcore.diagnose(returns[: "2003" if given.early else "2011"]).recommended_model
    ours, theirs = (
        qlike(forecasts(given.cache, label, returns, name, None, given.refit, given.early))
        for name in (model, "gjr")
    )
    return model, float((ours - theirs).mean())


def main() -> None:
    """Print each series' result, and then the table."""
    given, groups = options(__doc__), {}
    for name in given.panels:
        found = groups[name] = []
        for key, returns in list(panel(given.data, name).items())[given.part[0] :: given.part[1]]:
            found.append(gap(f"{name}/{key}", returns, given))
            print(f"{name}/{key}\t{found[-1][0]}\t{found[-1][1]:+.5f}", flush=True)
        if name == "stocks":
            groups |= {"the 1st, 3rd, … stock": found[::2], "the 2nd, 4th, … stock": found[1::2]}
    header = ["`recommended_model` less `gjr`, QLIKE", "Series", "Mean", "Lower on", "Median"]
    header += ["Worst", f"Above {COSTLY}", "Chosen most"]
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for name, found in groups.items():
        models, gaps = zip(*found, strict=True)
        common = ", ".join(f"`{model}` {n}" for model, n in Counter(models).most_common(3))
        print(f"{gain_row(name, list(gaps))} {sum(x > COSTLY for x in gaps)} | {common} |")


if __name__ == "__main__":
    main()
