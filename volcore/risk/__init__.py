"""Value at risk and expected shortfall, their losses and their backtests."""
