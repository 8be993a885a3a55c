"""Swaptions, and the rights in cancellable and extendible swaps.

`pricer` is the way in. `underlying` finds the coupons that exercise would deliver, `valuing` values the right to them,
and `expected_flows` and `figures` explain that value.
"""
