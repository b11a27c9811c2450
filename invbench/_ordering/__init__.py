"""The orders to place now, from a backtest or from sales alone."""
