import pytest

from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, euro_swap, on_sqlite_only, short_swap
from tests.support.synthetic import fixings_file, level, quotes_file, swap, weekdays

ALL_CURVES = ("USD-SOFR", "EUR-ESTR", "EURUSD")


def statuses(desk, **options):
    return {trade_id: row["status"] for trade_id, row in desk.by_trade("marks", **options).items()}


@pytest.fixture
def lacking_tuesdays_fixing(desk):
    """Wednesday's close is the first to need it."""
    desk.load(without=(TUESDAY,))
    desk.store.book(swap(), swap("FORWARD", start="2025-06-17"))
    desk.store.eod(WEDNESDAY, from_date=TUESDAY)
    return desk


def test_a_missing_fixing_blocks_only_who_needs_it_and_the_last_mark_stays(lacking_tuesdays_fixing):
    desk = lacking_tuesdays_fixing

    assert statuses(desk) == {"FORWARD": "valued", "SW-1": "stale"}
    stale, last = (desk.by_trade("marks", date=day)["SW-1"] for day in (WEDNESDAY, TUESDAY))
    assert (stale["pv"], stale["valued_on"], desk.causes()) == (last["pv"], TUESDAY, {})
    (problem,) = desk.rows("exceptions")
    assert (problem["trade_id"], problem["kind"]) == ("SW-1", "missing_fixing")
    assert f"no USD-SOFR fixing for {TUESDAY}. Load it with 'swapbook load fixings'" in problem["message"]
    assert not desk.store.eod(WEDNESDAY)[0].is_new


@pytest.mark.parametrize("next_run", [WEDNESDAY, THURSDAY])
def test_a_blocked_trade_catches_up_by_a_retry_or_in_a_later_close(lacking_tuesdays_fixing, next_run):
    desk = lacking_tuesdays_fixing
    other_mark, blocked_at = desk.by_trade("marks")["FORWARD"], desk.store.sequence
    desk.fix((TUESDAY, "USD-SOFR", level("USD-SOFR", weekdays(TUESDAY, TUESDAY)[0])))

    (result,) = desk.store.eod(next_run)

    assert (result.version, result.blocked, desk.rows("exceptions")) == (2 if next_run == WEDNESDAY else 1, 0, [])
    assert desk.by_trade("marks", date=WEDNESDAY)["FORWARD"] == other_mark
    assert statuses(desk, known_at=blocked_at)["SW-1"] == "stale"
    assert desk.causes().keys() == {"carry", "fixings", "rates"}
    worth = desk.by_trade("marks")["SW-1"]["pv"] + float(desk.paid(trade="SW-1"))
    assert desk.by_trade("pnl", from_date=TUESDAY)["SW-1"]["total"] == pytest.approx(worth, abs=1e-5)


@on_sqlite_only
def test_neither_leg_is_paid_and_nothing_matures_while_one_leg_is_unknown(desk):
    desk.load(without=("2024-10-15",))
    desk.store.book(short_swap())

    (blocked,) = desk.store.eod(MONDAY)

    mark = desk.by_trade("marks")["OLD-1"]
    assert (blocked.events, mark["status"], mark["pv"], desk.rows("payments")) == ({}, "blocked", None, [])
    desk.fix(("2024-10-15", "USD-SOFR", 0.04))
    assert desk.store.eod(MONDAY)[0].events == {"reset": 1, "payment": 1, "maturity": 1}


@pytest.mark.parametrize("missing", ["EUR-ESTR", "EURUSD"])
def test_a_missing_curve_or_spot_blocks_only_who_needs_it_and_cash_still_moves(desk, missing):
    desk.store.load_fixings(fixings_file(desk.folder, "2024-09-10", MONDAY, ALL_CURVES[:2]))
    desk.store.load_quotes(quotes_file(desk.folder, MONDAY, MONDAY, ALL_CURVES))
    desk.store.load_quotes(quotes_file(desk.folder, TUESDAY, TUESDAY, set(ALL_CURVES) - {missing}))
    desk.store.book(swap(), euro_swap())

    _, result = desk.store.eod(TUESDAY, from_date=MONDAY)

    assert (statuses(desk), result.events) == ({"EU-1": "stale", "SW-1": "valued"}, {"payment": 1})
    (problem,) = result.problems
    assert all(words in problem for words in ("EU-1", missing, TUESDAY, "swapbook load quotes"))
    desk.store.load_quotes(quotes_file(desk.folder, TUESDAY, TUESDAY, (missing,)))
    assert (desk.store.eod(TUESDAY)[0].events, statuses(desk)["EU-1"]) == ({}, "valued")
    assert desk.causes("EU-1").keys() == {"carry", "fixings", "rates", "fx"}


@on_sqlite_only
def test_a_blocked_trade_that_is_cancelled_and_retried_leaves_no_pnl_behind(desk):
    desk.load(without=("2024-10-15",))
    desk.store.book(swap())
    desk.store.eod(MONDAY)
    desk.store.cancel("SW-1", **WHY)
    desk.store.eod(MONDAY)
    desk.fix(("2024-10-15", "USD-SOFR", 0.04))
    desk.quote((MONDAY, "USD-SOFR", "2Y", 0.05), correct=True, **WHY)

    desk.store.eod(TUESDAY)

    assert desk.rows("pnl") == []


def test_quotes_carry_over_their_own_holiday_and_no_further(desk):
    desk.store.load_fixings(fixings_file(desk.folder, "2024-09-10", "2025-05-05", ALL_CURVES[:2]))
    desk.store.load_quotes(quotes_file(desk.folder, "2025-04-30", "2025-04-30", ALL_CURVES))
    desk.store.load_quotes(quotes_file(desk.folder, "2025-05-01", "2025-05-02", ("USD-SOFR", "EURUSD")))
    desk.store.book(swap(), euro_swap())

    _, may_day, _ = desk.store.eod("2025-05-02", from_date="2025-04-30")

    assert statuses(desk, date="2025-05-01") == {"EU-1": "carried", "SW-1": "valued"}
    assert may_day.notices == ("EUR-ESTR is on holiday: its quotes of 2025-04-30 are carried.",)
    assert statuses(desk) == {"EU-1": "stale", "SW-1": "valued"}


def test_eod_exits_3_until_the_blocked_trade_is_valued(sqlite_desk, cli):
    sqlite_desk.load(without=("2024-10-15",))
    sqlite_desk.store.book(swap())
    eod = "--db", "store.db", "eod", "--date", MONDAY

    first, again = cli(*eod), cli(*eod)
    sqlite_desk.fix(("2024-10-15", "USD-SOFR", 0.04))

    assert (first.status, again.status, cli(*eod).status) == (3, 3, 0)
    assert "SW-1: no USD-SOFR fixing for 2024-10-15" in first.err
