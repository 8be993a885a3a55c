"""Loading market data and settings, and the market of any day as the store knew it."""
