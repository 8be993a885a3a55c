"""Total return swaps on loans that may be prepaid or may default.

`pricer` is the way in. `positions`, `holdings` and `ledger` say what the notices have fixed. `proxy` simulates the
prepayments to come, and `projection` adds default to give the loans' model prices.
"""
