"""Valuing whole trades: the registry of pricers, and markets built from quotes."""
