"""The sample book, as tickets. Every trade and counterparty is made up."""

from collections.abc import Iterator
from datetime import date, timedelta

from swapbook.sample.market import CREDIT_INDEX, FACILITY, FAILING_NAME

Ticket = dict[str, object]

_COUNTERPARTIES = ("BANK-A", "BANK-B", "BANK-C", "FUND-D")
_SOFR = "USD-SOFR-OIS"
_ESTR = "EUR-ESTR-OIS"
_SONIA = "GBP-SONIA-OIS"
_EURIBOR = "EUR-EURIBOR-6M"
_XCCY = "EUR-USD-XCCY"
_REBALANCED = "EUR-USD-XCCY-MTM"
# The product and book that each prefix of a trade id stands for.
_KINDS = {
    "IRS": ("swap", "RATES"),
    "AMORT": ("swap", "LOANS"),
    "BASIS": ("basis_swap", "RATES"),
    "ZERO": ("zero_coupon_swap", "RATES"),
    "FRA": ("fra", "RATES"),
    "XCCY": ("cross_currency_swap", "FUNDING"),
    "FXFWD": ("fx_forward", "FUNDING"),
    "FXSWAP": ("fx_swap", "FUNDING"),
    "CDS": ("cds", "CREDIT"),
    "INDEX": ("cds_index", "CREDIT"),
    "SWPT": ("swaption", "OPTIONS"),
    "CANCEL": ("cancellable_swap", "OPTIONS"),
    "EXTEND": ("extendible_swap", "OPTIONS"),
    "CAP": ("cap", "OPTIONS"),
    "FLOOR": ("floor", "OPTIONS"),
    "COLLAR": ("collar", "OPTIONS"),
    "DIGCAP": ("digital_cap", "OPTIONS"),
    "DIGFLOOR": ("digital_floor", "OPTIONS"),
    "IAS": ("index_amortising_swap", "OPTIONS"),
    "BGS": ("balance_guaranteed_swap", "OPTIONS"),
    "LTRS": ("loan_trs", "RETURNS"),
    "BTRS": ("bond_trs", "RETURNS"),
}
_AMORTISING = {"frequency": "3M", "amortisation_table": "2%:40% 4%:10% 6%:0%"}


def _ticket(
    trade_id: str, traded: str, convention: str, direction: str, millions: int | None, **terms: object
) -> Ticket:
    prefix, number = trade_id.split("-")
    product, book = _KINDS[prefix]
    counterparty = _COUNTERPARTIES[(int(number) - 1) % len(_COUNTERPARTIES)]
    header = {"trade_id": trade_id, "trade_date": traded, "counterparty": counterparty, "book": book}
    size = {"direction": direction} | ({"notional": millions * 1_000_000} if millions else {})
    return {**header, "product": product, "convention": convention, **size, **terms}


def _cds(trade_id: str, traded: str, direction: str, millions: int, **terms: object) -> Ticket:
    return _ticket(trade_id, traded, "USD-CDS", direction, millions, end="5Y", **terms)


def _plain_swaps() -> Iterator[Ticket]:
    """IRS-005 to IRS-028: one every other week, in each market in turn."""
    markets = ((_SOFR, 3.85), (_ESTR, 2.25), (_SONIA, 4.05), (_EURIBOR, 2.45))
    for count in range(24):
        convention, level = markets[count % 4]
        traded = date(2024, 3, 12) + timedelta(weeks=2 * count)
        direction = ("pay", "receive", "receive", "pay", "receive")[count % 5]
        millions = 5 * (1 + count * 3 % 7)
        end = f"{(2, 5, 10, 3, 7, 20, 5)[count % 7]}Y"
        rate = f"{level + (count * 4 % 9 - 4) * 0.05:.2f}%"
        yield _ticket(f"IRS-{count + 5:03}", str(traded), convention, direction, millions, end=end, rate=rate)


def _cap_or_floor(trade_id: str, traded: str, direction: str, millions: int, **terms: object) -> Ticket:
    return _ticket(trade_id, traded, _SOFR, direction, millions, end="2Y", frequency="3M", **terms)


