"""Valuing FX options, power reverse dual coupons and quanto legs."""
