"""Cash, events and corrections of swaps on swap rates, and the notice of a missing convexity adjustment."""

import pytest

from products.core.errors import RefusedError
from tests.families.rates.valuing import terms_of
from tests.support.synthetic import write_csv

TEN, TWO = "EUR-EURIBOR-CMS-10Y", "EUR-EURIBOR-CMS-2Y"
DAYS = "2025-03-18", "2025-06-18", "2025-06-20", "2025-06-23"
HEADER = {"trade_date": DAYS[0], "counterparty": "BANK-A", "book": "RATES", "convention": "EUR-EURIBOR-3M"}
SWAP = HEADER | {"trade_id": "T", "product": "swap", "direction": "receive", "notional": "10m", "end": "1Y"}
CMS = SWAP | {"product": "cms_swap", "index": TEN}
STEEPENER = CMS | {"minus_index": TWO, "gearing": 4, "floor_rate": "0%", "bounds": "all_in", "rate": "1.5%"}
FIXINGS = {"EUR-EURIBOR-3M": "2.4%", TEN: "2.613%", TWO: "2.207%"}


@pytest.fixture
def load(sqlite_store, tmp_path):
    class Loader:
        def quotes(self, curves, days=DAYS):
            rows = [(day, curve, *quote) for day in days for curve, quote in curves.items()]
            sqlite_store.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", rows))

        def fixings(self, values, days=DAYS[:2], **correction):
            rows = [(day, *fixing) for day in days for fixing in values.items()]
            sqlite_store.load_fixings(write_csv(tmp_path / "fixings.csv", "date,index,value", rows), **correction)

    Loader().quotes({"EUR-ESTR": ("15Y", "2.3%"), "EURUSD": ("spot", "1.1")})
    Loader().quotes({f"EUR-EURIBOR-{tenor}": ("15Y", "2.5%") for tenor in ("3M", "6M")})
    return Loader()


def first_leg(book):
    flows = book.report("cashflows")
    return flows[flows.leg == 1]


def test_a_steepener_is_blocked_paid_and_corrected(sqlite_store, load):
    book = sqlite_store
    book.book(STEEPENER)
    load.quotes({"VOL:EUR-EURIBOR-6M": ("1Yx1Y", "70bp"), f"CMSCORR:{TWO}": (TEN, "85%")})
    load.fixings({TEN: FIXINGS[TEN]})
    book.eod(DAYS[0])
    assert f"no {TWO} fixing for {DAYS[0]}" in book.report("exceptions").message[0]

    load.fixings(FIXINGS)
    book.eod(DAYS[0])
    load.quotes({"CMSCORR:EUR-EURIBOR-CMS-30Y": (TWO, "70%")})
    book.amend("T", {"index": "EUR-EURIBOR-CMS-30Y"}, effective="2025-09-22", reason="Restructured")
    book.eod(DAYS[2], from_date=DAYS[2])
    # 10m x 4 x 0.406% x 92/360
    assert first_leg(book).amount.iloc[0] == 41502.22

    load.fixings({TWO: "2.7%"}, DAYS[:1], correct=True, reason="Republished")
    book.eod(DAYS[3])
    flows, pnl = first_leg(book), book.report("pnl")
    assert flows[flows.status == "paid"].amount.sum() == 0
    assert (pnl.corrections[0], pnl.unexplained[0]) == pytest.approx((-41502.22 * 1.1, 0), abs=0.005)


def test_a_spreadlock_keeps_its_rate_through_a_partial_termination(sqlite_store, load):
    book = sqlite_store
    book.book(SWAP | {"start": "3M", "end": "2Y", "lock_index": TEN, "locked_spread": "12bp"})
    load.fixings(FIXINGS, DAYS[1:2])
    book.terminate("T", date=DAYS[1], notional="4m", reason="Unwound")
    book.eod(DAYS[1], from_date=DAYS[1])
    flows = first_leg(book)

    # 6m x 2.733% x 362/360, and then 359/360: the first anniversary is a Saturday.
    assert flows.amount.tolist() == [164891.00, 163524.50]
    assert set(flows.status) == {"fixed"}


def test_a_leg_in_arrears_closes_with_a_notice_until_volatilities_are_loaded(sqlite_store, load):
    book = sqlite_store
    book.book(SWAP | {"rate": "2.5%", "end": "10Y", "fixing_in_arrears": True})
    load.fixings(FIXINGS)
    load.quotes({"CAPVOL:EUR-EURIBOR-3M": ("10Y", "70bp")}, DAYS[1:])
    (first,) = book.eod(DAYS[0])
    (notice,) = book.report("exceptions").itertuples()
    book.eod(DAYS[1], from_date=DAYS[1])
    pnl = book.report("pnl")

    assert first.blocked == 0
    assert (notice.kind, "Load CAPVOL:EUR-EURIBOR-3M" in notice.message) == ("no_convexity", True)
    assert book.report("exceptions").empty
    assert pnl.volatility[0] < -1000
    assert pnl.unexplained[0] == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(
    ("ticket", "message"),
    [
        (CMS | {"index": "EUR-EURIBOR-CMS-11Y"}, "index: 'EUR-EURIBOR-CMS-11Y' is not among the series"),
        (CMS | {"index": "USD-CMT-10Y"}, "USD rate on a EUR leg"),
        (CMS | {"index": "USA-CPI-U"}, "Name one of kind rate"),
        (CMS | {"minus_index": TEN}, "the same rate as index"),
        (CMS | {"rate": "2%", "second_index": TWO}, "makes the other leg fixed"),
        (CMS | {"model": "hull_white"}, "does not value a cms_swap"),
        (CMS | {"convention": "EUR-EURIBOR-3M-6M"}, "not fixed against floating"),
        (SWAP | {"locked_spread": "5bp"}, "lock_index: is required"),
        (SWAP | {"lock_index": TEN}, "locked_spread: is required"),
        (SWAP | {"lock_index": TEN, "locked_spread": 0, "rate": "2%"}, "Leave it empty"),
        (SWAP | {"lock_index": TEN, "locked_spread": 0, "lock_date": "2025-04-01"}, "is after start"),
        (SWAP | {"rate": "2%", "power": 2, "cap_rate": "9%"}, "neither capped"),
        (SWAP | {"rate": "2%", "power": 6}, "power: must be 5 or less"),
        (SWAP | {"rate": "2%", "convention": "EUR-ESTR-OIS", "fixing_in_arrears": True}, "has no term-rate leg"),
    ],
)
def test_terms_that_make_no_sense_are_refused(ticket, message):
    with pytest.raises(RefusedError, match=message):
        terms_of(ticket)
