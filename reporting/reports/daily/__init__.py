"""The reports on trades, on what a close stored, and on what waits to be done."""
