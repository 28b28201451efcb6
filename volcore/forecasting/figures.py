"""``plot`` on a Series of forecasts."""

from __future__ import annotations

from typing import Any

import pandas as pd

from volcore.plotting import catalogue
from volcore.plotting.drawing import draw
from volcore.plotting.figure import timeline


class ForecastPlot(pd.plotting.PlotAccessor):
    """``plot()`` draws the forecasts over what came. With any argument it is pandas' own."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """The matplotlib axes, as from pandas."""
        if args or kwargs:
            return super().__call__(*args, **kwargs)
        run = self._parent.run
        x, scale = timeline(self._parent.index, len(self._parent))
        model = run.state.get("title", "forecast").rpartition(" mean, ")[0].rpartition(", ")[0]
        figure = catalogue.forecasts(
            x, run.forecast[:-1], run.proxy[:-1], run.horizon, model, scale
        )
        return draw([figure], f"{model}, {scale.until(x)}").axes[0]
