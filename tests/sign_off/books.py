"""A small synthetic book with cash in the third week of March 2025."""

import pytest

import swapbook
from tests.support.synthetic import fixings_file, quotes_file, swap

WHY = {"reason": "A test"}


def with_market_and_trades(store, folder):
    """SW-1 pays on 2025-03-19. SW-2 pays on 2025-03-24, and then has nothing left."""
    store.load_fixings(fixings_file(folder, "2024-12-01", "2025-03-31"))
    store.load_quotes(quotes_file(folder, "2025-03-14", "2025-03-31"))
    store.book(
        swap(trade_date="2024-12-13", start="2024-12-17"),
        swap("SW-2", trade_date="2024-12-18", start="2024-12-20", end="3M", counterparty="BANK-B"),
    )
    store.eod("2025-03-14")
    return store


def request_of(change, *arguments, **options):
    with pytest.raises(swapbook.HeldError) as held:
        change(*arguments, **options)
    return held.value.request.request_id
