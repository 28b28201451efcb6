"""The mean equation: returns and regressors, laid out for a fit.

Every mean is a regression y = x b + ε + Σ θⱼ ε₋ⱼ. AR terms are columns of x, and any MA terms
start from ε = 0. Its coefficients are b and then θ.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import parse_name, whole_number
from volcore.series.arrays import Floats, as_series, index_of
from volcore.series.order import check_order

MAX_AR_LAGS = 22
MAX_MA_LAGS = 6
PARTIAL_LIMIT = 0.999  # keeps the MA terms invertible: see ``moving_average``
MEANS = ("zero", "constant", "ar", "ma", "arma", "regression", "market", "fama_french")
FACTORS = {"market": ("mkt_rf",), "fama_french": ("mkt_rf", "smb", "hml")}
PLAIN_MEANS = ("zero", "constant", *FACTORS)  # which cannot follow a level that persists


@dataclass(frozen=True)
class Mean:
    """A mean equation. ``kind`` is ``zero``, ``constant``, ``ar`` or ``regression``.

    The kind ``ar`` has ``lags`` AR terms and ``ma`` MA terms, and may have regressors too.
    """

    name: str
    kind: str
    intercept: bool
    lags: int = 0
    ma: int = 0


@functools.cache
def get_mean(name: str, intercept: bool = True) -> Mean:
    """The mean that a name such as ``constant``, ``arma(2,1)`` or ``market`` stands for."""
    kind, arguments, options = parse_name(name)
    kind = kind.replace("-", "_")
    if kind not in MEANS:
        raise InputError(f"unknown mean '{name}': {did_you_mean(kind, MEANS)}")
    if options or len(arguments) > {"ar": 1, "ma": 1, "arma": 2}.get(kind, 0):
        raise InputError(f"the mean '{name}' has settings that '{kind}' does not take")
    if kind == "ar":
        lags = whole_number(arguments[0] if arguments else 1, "p in ar(p)", 1, MAX_AR_LAGS)
        return Mean(f"ar({lags})", "ar", intercept, lags)
    if kind in ("ma", "arma"):
        return _arma([0, *(arguments or [1])] if kind == "ma" else arguments or [1, 1], intercept)
    if kind == "constant" and intercept:
        return Mean(kind, kind, True)
    if kind in ("zero", "constant"):
        return Mean("zero", "zero", False)
    return Mean(kind, "regression", intercept)


def _arma(orders: list[Any], intercept: bool) -> Mean:
    if len(orders) < 2:
        raise InputError("the mean arma takes two orders, as in arma(1,1)")
    p = whole_number(orders[0], "p in arma(p,q)", 0, MAX_AR_LAGS)
    q = whole_number(orders[1], "q in arma(p,q)", 0, MAX_MA_LAGS)
    if not q:
        return get_mean(f"ar({p})" if p else "constant", intercept)
    return Mean(f"arma({p},{q})", "ar", intercept, p, q)


@dataclass(frozen=True, eq=False)
class Sample:
    """The observations that a likelihood runs over.

    Attributes
    ----------
    y : the returns, less the risk-free rate where there is one, without the presample.
    x : one column for each parameter of the mean, which ``names`` lists, but for the MA terms.
    index : the pandas index of ``y``, or None.
    presample : the first p returns, on which an AR(p) mean is conditioned.
    measure : in a bootstrap draw, the range or realized variance that was drawn with each return.
    """

    y: Floats
    x: Floats
    names: tuple[str, ...]
    mean: Mean
    index: Any = None
    presample: Floats = field(default_factory=lambda: np.empty(0))
    measure: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def own_lags(self) -> slice:
        """The place of the AR terms among the columns and the coefficients."""
        return slice(int(self.mean.intercept), self.mean.intercept + self.mean.lags)

    @property
    def outside(self) -> slice:
        """The place of the regressors that are not the constant or the returns' own lags."""
        return slice(self.own_lags.stop, self.x.shape[1])

    def least_squares(self) -> tuple[Floats, Floats]:
        """The coefficients and residuals of the mean alone."""
        if self.mean.kind == "zero":
            return np.empty(0), self.y
        if self.mean.kind == "constant":
            mu = self.y.mean(keepdims=True)
            return mu, self.y - mu
        if self.mean.ma:
            coefficients = self.coefficients_in(0, len(self)).copy()
            return coefficients, self.residuals(coefficients)
        sizes = np.sqrt((self.x**2).sum(axis=0))
        sizes[sizes == 0] = 1.0
        coefficients = np.linalg.lstsq(self.x / sizes, self.y)[0] / sizes
        return coefficients, self.y - self.x @ coefficients

    def coefficients_in(self, start: int, end: int) -> Floats:
        """Those of a mean with MA terms, by least squares on some rows. All models share them."""
        from volcore.series import moving_average

        if (start, end) not in self._searched:
            y, columns, ma = self.y[start:end], self.x[start:end].T, self.mean.ma
            found = moving_average.least_squares(y, columns, ma, PARTIAL_LIMIT)
            found[-ma:] = moving_average.from_partials(found[-ma:])
            self._searched[start, end] = found
        return self._searched[start, end]

    @functools.cached_property
    def _searched(self) -> dict[tuple[int, int], Floats]:
        return {}

    def residuals(self, coefficients: Floats) -> Floats:
        """ε."""
        if ma := self.mean.ma:
            from volcore.series.moving_average import errors

            return errors(self.y - np.dot(self.x, coefficients[:-ma]), coefficients[-ma:])
        if self.mean.kind == "constant":
            return self.y - coefficients[0]
        return self.y - np.dot(self.x, coefficients) if self.names else self.y

    def gradient(self, coefficients: Floats) -> Floats:
        """−∂ε/∂(the coefficients), one row per observation."""
        if not (ma := self.mean.ma):
            return self.x
        from volcore.series.moving_average import errors, lags_of

        rows = (*self.x.T, *lags_of(self.residuals(coefficients), ma))
        return np.column_stack([errors(row, coefficients[-ma:]) for row in rows])

    def rebuild(self, coefficients: Floats, residuals: Floats) -> Sample:
        """The sample that these residuals give through this mean; outside regressors stay."""
        slopes, lags, outside = coefficients[: self.x.shape[1]], self.mean.lags, self.outside
        if ma := self.mean.ma:
            residuals = np.convolve(residuals, [1.0, *coefficients[-ma:]])[:-ma]
        if not lags:
            return replace(self, y=np.dot(self.x, slopes) + residuals)
        from volcore.series.filters import autoregression

        shocks = residuals + (slopes[0] if self.mean.intercept else 0.0)
        if columns := list(self.x[:, outside].T):
            shocks += self.x[:, outside] @ slopes[outside]
        returns = autoregression(shocks, np.array(slopes[self.own_lags]), self.presample)
        return replace(self, y=returns[lags:], x=_design(returns, self.mean, columns))

    def window(self, start: int, end: int) -> Sample:
        """The rows from ``start`` up to, and without, ``end``."""
        lags = self.mean.lags
        return replace(
            self,
            y=self.y[start:end],
            x=self.x[start:end],
            index=None if self.index is None else self.index[start:end],
            presample=self.x[start, self.own_lags][::-1].copy() if lags else self.presample,
        )


