"""Forecasts as they come, made ready to test: what the data settle is said, and the rest asked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import whole_number
from volcore.risk.backtests.running import check_confidence
from volcore.series.arrays import Floats, as_series
from volcore.series.periods import PERIODS_PER_YEAR, as_days, detect_frequency, trades_on_weekends
from volcore.validation.aligning import align, refuse, where
from volcore.validation.timing import rank_correlation, seen_the_return
from volcore.validation.units import TITLES, read_units

SIZES = ("variance", "volatility", "var", "es")
# A VaR may be a gain on a rare day. With more of the other sign, the convention is unclear.
MOST_OF_OTHER_SIGN = 0.02
# At one confidence up to 99.9%, even the normal's ES is 9% above its VaR.
LEAST_ES_OVER_VAR = 1.06


@dataclass(eq=False)
class Settled:
    """Returns and forecasts on one calendar and in the returns' units.

    Attributes
    ----------
    table : a row for every return, also before the first forecast. Beside ``returns`` it has any
        of ``variance``, ``var`` and ``es`` (positive losses), ``pit`` and ``mean``, with NaN where
        there is no forecast.
    assumptions : what was taken to be so, one clause each.
    doubts : what makes every result suspect until the user has looked into it.
    in_sample : whether the model was estimated on these same days.
    """

    table: pd.DataFrame
    confidence: float
    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    in_sample: bool = False

    def column(self, name: str) -> Floats | None:
        """A column's values, or None where it was not given."""
        return self.table[name].to_numpy() if name in self.table else None

    @property
    def forecast_days(self) -> pd.Series:
        """Whether each day has any forecast."""
        return self.table.filter(TITLES).notna().any(axis=1)

    @property
    def scale(self) -> Floats | None:
        """What moves with the forecast volatility: its own value, or else the VaR or the ES."""
        for name in ("variance", "var", "es"):
            if (values := self.column(name)) is not None:
                return np.where(values > 0, values, np.nan) ** (0.5 if name == "variance" else 1)
        return None


def settle(
    returns: Any,
    forecasts: Mapping[str, Any],
    confidence: float = 0.99,
    scale: float | Mapping[str, float] | None = None,
    shift: int = 0,
) -> Settled:
    """Match forecasts to returns, and settle their signs, units and gaps.

    ``forecasts`` has any of ``variance``, ``volatility``, ``var``, ``es`` and ``pit``. The other
    arguments are those of :func:`volcore.validate`.

    Raises
    ------
    InputError
        Where the data allow more than one reading, or none. The message says what would settle it.
    """
    given = {name: values for name, values in forecasts.items() if values is not None}
    if not given:
        raise InputError("there are no forecasts: give variance, volatility, var, es or pit")
    if given.keys() >= {"variance", "volatility"}:
        raise InputError("give the variance or the volatility, not both")
    factors = _factors(scale, [name for name in SIZES if name in given])
    settled = Settled(align(returns, given), check_confidence(confidence))
    if whole_number(shift, "shift", -10, 10):
        _shift(settled.table, shift)
    _keep_days_with_returns(settled)
    for name in given:
        if name == "pit":
            _settle_pit(settled)
        else:
            _settle_sign(settled, name)
            _settle_units(settled, name, factors.get(name))
    if "volatility" in given:
        settled.table["variance"] = settled.table.pop("volatility") ** 2
    _check_shortfall(settled)
    _note_gaps(settled)
    _check_timing(settled)
    return settled


def _factors(scale: Any, names: list[str]) -> Mapping[str, float]:
    if scale is None:
        return {}
    factors = scale if isinstance(scale, Mapping) else dict.fromkeys(names, scale)
    for name, factor in factors.items():
        if name not in names:
            raise InputError(
                f"scale names '{name}', which is not given: {did_you_mean(name, names)}"
            )
        if not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
            raise InputError(f"scale must be a positive number, not {factor!r}")
    return factors


def _inner_gaps(column: pd.Series) -> pd.Series:
    known = column.notna()
    return ~known & known.cummax() & known[::-1].cummax()[::-1]


def _shift(table: pd.DataFrame, rows: int) -> None:
    """Move the forecasts over the returns' days. One made before the first return is for it."""
    days = ~_inner_gaps(table["returns"])
    moved = [name for name in SIZES if name in table]
    table.loc[days, moved] = table.loc[days, moved].shift(rows)
    table.loc[~days, moved] = np.nan