def _swaption(trade_id: str, traded: str, direction: str, option: str, expiry: str, **terms: object) -> Ticket:
    return _ticket(trade_id, traded, _SOFR, direction, 20, end="5Y", option=option, expiry=expiry, **terms)


def _options() -> list[Ticket]:
    """The options, traded late since they are slow to value.

    The first swaption is exercised, the second expires, and the third is in the money just before its expiry.
    """
    return [
        _swaption("SWPT-001", "2025-04-02", "buy", "payer", "2025-04-09", rate="3.50%", premium=290_000),
        _swaption("SWPT-002", "2025-04-02", "sell", "receiver", "2025-04-09", rate="3.50%", premium=2_000),
        _swaption("SWPT-003", "2025-04-02", "buy", "receiver", "2025-04-16", rate="4.25%", premium=410_000),
        _swaption(
            "SWPT-004", "2025-04-09", "sell", "payer", "1Y", rate="4.00%", premium=420_000, exercise_style="bermudan"
        ),
        _cap_or_floor("CAP-001", "2025-04-07", "buy", 30, rate="4.00%", premium=190_000),
        _ticket("IAS-001", "2025-04-08", _SOFR, "receive", 25, end="3Y", rate="4.05%", lockout="none", **_AMORTISING),
    ]


def _total_return_swaps() -> list[Ticket]:
    funding = {"funding_base": "market_value", "spread": "60bp"}
    loan = {"facility": FACILITY, "share": "25%", "initial_price": "100.25", "frequency": "1M"}
    bond = {"bond": "ACME-2028", "entity": "ACME", "issue_size": "500m", "bond_maturity": "2028-04-10"}
    coupon = {"coupon_rate": "5%", "coupon_frequency": "6M", "coupon_day_count": "30/360"}
    return [
        _ticket(
            "LTRS-001", "2025-04-08", _SOFR, "receive", None, start="2025-04-08", end="2025-07-10", **loan, **funding
        ),
        _ticket(
            "BTRS-001",
            "2025-04-04",
            _SOFR,
            "receive",
            10,
            end="1Y",
            initial_price="101.25",
            **bond,
            **coupon,
            **funding,
        ),
    ]


