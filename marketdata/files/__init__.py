"""The readers of market data files."""
