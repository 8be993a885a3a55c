"""The reports on sensitivities, and on the curves and models behind them."""
