"""Nth-to-default swaps and synthetic CDO tranches. Each protects one layer of a basket's defaults or losses.

`pricer` is the way in. `layers` applies the defaults so far. `run_off` gives the expected loss of what is left, from
the `copula` and its `recursion`.
"""
