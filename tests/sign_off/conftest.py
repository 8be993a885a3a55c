import pytest

from tests.sign_off.books import with_market_and_trades
from tests.store.conftest import sql

__all__ = ["sql"]


@pytest.fixture
def book(store, tmp_path):
    """Closed on 2025-03-14, with the market of the rest of March."""
    return with_market_and_trades(store, tmp_path)