def _keep_days_with_returns(settled: Settled) -> None:
    table = settled.table
    if (idle := _inner_gaps(table["returns"]) & settled.forecast_days).any():
        settled.assumptions.append(
            f"a forecast has no return {where(table, idle)}, and is left out"
        )
    settled.table = table.dropna(subset="returns").copy()
    if settled.table["returns"].max() > 0:  # losses alone, however smooth, are no prices
        as_series(settled.table["returns"])


def _settle_sign(settled: Settled, name: str) -> None:
    table, title = settled.table, TITLES[name]
    values = table[name]
    if (zero := values == 0).any():
        settled.assumptions.append(f"the {title} is zero {where(table, zero)}, which means missing")
        values = values.mask(zero)
    if not values.count():
        raise InputError(f"no day has both a return and a {title} other than zero")
    if name in ("var", "es") and (values < 0).sum() > (values > 0).sum():
        settled.assumptions.append(f"the {title} is given as a negative return, not as a loss")
        values = -values
    other = values < 0
    if name != "var" or other.sum() > MOST_OF_OTHER_SIGN * values.count():
        signed = name in ("var", "es")
        cause = f"the {title} has the other sign" if signed else f"the {title} is negative"
        advice = "give it as a positive loss or as a negative return throughout"
        refuse(table, other, cause, advice * signed)
    if other.any():
        settled.doubts.append(
            f"the VaR has the other sign {where(table, other)}, so it is read as a gain there"
        )
    table[name] = values


def _settle_units(settled: Settled, name: str, factor: float | None) -> None:
    table = settled.table
    if factor is None:
        values, returns = table.loc[table[name] > 0, [name, "returns"]].to_numpy().T
        reading = read_units(name, values, returns, settled.confidence, _periods(table.index))
        settled.assumptions += filter(None, [reading.assumed])
        settled.doubts += filter(None, [reading.doubt])
        factor = reading.factor
    table[name] *= factor ** (2 if name == "variance" else 1)


def _periods(index: Any) -> int:
    """The periods in a year. Rows without dates are trading days."""
    if not isinstance(index, pd.DatetimeIndex):
        return PERIODS_PER_YEAR["daily"]
    frequency = detect_frequency(index)
    every_day = frequency == "daily" and trades_on_weekends(as_days(index))
    return 365 if every_day else PERIODS_PER_YEAR[frequency]


def _settle_pit(settled: Settled) -> None:
    table = settled.table
    pit = table["pit"]
    if not pit.count():
        raise InputError("no day has both a return and a PIT")
    if pit.median() > 1 and pit.max() <= 100:
        settled.assumptions.append("the PIT is in percent")
        pit = pit / 100
    refuse(table, (pit < 0) | (pit > 1), "the PIT is not from 0 to 1")
    known = pit.notna()
    agreement = rank_correlation(pit[known].to_numpy(), table["returns"][known].to_numpy())
    if known.sum() >= 30 and agreement < -0.5:
        settled.assumptions.append("the PIT is that of the loss, so it is turned round")
        pit = 1 - pit
    elif known.sum() >= 30 and agreement < 0.5:
        settled.doubts.append(
            f"the PIT hardly moves with its day's return (rank correlation {agreement:.2f}). "
            "Is it dated by another day, or for another series?"
        )
    table["pit"] = pit


def _check_shortfall(settled: Settled) -> None:
    table = settled.table
    if not {"var", "es"} <= set(table):
        return
    apart = "both must be at one confidence, so validate a 97.5% ES apart from a 99% VaR"
    refuse(table, table["es"] < table["var"] * (1 - 1e-9), "the ES is below the VaR", apart)
    if (usual := (table["es"] / table["var"]).median()) < LEAST_ES_OVER_VAR:
        settled.doubts.append(f"the ES is only {usual - 1:.0%} above the VaR; {apart}")


def _note_gaps(settled: Settled) -> None:
    table = settled.table
    for name in table.filter(TITLES):
        if (gaps := _inner_gaps(table[name])).any():
            settled.assumptions.append(
                f"the {TITLES[name]} is missing {where(table, gaps)}, which the tests leave out"
            )


def _check_timing(settled: Settled) -> None:
    table = settled.table
    for name in table.filter(SIZES):
        scale = table[name].where(table[name] > 0) ** (0.5 if name == "variance" else 1)
        if correlation := seen_the_return(table["returns"].to_numpy(), scale.to_numpy()):
            settled.doubts.append(
                f"the {TITLES[name]} seems to be dated a day early, so that it has seen the "
                f"return: it moves with its own day's (rank correlation {correlation:.2f}). If it "
                "is dated by the day on which it was made, give shift=1 (the flag --shift 1)"
            )
            return
