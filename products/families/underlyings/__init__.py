"""Swaps on equities, commodities, variance and longevity."""
