"""Checks of quotes and fixings, each against what was known on its day."""
