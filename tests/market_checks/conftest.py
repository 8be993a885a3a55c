import pytest

from tests.market_checks.feed import Feed


@pytest.fixture
def feed(store, tmp_path):
    return Feed(store, tmp_path)


@pytest.fixture
def sqlite_feed(sqlite_store, tmp_path):
    return Feed(sqlite_store, tmp_path)
