"""A user's program, for mypy alone. Each ``ignore`` marks a mistake that mypy must report."""

from typing import assert_type

import numpy as np

import volcore
from volcore import hong_lee
from volspec.tasks import read, store

r = np.zeros(500)
fit = volcore.fit(r, "gjr")
assert_type(fit, volcore.Fit)
assert_type(fit.loglik, float)
assert_type(hong_lee(fit, bandwidth=3, kernel="bartlett"), volcore.TestResult)
volcore.conrad_schienle(fit, r, lags=2)
volcore.conrad_schienle(fit=fit, x={"vix": r})
volcore.halunga_orme_nonlinearity(fit, powers=[3])
volcore.arch_lm(r)
volcore.arch_lm(fit)
volcore.bootstrap(volcore.hong_lee, fit, draws=99, bandwidth=3)
volcore.calendar.Covariate.from_series(r, publication_lag=17)
read.read_file("prices.csv", read.ReadOptions(kind="price"))
store.connect("volspec.duckdb")

volcore.fitt(r)  # type: ignore[attr-defined]
volcore.hong_lee(fit, bandwith=3)  # type: ignore[call-arg]
volcore.hong_lee(r)  # type: ignore[arg-type]
volcore.engle_ng(fit, form="both")  # type: ignore[arg-type]
print(fit.loglike)  # type: ignore[attr-defined]
volcore.calendar.Covariat()  # type: ignore[attr-defined]
read.read_files("prices.csv")  # type: ignore[attr-defined]
store.conect("volspec.duckdb")  # type: ignore[attr-defined]
