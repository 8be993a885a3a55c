"""Reconciling with counterparties and banks, and the breaks that result."""
