"""A synthetic seasoned swap, and the market from its take-on."""

import pytest

from tests.support.synthetic import fixings_file, quotes_file, swap

GO_LIVE = "2025-03-18"
DAYS = ("2025-03-18", "2025-03-19", "2025-03-20", "2025-03-21")
CURVES = ("USD-SOFR", "EUR-ESTR", "EUR-USD-BASIS", "EURUSD")
# Its first coupon was paid on 2024-12-19. The second is fixed by GO_LIVE, and is paid on the day after.
SECOND_PERIOD = "2024-12-17"


def load_market(book, folder, quotes_from=GO_LIVE, fixings_from=SECOND_PERIOD):
    book.load_fixings(fixings_file(folder, fixings_from, DAYS[-1], ("USD-SOFR", "EUR-ESTR")))
    book.load_quotes(quotes_file(folder, quotes_from, DAYS[-1], CURVES))


def take_on(book, trade_id="SW-1", date=GO_LIVE, **changes):
    return book.book(swap(trade_id, **changes), take_on=date)


def close(book, *days):
    for day in days:
        book.eod(day)


def of_all(book, name, column, **options):
    return float(book.report(name, **options)[column].sum())


def lifetime_pnl(book, first="2025-03-10"):
    """Also insists that all of it is explained, and that the books roll."""
    pnl = book.report("pnl", from_date=first)
    assert (pnl["unexplained"].abs() < 0.005).all(), pnl.to_csv()
    assert not book.reconcile_books(from_date=first).needs_attention
    return float(pnl["total"].sum())


def value_and_cash(book):
    """Of a book in dollars."""
    flows = book.report("cashflows")
    return of_all(book, "marks", "pv_base") + float(flows[flows["status"] == "paid"]["amount"].sum())


def cents(amount):
    return pytest.approx(amount, abs=0.005)
