"""Payments: those due, those to come, and their settlement."""
