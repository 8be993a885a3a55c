"""Nth-to-default swaps and tranches."""
