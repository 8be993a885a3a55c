"""Each cause is tried alone, against a quiet day on which only the date moves."""

import pytest

from lifecycle.events import due as firing
from tests.closing.desk import MONDAY, TUESDAY, WHY, euro_swap, short_swap
from tests.support.synthetic import fixings_file, swap

QUIET = {("USD-SOFR", "2Y"): 0.04, ("EUR-ESTR", "2Y"): 0.025, ("EURUSD", "spot"): 1.08}


@pytest.fixture
def tuesday(sqlite_desk):
    """Closes Monday. The trades start later, so that no fixing moves them."""
    desk = sqlite_desk
    desk.quote(*((MONDAY, *key, value) for key, value in QUIET.items()))
    desk.store.book(swap(start="2025-06-17"), euro_swap(start="2025-06-17", rate="3%"))
    desk.store.eod(MONDAY)

    def close(moves=None):
        desk.quote(*((TUESDAY, *key, value) for key, value in (QUIET | (moves or {})).items()))
        desk.store.eod(TUESDAY)

    return close


def test_a_quiet_day_is_all_carry(sqlite_desk, tuesday):
    tuesday()

    before, after = (sqlite_desk.by_trade("marks", date=day)["SW-1"]["pv"] for day in (MONDAY, TUESDAY))
    assert sqlite_desk.causes() == {"carry": pytest.approx(after - before, abs=1e-5)}


def test_a_rise_in_rates_costs_a_receiver_about_its_annuity(sqlite_desk, tuesday):
    tuesday({("USD-SOFR", "2Y"): 0.0401})

    assert sqlite_desk.causes().keys() == {"carry", "rates"}
    assert sqlite_desk.causes()["rates"] == pytest.approx(-10_000_000 * 1.9 * 0.0001, rel=0.05)
    assert sqlite_desk.causes("EU-1").keys() == {"carry"}


def test_a_move_in_spot_is_the_foreign_pv_times_the_move(sqlite_desk, tuesday):
    tuesday({("EURUSD", "spot"): 1.10})

    causes = sqlite_desk.causes("EU-1")
    assert causes.keys() == {"carry", "fx"}
    assert causes["fx"] == pytest.approx(sqlite_desk.by_trade("marks")["EU-1"]["pv"] * 0.02, abs=1e-5)


def test_a_corrected_quote_is_a_correction_and_not_a_move_in_rates(sqlite_desk, tuesday):
    closed = sqlite_desk.rows("marks")
    sqlite_desk.quote((MONDAY, "USD-SOFR", "2Y", 0.0401), correct=True, **WHY)

    tuesday({("USD-SOFR", "2Y"): 0.0401})

    assert sqlite_desk.causes().keys() == {"corrections", "carry"}
    assert sqlite_desk.causes()["corrections"] == pytest.approx(-10_000_000 * 1.9 * 0.0001, rel=0.05)
    assert sqlite_desk.rows("marks", date=MONDAY) == closed


def test_doubling_the_notional_adds_half_the_new_pv_as_an_amendment(sqlite_desk, tuesday):
    sqlite_desk.store.amend("SW-1", {"notional": 20_000_000}, **WHY)
    tuesday()

    assert sqlite_desk.causes().keys() == {"carry", "amendments"}
    assert sqlite_desk.causes()["amendments"] == pytest.approx(sqlite_desk.by_trade("marks")["SW-1"]["pv"] / 2)


def test_a_termination_gives_up_the_pv_for_the_fee(sqlite_desk, tuesday):
    opening = sqlite_desk.by_trade("marks")["SW-1"]["pv"]
    sqlite_desk.store.terminate("SW-1", date=TUESDAY, fee="50000", **WHY)
    tuesday()

    causes = sqlite_desk.causes()
    assert causes["amendments"] == pytest.approx(50_000 - opening - causes["carry"], abs=1e-5)


def test_a_fixing_that_surprises_costs_one_days_interest_on_the_surprise(sqlite_desk, tuesday):
    desk = sqlite_desk
    desk.store.load_fixings(fixings_file(desk.folder, "2025-03-10", "2025-03-14"))
    desk.store.book(swap("LIVE", start="2025-03-12"))
    desk.store.eod(MONDAY, restate=True, **WHY)
    desk.fix((MONDAY, "USD-SOFR", 0.14))
    tuesday()

    assert desk.causes("LIVE").keys() == {"carry", "fixings"}
    assert desk.causes("LIVE")["fixings"] == pytest.approx(-10_000_000 * 0.10 / 360, rel=0.02)


def test_a_payment_that_is_journalled_wrongly_is_left_unexplained(sqlite_desk, monkeypatch):
    def a_cent_over(payments, *rest, real=firing.payment_entries):
        wrong = [payment._replace(flow=payment.flow._replace(units=payment.flow.units + 1)) for payment in payments]
        return real(wrong, *rest)

    monkeypatch.setattr(firing, "payment_entries", a_cent_over)
    sqlite_desk.load()
    sqlite_desk.store.book(short_swap())

    sqlite_desk.store.eod(MONDAY)

    assert sqlite_desk.by_trade("pnl")["OLD-1"]["unexplained"] == pytest.approx(0.02, abs=1e-6)  # one on each leg
