"""Legs on published swap rates and government yields."""
