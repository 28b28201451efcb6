"""Backtests of forecasts that are taken as given, on plain arrays."""

from volcore.risk.backtests.running import Backtests, backtest

__all__ = ["Backtests", "backtest"]
