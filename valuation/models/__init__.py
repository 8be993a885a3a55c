"""Term structure models, shared by all products. A model is fitted to a market, and never to a trade.

`bermudan` values exercise rights under any of them, and `registry` gives the Monte Carlo paths of any.
"""
