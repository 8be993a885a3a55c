"""Structured coupons: their history from the fixings, and their value in closed form or on simulated paths."""
