"""What the report reads from the views."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import duckdb
import pyarrow as pa

from volcore.plotting.catalogue import RECENT

Record = dict[str, Any]
Key = tuple[str, str]  # the analysis and the series

MOST_LISTED = 200  # changes, and problems

# Each is read for the series in ``chosen``, in the order given.
_DETAILS = {
    "fits": ("latest_fits", "converged DESC, bic NULLS LAST, model"),
    "parameters": ("(FROM latest_parameters WHERE converged)", "parameter"),
    "details": ("latest_fit_details", "detail"),
    "tests": ("latest_tests", "test, covariate NULLS FIRST, settings"),
    "summaries": ("latest_forecast_summaries", "model"),
    "standings": ("(FROM latest_confidence_sets WHERE loss IN ('qlike', 'mse'))", "mean_loss"),
    "comparisons": (
        "(FROM latest_comparisons WHERE loss IN ('qlike', 'quantile', 'fz0'))",
        "model_a, model_b",
    ),
    "gaps": ("gaps", "model"),
    "outlook": ("latest_outlook", "horizon, confidence DESC"),
    "findings": ("latest_findings", "matters DESC NULLS LAST, effect DESC NULLS LAST, finding"),
    "backtests": ("latest_backtests", "horizon, confidence DESC, model"),
    "issued": ("track_record_backtests", "horizon, confidence DESC"),
    "recent": ("recent", "model"),
    "risk": ("risk", "model"),
    "ahead": ("ahead", "model"),
    "quantiles": ("quantiles", "model"),
}

# The points of the figures, as one row of lists for each.
_POINTS = f"""
recent AS (
    SELECT analysis, series, model, confidence, true AS seen,
        list(date - DATE '1970-01-01' ORDER BY date) AS days,
        list(volatility ORDER BY date) AS volatility, list(var ORDER BY date) AS var,
        list(realised_return ORDER BY date) AS returns
    FROM latest_volatility SEMI JOIN chosen USING (analysis, series) GROUP BY ALL
), risk AS (
    SELECT analysis, series, model, confidence, false AS seen,
        list(date - DATE '1970-01-01' ORDER BY date)[-{RECENT}:] AS days,
        list(var ORDER BY date)[-{RECENT}:] AS var,
        list(realised_return ORDER BY date)[-{RECENT}:] AS returns
    FROM latest_risk_forecasts SEMI JOIN chosen USING (analysis, series)
    WHERE horizon = 1 AND breached IS NOT NULL GROUP BY analysis, series, model, confidence
    QUALIFY confidence = max(confidence) OVER (PARTITION BY analysis, series, model)
), ahead AS (
    SELECT analysis, series, model, list(volatility ORDER BY horizon) AS volatility
    FROM latest_term_structure GROUP BY ALL
), quantiles AS (
    SELECT analysis, series, model, law, list(expected ORDER BY probability) AS expected,
        list(observed ORDER BY probability) AS observed
    FROM latest_residual_quantiles GROUP BY ALL
)
"""

# Each series' answer. Its outlook and backtest are those of the shortest horizon and the highest
# confidence, as in the terminal.
_VERDICTS = """
WITH outlooks AS (
    FROM latest_outlook WHERE volatility IS NOT NULL QUALIFY
        row_number() OVER (PARTITION BY analysis, series ORDER BY horizon, confidence DESC) = 1
), zones AS (
    SELECT analysis, series, model, breaches, zone, n_obs * (1 - confidence) AS expected
    FROM latest_backtests WHERE breaches IS NOT NULL QUALIFY row_number()
        OVER (PARTITION BY analysis, series, model ORDER BY horizon, confidence DESC) = 1
), faults AS (
    SELECT analysis, series, model, list({'code': finding, 'effect': effect, 'matters': matters}
        ORDER BY matters DESC NULLS LAST, effect DESC NULLS LAST, finding) AS faults
    FROM latest_findings GROUP BY ALL
), troubles AS (
    SELECT series, list({'step': step, 'severity': severity, 'message': message}
        ORDER BY severity, message) AS troubles
    FROM latest_problems WHERE severity <> 'note' GROUP BY ALL
), own AS (  -- the verdict on an own model is a note under its name
    SELECT analysis, series,
        list({'model': model, 'severity': severity, 'message': message} ORDER BY model) AS own
    FROM _store.notes JOIN _store.latest USING (result_id)
    WHERE step = 'test' AND model IN (
        SELECT unnest(arg_max(settings, run_id) ->> '$.own_models[*].name') FROM runs
    ) GROUP BY ALL
)
SELECT s.*, v.recommended_model, v.forecast_model, v.adequate, v.findings, v.headline,
    v.explanation, v.passed, o.horizon, o.confidence, o.volatility, o.usual_volatility, o.var, o.es,
    o.volatility / nullif(o.usual_volatility, 0) AS ratio, z.breaches, z.expected, z.zone,
    coalesce(faults, []) AS faults, coalesce(troubles, []) AS troubles, coalesce(own, []) AS own,
    (v.analysis, v.series) IN (SELECT (analysis, series) FROM changes WHERE matters) AS changed,
    (v.analysis, v.series, v.as_of, o.horizon, o.confidence) IN (
        SELECT (analysis, series, realised_on, horizon, confidence) FROM track_record WHERE breached
    ) AS breached
