import pytest

from tests.closing.desk import MONDAY, Desk
from tests.families.swaptions.booked import VOLATILITIES
from tests.support.synthetic import weekdays


@pytest.fixture
def desk(store, tmp_path):
    desk = Desk(store, tmp_path)
    desk.load(last="2025-03-26")
    desk.quote(*((day, *quote) for day in weekdays(MONDAY, "2025-03-26") for quote in VOLATILITIES))
    return desk
