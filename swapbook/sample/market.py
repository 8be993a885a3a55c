"""A synthetic market: seeded random walks around plausible levels. No number here was ever quoted or published."""

import math
from collections.abc import Iterator
from datetime import date

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from swapbook.sample.days import FIRST_CLOSE, FIRST_FIXING, FIRST_QUOTE, NEXT_CLOSE, weekdays
from swapbook.sample.walks import history, stress, walk

FAILING_NAME = "CINDER"
DEFAULT_DATE = date(2025, 3, 26)
CREDIT_INDEX = "DEMO-3"
FACILITY = "BOREAL-TERM"
LOAN = "BOREAL-TERM-A"

Row = tuple[object, ...]  # of a file

# In percent, on the first close. An index fixes at its shortest quote.
_CURVES = {
    "USD-SOFR": {"1M": 4.32, "6M": 4.22, "1Y": 4.08, "2Y": 3.88, "5Y": 3.78, "10Y": 3.84, "30Y": 3.70},
    "EUR-ESTR": {"1M": 2.50, "6M": 2.28, "1Y": 2.14, "2Y": 2.08, "5Y": 2.20, "10Y": 2.38, "30Y": 2.30},
    "GBP-SONIA": {"1M": 4.46, "6M": 4.34, "1Y": 4.22, "2Y": 4.06, "5Y": 3.96, "10Y": 4.04, "30Y": 4.22},
    "EUR-EURIBOR-3M": {"3M": 2.50, "1Y": 2.26, "2Y": 2.20, "5Y": 2.32, "10Y": 2.48},
    "EUR-EURIBOR-6M": {"6M": 2.46, "1Y": 2.34, "2Y": 2.29, "5Y": 2.40, "10Y": 2.54, "30Y": 2.40},
}
_BASIS = {"EUR-USD-BASIS": {"3M": -0.04, "1Y": -0.06, "2Y": -0.08, "5Y": -0.11, "10Y": -0.14}}
_SPOTS = {"EURUSD": 1.08, "GBPUSD": 1.27}
# In basis points. The names are made up.
_CREDIT = {
    "ACME": {"1Y": 45, "5Y": 90},
    "BOREAL": {"1Y": 120, "5Y": 210},
    FAILING_NAME: {"1Y": 1900, "5Y": 1600},
}
# Normal volatilities, in basis points.
_VOLATILITIES = {
    "VOL:USD-SOFR": {"1Mx5Y": 106, "1Yx2Y": 104, "1Yx5Y": 99, "5Yx5Y": 92},
    "CAPVOL:USD-SOFR": {"1Y": 76, "3Y": 95},
    "HW:USD-SOFR": {"sigma": 105},
}
_PARAMETERS: dict[str, dict[str, object]] = {
    "HW:USD-SOFR": {"mean_reversion": "3%"},
    f"PREPAY:{FACILITY}": {"alpha1": "2%", "alpha2": "30%", "alpha3": -200, "alpha4": 2, "refinancing_spread": "2%"},
}
# Basis points that a rate moves for a move of 1 in its currency's level, slope and curvature.
_LOADINGS = {
    "6M": (1.8, -0.6, -0.3),
    "1Y": (3.2, -1.2, -0.2),
    "2Y": (4.2, -1.3, 0.3),
    "5Y": (4.4, -0.3, 0.6),
    "10Y": (4.2, 0.6, 0.1),
    "30Y": (3.7, 1.2, -0.5),
}
REFERENCE = f"""\
[credit_indices.{CREDIT_INDEX}]
constituents = {list(_CREDIT)}

[facilities.{FACILITY}]
currency = "USD"
borrower = "BOREAL"
commitment = "50m"
prepayment_order = "oldest_first"

[loans.{LOAN}]
facility = "{FACILITY}"
amount = "40m"
start = 2024-09-19
end = 2027-09-19
frequency = "3M"
day_count = "30/360"
rate = "6.25%"
repayment = "annuity"
"""
NOTICES = [
    ("2025-04-09", FACILITY, "prepayment", 4_000_000, ""),
    ("2025-04-10", LOAN, "price", "", "100.35"),
]


