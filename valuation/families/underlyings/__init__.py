"""Valuing swaps on equities, commodities, variance and longevity."""
