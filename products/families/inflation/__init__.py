"""Swaps on price indices."""