def prepare(
    returns: Any,
    mean: str = "constant",
    *,
    regressors: Any = None,
    risk_free: Any = None,
    intercept: bool = True,
) -> Sample:
    """Check the returns and lay them out for a mean.

    Parameters
    ----------
    returns : array or pandas Series
    mean : ``zero``, ``constant``, ``ar(p)``, ``arma(p,q)``, ``regression``, ``market`` or
        ``fama_french``
    regressors : DataFrame, mapping of columns, or array
        ``regression``, ``ar`` and ``arma`` use every column, ``market`` uses ``mkt_rf``, and
        ``fama_french`` also ``smb`` and ``hml``. Dated columns are matched to the returns by date.
    risk_free : array, Series or number, in the units of the returns
        Subtracted from the returns. The factor means default to the regressors' column ``rf``.
    intercept : whether the mean has the constant ``mu``
    """
    spec = get_mean(mean, bool(intercept))
    values, index = as_series(returns, levels=spec.name not in PLAIN_MEANS)
    columns = _columns(regressors, spec)
    if spec.name in FACTORS:
        columns = {name.lower().replace("-", "_"): column for name, column in columns.items()}
        risk_free = columns.get("rf") if risk_free is None else risk_free
        columns = _factors(columns, spec.name)
    if risk_free is not None:
        values = values - _beside(risk_free, "risk_free", index, len(values))
    if len(values) <= spec.lags:
        raise InputError(f"too few observations: {len(values)} returns for the mean {spec.name}")
    outside = [_beside(column, name, index, len(values)) for name, column in columns.items()]
    names = ["mu"] * spec.intercept + [f"ar{i + 1}" for i in range(spec.lags)] + list(columns)
    names += [f"ma{j + 1}" for j in range(spec.ma)]
    return Sample(
        y=values[spec.lags :],
        x=_design(values, spec, [column[spec.lags :] for column in outside]),
        names=tuple(names),
        mean=spec,
        index=index[spec.lags :] if spec.lags and index is not None else index,
        presample=values[: spec.lags],
    )