def sample_book() -> list[Ticket]:
    """The trades of every demo."""
    loan_steps = "2025-03-20:15000000 2026-03-20:10000000 2027-03-20:5000000"
    return [
        _ticket("IRS-001", "2024-09-13", _SOFR, "receive", 10, end="5Y", rate="4.25%", frequency="3M"),
        _ticket("IRS-002", "2024-03-22", _SOFR, "pay", 50, end="10Y", rate="3.90%"),
        _ticket("IRS-003", "2024-09-10", _EURIBOR, "receive", 25, end="7Y", rate="2.45%"),
        _ticket("IRS-004", "2024-04-03", _SONIA, "pay", 20, end="1Y", rate="4.50%"),
        *_plain_swaps(),
        _ticket("IRS-029", "2025-01-15", _SOFR, "pay", 30, start="1Y", end="5Y", rate="3.75%"),
        _ticket("IRS-030", "2025-03-12", _SOFR, "receive", 40, end="2Y", rate="3.90%"),
        _ticket("IRS-031", "2025-03-25", _ESTR, "pay", 15, end="5Y", rate="2.20%"),
        _ticket("IRS-032", "2025-04-11", _SONIA, "receive", 10, end="10Y", rate="4.35%"),
        _ticket("IRS-033", "2024-05-14", _SOFR, "receive", 35, end="3Y", rate="4.00%", lookback_days=5),
        _ticket("IRS-034", "2024-08-20", "EUR-EURIBOR-3M", "pay", 20, end="4Y", rate="2.35%"),
        _ticket("IRS-035", "2024-10-01", _ESTR, "receive", 45, end="18M", rate="2.30%"),
        _ticket("FRA-001", "2024-12-17", _EURIBOR, "pay", 50, start="3M", end="6M", rate="2.40%"),
        _ticket("FRA-002", "2025-02-11", _EURIBOR, "receive", 75, start="6M", end="6M", rate="2.30%"),
        _ticket("FRA-003", "2025-02-18", _EURIBOR, "pay", 40, start="3M", end="6M", rate="2.35%"),
        _ticket("BASIS-001", "2024-06-11", "EUR-EURIBOR-3M-6M", "receive", 60, end="5Y", spread="9bp"),
        _ticket("BASIS-002", "2024-10-08", "EUR-EURIBOR-3M-6M", "pay", 35, end="3Y", spread="7bp"),
        _ticket("AMORT-001", "2024-03-18", _SOFR, "pay", 20, end="4Y", rate="3.95%", notional_steps=loan_steps),
        _ticket("AMORT-002", "2024-07-09", _EURIBOR, "pay", 30, end="10Y", rate="2.50%", amortisation="linear"),
        _ticket("AMORT-003", "2024-11-05", _SONIA, "pay", 12, end="7Y", rate="4.00%", amortisation="level_payment"),
        _ticket("XCCY-001", "2024-09-17", _REBALANCED, "receive", 25, end="5Y", spread="-10bp", fx_rate="1.08"),
        _ticket("XCCY-002", "2024-11-12", _XCCY, "pay", 15, end="3Y", spread="-8bp", fx_rate="1.08"),
        _ticket("FXFWD-001", "2025-01-14", "EURUSD", "buy", 5, end="6M", fx_rate="1.09"),
        _cds("CDS-001", "2024-11-06", "buy", 10, entity="ACME", rate="100bp", upfront="-0.4%"),
        _cds("CDS-002", "2024-10-09", "buy", 5, entity=FAILING_NAME, rate="500bp", upfront="24%"),
        _cds("CDS-003", "2025-01-22", "sell", 8, entity="BOREAL", rate="100bp", upfront="4.5%"),
        _cds("INDEX-001", "2024-12-04", "sell", 15, entity=CREDIT_INDEX, rate="100bp", upfront="14%"),
        *_options(),
        *_total_return_swaps(),
    ]


def rest_of_catalogue() -> list[Ticket]:
    """The products and main variants that the sample book lacks."""
    fixed = {"rate": "2.15%", "second_rate": "3.80%", "fx_rate": "1.08"}
    neutral = {"fx_rate": "1.08", "spread": "-5bp", "rebalancing_settlement": "value_neutral"}
    cancel = {"holder": "counterparty", "expiry": "2Y", "exercise_style": "european"}
    pool = {"pool": "DEMO-POOL", "pool_share": "25%", **_AMORTISING}
    return [
        _ticket("ZERO-001", "2024-10-15", _SOFR, "receive", 10, end="5Y", rate="3.85%"),
        _ticket("XCCY-003", "2024-10-22", _XCCY, "receive", 10, end="5Y", frequency="1Y", **fixed),
        _ticket("XCCY-004", "2024-12-10", _REBALANCED, "pay", 20, end="2Y", **neutral),
        _ticket("FXSWAP-001", "2025-03-18", "EURUSD", "sell", 8, end="3M", near_fx_rate="1.08", fx_rate="1.085"),
        _ticket("CANCEL-001", "2025-04-08", _SOFR, "receive", 15, end="7Y", rate="4.30%", **cancel),
        _ticket("EXTEND-001", "2025-04-08", _SOFR, "pay", 10, end="3Y", rate="4.10%", holder="us", extended_end="2Y"),
        _cap_or_floor("FLOOR-001", "2025-04-08", "sell", 20, rate="3.25%", premium=55_000),
        _cap_or_floor("COLLAR-001", "2025-04-08", "buy", 15, rate="4.50%", floor_rate="3.25%"),
        _cap_or_floor("DIGCAP-001", "2025-04-08", "buy", 10, rate="4.50%", payout="1%", premium=45_000),
        _cap_or_floor("DIGFLOOR-001", "2025-04-08", "sell", 10, rate="3.00%", payout="1%", premium=30_000),
        _ticket("BGS-001", "2025-04-08", _SOFR, "pay", 20, end="3Y", rate="4.05%", **pool),
    ]
