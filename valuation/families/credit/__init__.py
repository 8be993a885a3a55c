"""Credit default swaps (CDS) on one name or an index, and what every family with default risk shares.

`pricer` is the way in. `defaults` says which legs a credit event reaches, `cash` gives the flows, and `isda_model`
values the risk of defaults to come, on the curves of `survival_curve`.
"""
