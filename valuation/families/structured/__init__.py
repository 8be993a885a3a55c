"""Structured coupons: range accruals, TARNs, snowballs, sticky floaters, and barrier, periodic and chooser caps.

`pricer` is the way in. It replays the published fixings through the coupon formula (`strip`), and then finds the
expected value of what is left (`projection`): in closed form where the path does not matter (`closed_forms`), and
otherwise by Monte Carlo (`monte_carlo`).
"""