FROM verdicts v JOIN latest_series s USING (analysis, series)
LEFT JOIN outlooks o USING (analysis, series) LEFT JOIN own USING (analysis, series)
LEFT JOIN troubles USING (series)
LEFT JOIN faults f ON (f.analysis, f.series, f.model) = (v.analysis, v.series, recommended_model)
LEFT JOIN zones z ON (z.analysis, z.series, z.model) = (v.analysis, v.series, forecast_model)
ORDER BY v.analysis, v.series
"""

# The QLIKE differences from the leader, summed over 250 stretches of time.
_GAPS = """
losses AS (
    SELECT analysis, series, model, date - DATE '1970-01-01' AS day,
        ln(forecast) + proxy / forecast AS loss
    FROM latest_forecasts SEMI JOIN chosen USING (analysis, series)
    WHERE forecast > 0 AND proxy IS NOT NULL
), leaders AS (
    SELECT analysis, series, arg_min(model, mean_loss) AS leader,
        max(last_date - first_date) // 250 + 1 AS stretch
    FROM latest_confidence_sets JOIN latest_series USING (analysis, series)
    WHERE loss = 'qlike' GROUP BY ALL
), stretches AS (
    SELECT a.analysis, a.series, a.model, leader, min(a.day) AS first, max(a.day) AS last,
        sum(a.loss - b.loss) AS gap
    FROM losses a JOIN leaders USING (analysis, series)
    JOIN losses b ON (b.analysis, b.series, b.model, b.day) = (a.analysis, a.series, leader, a.day)
    GROUP BY a.analysis, a.series, a.model, leader, a.day // stretch
), gaps AS (
    SELECT analysis, series, model, leader, min(first) AS first,
        list(last ORDER BY last) AS days, list(gap ORDER BY last) AS gaps
    FROM stretches GROUP BY ALL
)
"""


class Records:
    """The last run, as plain rows."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def last_run(self) -> Record | None:
        """The run, with its study's settings, or None before the first."""
        runs = self._rows("FROM runs ORDER BY run_id DESC LIMIT 1")
        return {**runs[0], "settings": json.loads(runs[0]["settings"])} if runs else None

    def verdicts(self) -> list[Record]:
        """Each series with its verdict, its outlook, its model's faults and its problems."""
        return self._rows(_VERDICTS)

    def unread(self) -> int:
        """The files and series that an error has left without any result."""
        return self._rows(
            """SELECT count(DISTINCT coalesce(series, message)) AS n FROM latest_problems
            ANTI JOIN latest_series USING (series) WHERE severity = 'error'"""
        )[0]["n"]

    def covariates(self) -> list[Record]:
        """Each covariate's frequency and span."""
        return self._rows(
            """SELECT covariate, frequency, count(value) AS n_obs, min(period_start) AS first_date,
                max(period_end) AS last_date, max(available_on - period_end) AS lag
            FROM latest_covariates GROUP BY ALL ORDER BY ALL"""
        )

    def changes(self) -> list[Record]:
        """What flipped, what matters first. Rows have the ``total``, and those ``weighty``."""
        counted = "(SELECT *, count(*) FILTER (matters) OVER () AS weighty FROM changes)"
        order = "NOT matters, kind = 'test', run_id DESC, analysis, series, kind, model, test"
        return self._first(counted, order)

    def problems(self) -> list[Record]:
        """The problems that stand, worst first, each once with its series and the ``total``."""
        grouped = """(
            SELECT severity, step, message, count(series) AS n_series,
                list(series ORDER BY series)[:3] AS series
            FROM latest_problems GROUP BY ALL
        )"""
        order = "list_position(['error', 'warning'], severity) NULLS LAST, series, message"
        return self._first(grouped, order)

    def details(self, keys: Sequence[Key]) -> dict[Key, dict[str, list[Record]]]:
        """For each of these series, its rows of each view."""
        analyses, names = zip(*keys, strict=True)
        self.connection.register("chosen", pa.table({"analysis": analyses, "series": names}))
        found: dict[Key, dict[str, list[Record]]] = {key: defaultdict(list) for key in keys}
        for part, (source, order) in _DETAILS.items():
            query = (
                f"WITH {_GAPS}, {_POINTS} FROM {source} SEMI JOIN chosen USING (analysis, series)"
            )
            for row in self._rows(f"{query} ORDER BY {order}"):
                found[row["analysis"], row["series"]][part].append(row)
        return found

    def _first(self, view: str, order: str) -> list[Record]:
        return self._rows(
            f"SELECT *, count(*) OVER () AS total FROM {view} ORDER BY {order} LIMIT {MOST_LISTED}"
        )

    def _rows(self, query: str) -> list[Record]:
        return self.connection.sql(query).to_arrow_table().to_pylist()