def without_mean(y: Floats) -> Sample:
    """Undated values as a sample with a zero mean."""
    return Sample(y, np.empty((len(y), 0)), (), get_mean("zero"))


def _design(returns: Floats, mean: Mean, outside: list[Floats]) -> Floats:
    lagged = [returns[mean.lags - lag : -lag] for lag in range(1, mean.lags + 1)]
    columns = [1.0] * mean.intercept + lagged + outside
    x = np.empty((len(returns) - mean.lags, len(columns)))
    for position, column in enumerate(columns):
        x[:, position] = column
    return x


def _columns(regressors: Any, mean: Mean) -> dict[str, Any]:
    if regressors is None:
        if mean.kind == "regression":
            raise InputError(f"the mean {mean.name} needs regressors")
        return {}
    if mean.kind in ("zero", "constant"):
        raise InputError(f"the mean {mean.name} takes no regressors: use mean='regression'")
    if isinstance(regressors, Mapping) or hasattr(regressors, "columns"):
        return {str(name): column for name, column in regressors.items()}
    if index_of(regressors) is not None:
        return {str(regressors.name or "x1"): regressors}
    matrix = np.asarray(regressors)
    return {f"x{i + 1}": column for i, column in enumerate(matrix.reshape(len(matrix), -1).T)}


def _factors(columns: dict[str, Any], mean: str) -> dict[str, Any]:
    missing = [name for name in FACTORS[mean] if name not in columns]
    if missing:
        raise InputError(
            f"the mean {mean} needs the column '{missing[0]}', "
            f"but the regressors are {', '.join(columns)}"
        )
    return {name: columns[name] for name in FACTORS[mean]}


def _beside(column: Any, name: str, index: Any, length: int) -> Floats:
    """A column's value on each day of the returns."""
    if np.ndim(column) == 0:
        column = np.full(length, column)
    elif index is not None and index_of(column) is not None:
        if not column.index.is_unique:
            raise InputError(f"the dates of '{name}' repeat")
        column = column.reindex(index)
        if column.isna().any():
            raise InputError(f"'{name}' has no value for the return at {column.isna().idxmax()}")
    check_order(index_of(column), f"values of '{name}'")
    values = as_series(np.asarray(column), f"values of '{name}'")[0]
    if len(values) != length:
        raise InputError(f"'{name}' has {len(values)} values for {length} returns")
    return values
