"""Reports of risk, predicted P&L and curves."""