def index_quote(curve: str, tenor: str, day: date) -> str:
    """A currency's curves move together, and the long end moves more. The shortest quote stays with the fixings."""
    currency = curve[:3]
    place = list(_CURVES[curve]).index(tenor)
    slope_loading = min(place, 3) / 3
    move = 0.008 * walk(currency)[day] + 0.025 * slope_loading * walk(f"{currency} slope")[day]
    if place:
        level, slope, curvature = _LOADINGS[tenor]
        shared = 0.7 * history("rates")[day] + 0.7 * history(currency)[day] - 15 * stress(day)
        shape = slope * history(f"{currency} slope")[day] + curvature * history(f"{currency} curvature")[day]
        move += (level * shared + shape + 0.2 * history(curve)[day]) / 100
    return f"{_CURVES[curve][tenor] + move:.3f}%"


def _spot(pair: str, day: date) -> str:
    move = 0.002 * walk(pair)[day] + 0.002 * walk("dollar")[day]
    earlier = 0.002 * history(pair)[day] + 0.003 * history("dollar")[day] - 0.06 * stress(day)
    return f"{_SPOTS[pair] * (1 + move + earlier):.4f}"


def fixings() -> Iterator[Row]:
    """The date, index and value of each."""
    reference = Reference()
    days = weekdays(FIRST_FIXING, NEXT_CLOSE)
    for index, levels in _CURVES.items():
        is_open = reference.calendar(reference.index(index).calendar).is_open
        yield from ((day, index, index_quote(index, next(iter(levels)), day)) for day in days if is_open[day_of(day)])
    is_open = reference.pair_calendar("EUR", "USD").is_open
    yield from ((day, "EURUSD", _spot("EURUSD", day)) for day in days if is_open[day_of(day)])


def quotes() -> Iterator[Row]:
    """The date, curve, tenor and value of each."""
    for day in weekdays(FIRST_QUOTE, NEXT_CLOSE):
        for curve, levels in _CURVES.items():
            yield from ((day, curve, tenor, index_quote(curve, tenor, day)) for tenor in levels)
        for curve, levels in _BASIS.items():
            move = 0.002 * walk(curve)[day] + 0.003 * history(curve)[day] - 0.15 * stress(day)
            yield from ((day, curve, tenor, f"{spread + move:.4f}%") for tenor, spread in levels.items())
        yield from ((day, pair, "spot", _spot(pair, day)) for pair in _SPOTS)
        yield from _credit_quotes(day)
        yield from _option_quotes(day)


def _option_quotes(day: date) -> Iterator[Row]:
    for curve, levels in _VOLATILITIES.items():
        move = 0.01 * walk("volatility")[day] + 0.003 * walk(curve)[day] + 0.008 * history("volatility")[day]
        factor = math.exp(move + 0.35 * stress(day))
        yield from ((day, curve, tenor, f"{level * factor:.1f}bp") for tenor, level in levels.items())
    for curve, parameters in _PARAMETERS.items():
        yield from ((day, curve, name, value) for name, value in parameters.items())


def _credit_quotes(day: date) -> Iterator[Row]:
    for name, spreads in _CREDIT.items():
        has_failed = name == FAILING_NAME and day > DEFAULT_DATE
        yield day, f"CDS:{name}", "recovery", "30%" if has_failed else "40%"
        if not has_failed:
            factor = (1 + 0.015 * walk(name)[day]) * math.exp(0.012 * history("credit")[day] + 0.4 * stress(day))
            for tenor, spread in spreads.items():
                # The failing name's curve inverts only in the month before the first close.
                calm = min(max((FIRST_CLOSE - day).days / 30, 0), 1) if (name, tenor) == (FAILING_NAME, "1Y") else 0
                yield day, f"CDS:{name}", tenor, f"{spread * factor * (1 - 0.3 * calm):.1f}bp"
