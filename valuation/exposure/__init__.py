"""Counterparty credit risk: expected exposure, potential future exposure (PFE) and CVA.

1. `survey` finds what a book depends on, and the dates of its profile.
2. `estimation` gives those things risk factors, from the history of their quotes.
3. `ageing` revalues the trades on each date, in the few simulated markets of a `stencil`.
4. `paths` interpolates their values on every Monte Carlo path.
5. `collateral` applies each netting set's CSA, and `cva` prices the profile that is left.
"""
