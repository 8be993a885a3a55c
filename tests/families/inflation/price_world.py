"""A synthetic market of price indices, without a store."""

from tests.families.underlyings.series_world import market as series_market

ZERO = {"product": "inflation_swap", "convention": "USD-CPI", "direction": "pay", "notional": "10m", "rate": "2.5%"}
RATES = {"1Y": 0.031, "2Y": 0.028, "3Y": 0.027, "5Y": 0.0255, "10Y": 0.0245}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SEASONS = dict(zip(MONTHS, (0.003, 0.002, 0.003, 0.001, 0.001, 0, -0.001, 0, 0, -0.002, -0.004, -0.003), strict=True))
LEVELS = {f"{2020 + n // 12}-{n % 12 + 1:02}-01": round(260 * 1.003**n + n % 5 / 3, 3) for n in range(62)}
INDICES = {"USD-CPI": "USA-CPI-U", "GBP-RPI": "UK-RPI", "EUR-HICP": "EUR-EXT-CPI"}


def market(day="2025-03-13", rates=RATES, volatilities=None, levels=LEVELS):
    quotes = {curve: {"1Y": 0.04, "10Y": 0.035} for curve in ("GBP-SONIA", "EUR-ESTR")}
    quotes |= {f"INF:{name}": rates for name in INDICES.values() if rates}
    quotes |= {f"INFVOL:{name}": volatilities for name in INDICES.values() if volatilities}
    return series_market(day, quotes, **dict.fromkeys(INDICES.values(), levels))
