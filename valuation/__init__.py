"""Curves, models, pricers, risk and P&L attribution. It is pure: no database, and no clock.

Imports point toward the start of this list:

    numerics < market < pricing < curves < volatility < models < families < portfolio < risk, pnl, scenarios, exposure

To read one valuation through, start at `portfolio/pricer.py`, and follow it to `families/rates/interest.py`.
"""
