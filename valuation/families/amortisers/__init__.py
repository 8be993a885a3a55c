"""Index amortising and balance-guaranteed swaps, whose notional follows an index or a pool's reported balance.

`pricer` is the way in. `history` replays the notionals that are settled. `projection` finds the expected notionals of
the rest, from `quadrature` and from the paths of `run_off`.
"""
