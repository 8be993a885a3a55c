"""A day's market as pricers see it: curves, FX rates, fixings and notices."""
