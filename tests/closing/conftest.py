import pytest

from tests.closing.desk import Desk


@pytest.fixture
def desk(store, tmp_path):
    return Desk(store, tmp_path)


@pytest.fixture
def sqlite_desk(sqlite_store, tmp_path):
    return Desk(sqlite_store, tmp_path)
