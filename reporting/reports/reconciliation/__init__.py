"""Comparing the store with statements, and with itself. Nothing here writes."""
