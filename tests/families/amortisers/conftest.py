import pytest

from tests.families.amortisers.world import AmortiserDesk


@pytest.fixture
def desk(store, tmp_path):
    return AmortiserDesk(store, tmp_path)
