"""A synthetic market with every kind of quote, and random trades of every product."""

import numpy as np

from booking.new.submission import Submission, check
from marketdata.snapshot import Determination, Quotes, Snapshot, fixing_series
from products.core.dates.days import day_of, iso
from products.core.notation import parse_amount
from products.portfolio import Portfolio
from products.reference.catalogue import Reference, normalised
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.portfolio.markets import market_from
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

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
OPTION_QUOTES = {
    "VOL:USD-SOFR": {"1Yx2Y": 0.0104, "1Yx5Y": 0.0099, "3Yx2Y": 0.0097},
    "CAPVOL:USD-SOFR": {"1Y": 0.008, "4Y": 0.0095},
    "HW:USD-SOFR": {"mean_reversion": 0.03, "sigma": 0.01},
    "PREPAY:TERM": {"alpha1": 0.02, "alpha2": 0.3, "alpha3": -200.0, "alpha4": 2.0, "refinancing_spread": 0.015},
}
_FACILITY = {"currency": "USD", "borrower": "ACME", "commitment": "60m", "prepayment_order": "oldest_first"}
_LOAN = {"facility": "TERM", "amount": "50m", "start": "2024-09-19", "end": "2028-09-19", "frequency": "6M"}
_LOAN |= {"day_count": "30/360", "rate": "5.5%", "repayment": "annuity"}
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
    loans = {
        ("facilities", "TERM"): normalised("facilities", _FACILITY),
        ("loans", "TERM-A"): normalised("loans", _LOAN),
    }
    reference = Reference({("credit_indices", "BASKET"): index, ("conventions", "ESTR-EURIBOR"): basis} | loans)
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


def _in_dollars(product, direction, **terms):
    header = {"trade_id": product, "trade_date": "2025-02-11", "counterparty": "BANK-A", "book": "RISK"}
    size = {} if product == "loan_trs" else {"notional": "50m"}
    return header | {"product": product, "convention": "USD-SOFR-OIS", "direction": direction} | size | terms


def unsimulated_tickets():
    """Options with a closed form or a grid, and a bond's total return."""
    strip = {"end": "3Y", "frequency": "3M"}
    bond = {"bond": "ACME-29", "entity": "ACME", "issue_size": "500m", "bond_maturity": "2029-09-15"}
    bond |= {"coupon_rate": "6%", "coupon_frequency": "6M", "coupon_day_count": "30/360", "initial_price": "101"}
    bermudan = {"expiry": "1Y", "exercise_style": "bermudan"}
    return [
        _in_dollars("swaption", "buy", option="payer", expiry="18M", end="3Y", rate="3.8%"),
        _in_dollars("cancellable_swap", "receive", end="4Y", rate="4%", holder="counterparty", **bermudan),
        _in_dollars("extendible_swap", "pay", end="2Y", rate="3.9%", holder="us", extended_end="2Y"),
        _in_dollars("cap", "buy", rate="4.2%", **strip),
        _in_dollars("floor", "sell", rate="3.2%", **strip),
        _in_dollars("collar", "buy", rate="4.5%", floor_rate="3%", **strip),
        _in_dollars("digital_cap", "sell", rate="4.2%", payout="1%", **strip),
        _in_dollars("digital_floor", "buy", rate="3.2%", payout="1%", **strip),
        _in_dollars("bond_trs", "receive", end="2Y", funding_base="market_value", spread="80bp", **bond),
    ]


def simulated_tickets():
    amortising = {"end": "4Y", "rate": "4%", "frequency": "6M", "amortisation_table": "2%:60% 4%:20% 6%:0%"}
    funding = {"frequency": "6M", "funding_base": "market_value", "spread": "50bp"}
    return [
        _in_dollars("index_amortising_swap", "receive", lockout="1Y", clean_up="20%", **amortising),
        _in_dollars("balance_guaranteed_swap", "pay", pool="POOL", pool_share="25%", **amortising),
        _in_dollars("loan_trs", "receive", facility="TERM", share="100%", initial_price="100", end="2Y", **funding),
    ]


def pricer_of(on, *submitted):
    terms = [check(Submission("", values), on.reference).terms for values in submitted]
    return PortfolioPricer(Portfolio.of(terms), on.reference, on.day)


def as_table(deltas, factors, trades):
    """By factor, a delta for each trade."""
    table = np.zeros((len(factors.listed), trades))
    table[deltas.factor, deltas.trade] = deltas.delta
    return dict(zip(factors.listed, table, strict=True))


def deltas_of(pricer, on, base):
    dual = QuoteMarket.over(on)
    return as_table(close_deltas(pricer, dual, base, pricer.present_values(on)), dual.factors, len(pricer))


def shaken(on, random):
    """Each curve moves by up to 15 of its quotes' units, and each quote by up to 3 more."""
    moves = {}
    for curve, quotes in sorted(on.snapshot.quotes.items()):
        together = random.uniform(-15, 15)
        moves |= {Factor(curve, tenor): together + random.uniform(-3, 3) for tenor in quotes.values}
    return with_quotes_moved(on, moves)


def resized(ticket, random):
    """From a fifth to three times the size. Whole multiples of a tenth keep a count of contracts whole."""
    tenths = random.randrange(2, 31)
    sizes = {field: parse_amount(ticket[field]) for field in ("notional", "quantity", "contracts") if field in ticket}
    return ticket | {field: str(size * tenths / 10) for field, size in sizes.items()}
