"""Damage ordinary files and studies at random, and look for tracebacks and hangs.

    python benchmarks/fuzz_readers.py [--seconds 600] [--seed 0] [FOLDER ...]

The seeds are the layouts of the tests, the example studies, and any files in the folders. Each
input that ends in anything but a `UserError`, or takes too long, is saved in ``build/fuzz``.
"""

from __future__ import annotations

import argparse
import contextlib
import gzip
import io
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

from volspec.tasks.align import align, to_covariates, to_returns
from volspec.tasks.problems import UserError
from volspec.tasks.read import ReadOptions, read_bytes
from volspec.tasks.study import Analysis, CovariateSource, load_study

ROOT = Path(__file__).parents[1]
SLOW = 10  # seconds of CPU for one input
PIECES = [
    *(bytes([mark]) for mark in b',;\t"\n .-:%(9e/|=[]{}\\\0\xff'),
    *b"NA date close high low RET CFACPR split log_price bps Currency rv5 1e400 1e308 -1 0".split(),
    *b"99999999999999999999 0.0 nan inf 2020 18631 true [[returns]] [[analyses]] ${X}".split(),
    *(b"", b"\n\n", b"    ", "é日−".encode()),
]
OPTIONS: list[dict[str, Any]] = [
    *[{}] * 12,
    *({"kind": kind} for kind in ("price", "return", "level", "gross_return", "log_price")),
    *({"columns": ("close",)}, {"realized": "volume"}, {"realized": {"AAA": "LOW"}}),
    *({"separator": "space"}, {"separator": "tab"}, {"decimal": ","}, {"date_order": "dmy"}),
    *({"timezone": "Asia/Tokyo"}, {"series_column": "column 2"}, {"table": 2}),
]


class Hang(BaseException):
    """Not an Exception, so that no reader takes it for a damaged file."""


def data_seeds(folders: list[Path]) -> list[bytes]:
    """Each layout and container that the tests know, and the start of each file in the folders."""
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests/tasks/read")]
    import test_assets as assets
    import test_containers as containers
    import test_vendors as vendors

    texts = [*vendors.ONE_ASSET.values(), *vendors.TWO_ASSETS.values(), *vendors.MONTHLY.values()]
    texts += [assets.table(h, *c) for h, c in (assets.SPLIT | assets.ONE_ASSET).items()]
    texts += [assets.table(header, assets.CLOSES, assets.OTHERS) for header in assets.NAMES]
    texts += [make() for make in containers.PACKED.values()] * 2
    texts += [containers.saved(containers.frame().to_stata)] * 3
    texts += [path.read_bytes()[:30_000] for folder in folders for path in sorted(folder.iterdir())]
    return [text.encode() if isinstance(text, str) else text for text in texts]


def damaged(data: bytes, rng: random.Random) -> bytes:
    """The file with a few bytes, cells or lines changed; inside its archive, if it is one."""
    if data.startswith(b"PK") and rng.random() < 0.8:
        return _repacked(data, rng)
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.5:
        return gzip.compress(damaged(gzip.decompress(data), rng))
    for _ in range(rng.choice([1, 1, 2, 5, 30])):
        at = rng.randrange(min(len(data), rng.choice([200, len(data)])) + 1)
        lines = data.split(b"\n")
        line = data.count(b"\n", 0, at)
        cell = re.compile(rb"[^,;\t\n<>\" =]*").match(data, at)
        data = rng.choice(
            [
                data[:at] + rng.choice(PIECES) + data[at + 1 :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + rng.choice(PIECES) + data[cell.end() if cell else at :],
                data.replace(data[at : at + rng.randint(1, 4)] or b",", rng.choice(PIECES)),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
                b"\n".join(lines[:line] + lines[line + rng.choice([1, 1, 80]) :]),
                data[: max(at, rng.randrange(len(data) + 1))],
            ]
        )[:200_000]
    return data


def _repacked(data: bytes, rng: random.Random) -> bytes:
    buffer = io.BytesIO()
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as old:
        victim = rng.choices(old.infolist(), [entry.file_size + 1 for entry in old.infolist()])[0]
        with zipfile.ZipFile(buffer, "w") as new:
            for entry in old.infolist():
                content = old.read(entry)
                new.writestr(entry.filename, damaged(content, rng) if entry is victim else content)
    return buffer.getvalue()


def read_and_align(data: bytes, options: dict[str, Any]) -> None:
    found = read_bytes(data, "fuzzed", ReadOptions(**options))[:3]
    to_covariates(found, CovariateSource(source="fuzzed"))
    for series in found:
        if returns := to_returns(series)[0]:
            align(returns, Analysis())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    files = data_seeds(given.folders)
    studies = [path.read_bytes() for path in sorted(ROOT.glob("examples/**/*.toml"))]
    study, out = Path(tempfile.mkdtemp()) / "study.toml", ROOT / "build/fuzz"
    out.mkdir(parents=True, exist_ok=True)
    rng, counts, faults = random.Random(given.seed), Counter[str](), set()
    warnings.simplefilter("ignore")

    def hang(*_: Any) -> None:
        raise Hang

    signal.signal(signal.SIGPROF, hang)
    end = time.monotonic() + given.seconds
    while time.monotonic() < end:
        what = "study" if rng.random() < 0.4 else "file"
        data = damaged(rng.choice(studies if what == "study" else files), rng)
        options = rng.choice(OPTIONS)
        (out / "last").write_bytes(data)  # in case the process dies
        signal.setitimer(signal.ITIMER_PROF, SLOW)
        try:
            if what == "study":
                study.write_bytes(data)
                load_study(study)
            else:
                read_and_align(data, options)
            counts[f"{what} read"] += 1
        except UserError:
            counts[f"{what} refused"] += 1
        except (Exception, Hang) as error:
            counts["faults"] += 1
            frames = traceback.extract_tb(error.__traceback__)
            place = [f for f in frames if "site-packages" not in f.filename][-1]
            if (key := (place.filename, place.lineno)) not in faults:
                faults.add(key)
                path = out / f"{given.seed}-{len(faults)}"
                path.write_bytes(data)
                print(f"{path} {options}: {key}: {error!r:.200}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    print(dict(counts), f"in {time.process_time():.0f} s of CPU")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
