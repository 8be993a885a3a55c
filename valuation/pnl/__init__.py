"""P&L attribution."""
