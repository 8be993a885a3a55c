"""A synthetic market with every kind of quote, and random trades of every product."""

import numpy as np

from booking.submission import Submission, check
from marketdata.snapshot import Determination, Quotes, Snapshot, fixing_series
from products.dates.days import day_of, iso
from products.portfolio import Portfolio
from products.reference.catalogue import Reference, normalised
from valuation.curves.building import market_from
from valuation.portfolio_pricer import PortfolioPricer

DAY = day_of("2025-03-18")
QUOTES = {
    "USD-SOFR": {"ON": 0.043, "FUT:2025-06": 95.9, "1Y": 0.04, "3Y": 0.037, "6Y": 0.038},
    "EUR-ESTR": {"6M": 0.024, "2Y": 0.021, "6Y": 0.023},
    "EUR-EURIBOR-6M": {"6M": 0.025, "3x9": 0.024, "2Y": 0.023, "6Y": 0.025},
    "JPY-TONA": {"1Y": -0.001, "6Y": 0.004},
    "EUR-USD-BASIS": {"1Y": -0.001, "6Y": -0.002},
    "EURUSD": {"spot": 1.09, "3M": 52.0},
    "USDJPY": {"spot": 149.5},
    "JPY-USD-BASIS": {"5Y": -0.004},
    "CDS:ACME": {"1Y": 0.01, "5Y": 0.018, "recovery": 0.4},
    "CDS:BOLT": {"CONVENTIONAL:3Y:100bp": 0.02, "UPFRONT:5Y:100bp": 0.06, "recovery": 0.3},
    "CDS:GONE": {"5Y": 0.08, "recovery": 0.25},
}
_FIXINGS = {
    "USD-SOFR": 0.043,
    "EUR-ESTR": 0.027,
    "EUR-EURIBOR-6M": 0.028,
    "JPY-TONA": 0.002,
    "EURUSD": 1.05,
    "USDJPY": 152,
}


def market(settings=None, quotes=QUOTES):
    series = {name: fixing_series(dict.fromkeys(range(DAY - 800, DAY + 1), level)) for name, level in _FIXINGS.items()}
    default = Determination("GONE", "credit_event", DAY - 1, {"type": "bankruptcy", "date": iso(DAY - 1)})
    snapshot = Snapshot(DAY, {name: Quotes(DAY, values) for name, values in quotes.items()}, series.get, (default,))
    index = normalised("credit_indices", {"constituents": ["ACME", "BOLT", "GONE"]})
    legs = [{"kind": "overnight", "index": "EUR-ESTR"}, {"kind": "term", "index": "EUR-EURIBOR-6M"}]
    terms = {"currency": "EUR", "frequency": "6M", "day_count": "ACT/360"}
    basis = {"spot_lag": 2, "calendar": "EUTA", "terms": terms, "legs": legs}
    reference = Reference({("credit_indices", "BASKET"): index, ("conventions", "ESTR-EURIBOR"): basis})
    return market_from(snapshot, reference, settings=settings)


def tickets(random):
    def ticket(product, convention, **terms):
        sides = ["buy", "sell"] if product.startswith(("cds", "fx")) else ["pay", "receive"]
        found = {"trade_date": iso(DAY - random.randrange(8, 80)), "counterparty": "BANK-A", "book": "RISK"}
        found |= {"product": product, "convention": convention, "direction": random.choice(sides)}
        return found | {"notional": random.randrange(1, 100) * 10**6, "end": f"{random.randrange(1, 6)}Y"} | terms

    rate = f"{random.randrange(100, 500)}bp"
    currency = {"spread": "-15bp", "fx_rate": "1.06"}
    chosen = [
        ticket("swap", "USD-SOFR-OIS", rate=rate, amortisation="linear", frequency="6M", end="4Y"),
        ticket("swap", "USD-SOFR-OIS", rate=rate, lookback_days=5, lockout_days=2, spread="20bp", frequency="3M"),
        ticket("swap", "EUR-ESTR-OIS", rate=rate, averaging="weighted", start="9M", fee=-5000, fee_date="2025-09-01"),
        ticket("swap", "JPY-TONA-OIS", rate="0.3%", lookback_days=2, observation_shift=True),
        ticket("swap", "EUR-EURIBOR-6M", rate=rate, gearing="1.5", collateral="USD"),
        ticket("basis_swap", "ESTR-EURIBOR", spread="12bp"),
        ticket("zero_coupon_swap", "EUR-EURIBOR-6M", rate=rate, compounding="flat", spread="10bp", end="3Y"),
        ticket("fra", "EUR-EURIBOR-6M", rate=rate, start="9M", end="6M"),
        ticket("cross_currency_swap", "EUR-USD-XCCY", **currency),
        ticket("cross_currency_swap", "EUR-USD-XCCY-MTM", amortisation="linear", **currency),
        ticket(
            "cross_currency_swap",
            "EUR-USD-XCCY-MTM",
            rebalancing_settlement="value_neutral",
            second_spread="1%",
            **currency,
        ),
        ticket("cross_currency_swap", "EUR-JPY-XCCY", rate=rate, fx_rate="160"),
        ticket("fx_forward", "USDJPY", fx_rate="145"),
        ticket("fx_swap", "EURUSD", fx_rate="1.12", near_fx_rate="1.1", start="6M"),
        ticket("cds", "USD-CDS", entity="ACME", rate="100bp", upfront="2%"),
        ticket("cds", "EUR-CDS", entity="BOLT", rate="500bp"),
        ticket("cds", "USD-CDS", entity="GONE", rate="500bp"),
        ticket("cds_index", "USD-CDS", entity="BASKET", rate="100bp"),
    ]
    return [found | {"trade_id": f"T-{number:02}"} for number, found in enumerate(chosen)]


def pricer_of(on, *submitted):
    terms = [check(Submission("", values), on.reference).terms for values in submitted]
    return PortfolioPricer(Portfolio.of(terms), on.reference, on.day)


def as_table(deltas, factors, trades):
    """By factor, a delta for each trade."""
    table = np.zeros((len(factors.listed), trades))
    table[deltas.factor, deltas.trade] = deltas.delta
    return dict(zip(factors.listed, table, strict=True))
