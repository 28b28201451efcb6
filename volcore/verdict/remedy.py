"""Which GARCH-MIDAS fits the tests call for."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from volcore.common.names import parse_name
from volcore.models.midas import Midas
from volcore.verdict.evidence import LEVEL
from volcore.verdict.records import FitRecord, TestRecord, is_number

if TYPE_CHECKING:
    from volcore.models.base import Model
    from volcore.series.calendar import Covariate

CONRAD_SCHIENLE = frozenset({"conrad_schienle", "conrad_schienle_mixed", "adjusted_rv_regression"})


@dataclass(frozen=True)
class Remedy:
    """A two-component model worth fitting, and the p-value that points to it."""

    family: str
    covariate: str
    p_value: float
    dist: str = "normal"

    @property
    def name(self) -> str:
        return self._unbound().name

    def model(self, covariate: Covariate, next_date: Any = None) -> Model:
        """The model, with the default lags for the covariate's frequency."""
        return self._unbound().bind({self.covariate: covariate}, next_date=next_date)

    def _unbound(self) -> Midas:
        model = Midas(self.family, self.covariate)
        model.configure(dist=self.dist)
        return model


def remedies(
    fits: Iterable[FitRecord],
    tests: Iterable[TestRecord],
    limit: int = 3,
    level: float = LEVEL,
    covariates: Container[str] | None = None,
) -> list[Remedy]:
    """The alternatives that Conrad and Schienle's (2019) tests point to, strongest first.

    A covariate qualifies where one of their tests rejects a converged `garch` or `gjr` at 5%.
    No adjustment is made: the fit is cheap, and must still earn its place by BIC. The short-term
    component is whichever of the two has the lower `robust_bic`, under the law of the lowest BIC.

    Parameters
    ----------
    fits, tests
        The records of one series. A model that is among `fits` is not proposed again.
    limit : int
        The most covariates to try.
    level : float
        The significance level, in place of 5%.
    covariates : optional
        The names that may be proposed. A joint test's label, ``a+b``, is none of them.
    """
    fits = list(fits)
    nulls = [f for f in fits if f.converged and f.family in ("garch", "gjr") and is_number(f.bic)]
    if not nulls:
        return []
    family = min(nulls, key=lambda fit: (fit.robust_bic, fit.model)).family + "_midas"
    likeliest = min(nulls, key=lambda fit: (fit.bic, fit.model))
    dist = parse_name(likeliest.model)[2].get("dist", "normal")
    null_names = {fit.model for fit in nulls}
    smallest: dict[str, float] = {}
    for test in tests:
        points = test.test in CONRAD_SCHIENLE and test.model in null_names and test.p <= level
        if points and test.covariate and (covariates is None or test.covariate in covariates):
            smallest[test.covariate] = min(test.p, smallest.get(test.covariate, 1.0))
    ranked = sorted(smallest.items(), key=lambda item: (item[1], item[0]))[:limit]
    fitted = {fit.model for fit in fits}
    proposed = (Remedy(family, covariate, p, dist) for covariate, p in ranked)
    return [remedy for remedy in proposed if remedy.name not in fitted]
