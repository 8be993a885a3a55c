"""Swap rates and government yields as coupons: forwards, adjustments and options."""
