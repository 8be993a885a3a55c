"""Synthetic options and a synthetic market, for valuing with no store."""

from tests.families.rates.valuing import market

TODAY = "2025-03-17"
TENORS = ("6M", "1Y", "2Y", "5Y", "10Y", "20Y")
VOLATILITY, REVERSION, SIGMA = 0.009, 0.03, 0.01


def quotes(shift=0.0):
    found = {}
    for index, level in (("USD-SOFR", 0.037), ("EUR-ESTR", 0.022), ("EUR-EURIBOR-6M", 0.024)):
        found[index] = {tenor: level + shift + 0.0008 * number for number, tenor in enumerate(TENORS)}
        found[f"VOL:{index}"] = {"1Yx5Y": VOLATILITY}
        found[f"HW:{index}"] = {"mean_reversion": REVERSION, "sigma": SIGMA}
    return found


def option_market(shift=0.0):
    return market(TODAY, quotes(shift))


def swap(**changes):
    ticket = {"trade_date": TODAY, "convention": "USD-SOFR-OIS", "direction": "pay", "notional": 10_000_000}
    return ticket | {"start": "2026-03-19", "end": "5Y", "rate": "4%"} | changes


def swaption(**changes):
    return swap(product="swaption", direction="buy", option="payer", expiry="2026-03-17") | changes


def bermudan(**changes):
    return swaption(exercise_style="bermudan") | changes


def cancellable(**changes):
    return (
        swap(product="cancellable_swap", start="2025-03-19", holder="us", exercise_style="bermudan", expiry="2Y")
        | changes
    )


def extendible(**changes):
    return swap(product="extendible_swap", start="2025-03-19", end="3Y", extended_end="2Y", holder="us") | changes
