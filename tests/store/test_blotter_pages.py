"""The blotter's pages, put end to end, are the whole list in its order."""

import pytest

from persistence.queries.blotter_queries import SORT_KEYS, TradeFilter, TradeList
from persistence.queries.close_queries import Closes
from tests.closing.desk import MONDAY, Desk
from tests.support.synthetic import swap

SIZE = 3


@pytest.mark.parametrize("booked_later", [0, 2], ids=["all have marks", "some have none"])
def test_pages_found_from_either_end_follow_on_with_no_trade_lost_or_repeated(store, tmp_path, booked_later):
    Desk(store, tmp_path).load()
    store.book(*(swap(f"SW-{n:02}", counterparty=f"BANK-{n % 3}", notional=f"{1 + n % 4}m") for n in range(14)))
    store.eod(MONDAY)
    for number in range(booked_later):
        store.book(swap(f"A-{number}", counterparty="BANK-1"))
    with store._reading() as view:
        for wanted in (TradeFilter(), TradeFilter(state="open"), TradeFilter(product="swap")):
            trades = TradeList(view, wanted, Closes(view).latest, None)
            for sort in SORT_KEYS:
                for is_descending in (False, True):
                    whole = trades.rows(sort, is_descending, 0, None)
                    pages = [trades.rows(sort, is_descending, offset, SIZE) for offset in range(0, 21, SIZE)]
                    assert len(whole) == 14 + booked_later
                    assert [row for page in pages for row in page] == whole, (sort, is_descending)
