"""What an annex elects, which trades it covers, and what its collateral is worth."""

import inspect

import pytest
import QuantLib as ql

from swapbook import RefusedError, Swapbook
from swapbook.api.internal.operations import Elections
from tests.support.collateral import CSA, DAY, WHY, bill, fill, load_flat_market, margin, move, queue, worth
from tests.support.synthetic import swap


def figures(book, counterparty="A", **options):
    row = margin(book, counterparty, **options)
    return row.exposure, row.required, row.balance, row.call


def test_the_report_starts_with_the_promised_columns(desk):
    assert list(desk.report("margin").columns[:6]) == [
        "counterparty",
        "currency",
        "exposure",
        "required",
        "balance",
        "call",
    ]
    assert figures(desk) == (5_432_100, 5_432_100, 0, 5_440_000)
    assert figures(desk, "B") == (-800_000, -800_000, 0, -800_000)


def test_a_change_of_sign_is_a_return_and_a_delivery_each_with_its_own_minimum(desk):
    move(desk, "3m", counterparty="B")
    row = margin(desk, "B")
    assert (row.we_return, row.we_deliver, row.call) == (3_000_000, 800_000, -3_800_000)
    move(desk, "-2.9m", counterparty="B")
    assert margin(desk, "B").call == -800_000
    desk.set_counterparty("B", full_return=True, **WHY)
    assert margin(desk, "B").call == -900_000


@pytest.mark.parametrize(
    ("name", "terms", "required", "call"),
    [
        (
            "A",
            {"threshold": "1m", "independent_amount": "300k", "our_independent_amount": "100k"},
            4_632_100,
            4_640_000,
        ),
        ("A", {"we_post_only": True}, 0, 0),
        ("A", {"threshold": "1m", "minimum_transfer": "200k", "amounts_currency": "EUR"}, 4_182_100, 4_190_000),
        ("A", {"threshold": "5.3m"}, 132_100, 0),
        ("A", {"threshold": "5.3m", "in_default": "us"}, 132_100, 0),
        ("A", {"threshold": "5.3m", "in_default": "them"}, 132_100, 140_000),
        ("A", {"rounding": "100k", "rounding_currency": "EUR"}, 5_432_100, 5_500_000),
        ("A", {"currency": "EUR", "minimum_transfer": "250k", "rounding": "10k"}, 4_345_680, 4_350_000),
        ("B", {"collateral": "one_way"}, 0, 0),
        ("B", {"threshold": "5m", "our_threshold": "123k", "our_rounding": "50k"}, -677_000, -700_000),
        ("B", {"our_minimum_transfer": "1m"}, -800_000, 0),
        ("B", {"independent_amount": "2m"}, 1_200_000, 1_200_000),
    ],
)
def test_each_party_has_its_own_terms(desk, name, terms, required, call):
    desk.set_counterparty(name, **terms, **WHY)
    assert figures(desk, name)[1::2] == (required, call)


def test_a_return_that_is_rounded_up_is_no_more_than_is_held(desk):
    desk.set_counterparty("B", collateral="one_way", return_rounding="up", **WHY)
    move(desk, 255_000, counterparty="B")
    assert margin(desk, "B").call == -255_000


def test_the_working_leads_from_the_marks_to_the_call(desk):
    desk.set_counterparty("A", threshold="1m", **WHY)
    move(desk, "3m")
    working = desk.report("margin", counterparty="A", working=True)
    steps = dict(zip(working.step, working.amount, strict=True))
    assert steps["We hold: less their threshold"] == -1_000_000
    assert steps["We hold: delivery before the minimum and rounding"] == 1_432_100
    assert steps["Call: what should move to us"] == 1_440_000


def test_each_trade_is_under_the_annex_that_is_most_particular_about_it(store, tmp_path):
    tickets = [
        worth("OLD", "A", 1),
        worth("NEW", "A", 20, trade_date="2025-03-10"),
        worth("NAMED", "A", 300),
        worth("FUND", "A", 4_000, book="FUND"),
        worth("RAISED", "A", 50_000),
        worth("MENDED", "A", 9),
        worth("NOVATED", "B", 700_000),
    ]
    book = fill(store, tmp_path, tickets, last="2025-03-19")
    book.set_counterparty("A", **CSA)
    new = {"collateral": "two_way", "threshold": 0, **WHY}
    book.set_counterparty("A", annex="VM", covers_from="2025-03-10", covers_trades="NAMED", covers_amended=True, **new)
    book.set_counterparty("A", annex="FUND", covers_books="FUND", **new)
    book.increase("RAISED", date="2025-03-18", notional="1m", **WHY)
    book.amend("MENDED", {"fee": 8_000_000}, **WHY)
    book.novate("NOVATED", date="2025-03-18", to="A", **WHY)
    book.eod("2025-03-18")

    def trades(**options):
        frame = book.report("margin", by_trade=True, **options)
        return {annex: set(own.trade_id) for annex, own in frame.groupby("annex")}

    assert trades() == {"main": {"OLD", "MENDED"}, "VM": {"NEW", "NAMED", "RAISED", "NOVATED"}, "FUND": {"FUND"}}
    assert trades(date=DAY)["VM"] == {"NEW", "NAMED"}
    exposures = book.report("margin").set_index("annex").exposure
    assert exposures["main"] == 8_000_001
    assert exposures.sum() == round(book.report("marks", counterparty="A").pv_base.sum(), 2)
    with pytest.raises(RefusedError, match="annex: A has more than one"):
        move(book, 100)
    move(book, 4_000, annex="FUND")
    assert margin(book, annex="FUND").call == 0

    book.reverse("RAISED", **WHY)
    book.eod("2025-03-19")
    assert "RAISED" in trades()["main"]
    assert book.audit_verify().is_intact


def test_trades_that_no_annex_covers_are_counted(desk):
    desk.set_counterparty("A", covers_products="cds", **WHY)
    assert "A: no annex covers 1 trade." in desk.report("margin").attrs["notes"]


def test_a_stale_mark_counts_and_a_blocked_one_is_never_zero(desk, tmp_path):
    pounds = {"convention": "GBP-SONIA-OIS"}
    desk.book(worth("EURO", "A", 1_000_000, convention="EUR-ESTR-OIS"), worth("POUND", "B", 5, **pounds))
    desk.eod("2025-04-01")
    load_flat_market(desk, tmp_path, "2025-04-02", "2025-04-02", curves=["USD-SOFR"])
    desk.eod("2025-04-02")

    frame = desk.report("margin").set_index("counterparty")
    assert (frame.exposure["A"], frame.stale["A"], frame.blocked["B"]) == (6_682_100, 1, 1)
    assert frame.loc["B", ["exposure", "required", "call"]].isna().all()
    assert "EURO" in frame.attrs["notes"][0] and "POUND" in frame.attrs["notes"][1]
    assert "cannot be worked out" in queue(desk).set_index("subject").message["B"]
    assert desk.report("initial-margin", counterparty="B").margin.isna().all()

    assert not desk.collateral_send().is_changed
    assert "EURO" in " ".join(desk.collateral_send("A").warnings)
    with pytest.raises(RefusedError, match="B cannot be called: blocked trades have no value: POUND"):
        desk.collateral_send("B")
    desk.collateral_send("B", exposure="-790k", **WHY)
    assert desk.report("margin-calls", counterparty="B").call.tolist() == [-790_000]


def test_a_flow_that_is_due_counts_until_it_settles_if_the_annex_says_so(store, tmp_path):
    tickets = [worth("TODAY", "A", 700, fee_date=DAY), worth("BEFORE", "A", 40, fee_date="2025-03-14")]
    book = fill(store, tmp_path, tickets)
    for unpaid, exposure in (("none", 0), ("same_day", 700), ("all", 740)):
        book.set_counterparty("A", **CSA, unpaid=unpaid)
        assert margin(book).exposure == exposure
    book.payment("settled", date=DAY)
    assert margin(book).exposure == 40


def test_a_security_takes_the_haircut_of_its_band_and_one_that_is_ineligible_counts_as_nothing(desk):
    desk.set_counterparty(
        "A", haircuts="GOVT<=1Y=0.5% GOVT<=5Y=2% GOVT=4% OWN=10% EUR=1%", eligible_currencies="EUR", **WHY
    )
    maturities = {
        "SHORT": "2026-03-17",
        "MIDDLE": "2026-03-18",
        "LONG": "2035-01-15",
        "OWN": "2026-01-15",
        "REPAID": DAY,
    }
    for name, maturity in maturities.items():
        bill(desk, name, maturity=maturity)
    bill(desk, "JUNK", category="CORP", price=None)
    warned = [name for name in (*maturities, "JUNK") if move(desk, 1_000, security=name).warnings]
    move(desk, 1_000, currency="EUR")
    move(desk, 1_000, currency="GBP")

    values = desk.report("collateral").set_index("asset").value.to_dict()

    assert values == {
        "SHORT": 995,
        "MIDDLE": 980,
        "LONG": 960,
        "OWN": 900,
        "REPAID": 0,
        "JUNK": 0,
        "EUR": 1237.5,
        "GBP": 0,
    }
    assert warned == ["REPAID", "JUNK"]
    assert margin(desk).balance == sum(values.values())


@pytest.mark.parametrize(
    ("maturity", "frequency"), [("2030-02-15", "6M"), ("2029-08-31", "6M"), ("2031-03-18", "1Y"), ("2027-03-17", "3M")]
)
def test_a_bond_is_worth_its_price_and_quantlibs_accrued_interest(desk, maturity, frequency):
    desk.set_counterparty("A", haircuts="UST=0%", **WHY)
    desk.collateral_security(
        "T", currency="USD", category="UST", maturity=maturity, coupon="4.25%", frequency=frequency
    )
    move(desk, "10m", security="T")
    assert "T has no price" in desk.report("margin").attrs["notes"][0]
    assert desk.report("margin", counterparty="A").call.isna().all()
    assert not desk.load_notices({"date": "2025-03-14", "subject": "T", "type": "price", "price": 99.5}).warnings

    end = ql.DateParser.parseISO(maturity)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end)
    schedule = ql.Schedule(end - ql.Period("10Y"), end, ql.Period(frequency), *rules)
    bond = ql.FixedRateBond(0, 100, schedule, [0.0425], ql.ActualActual(ql.ActualActual.ISMA, schedule))
    assert margin(desk).balance == round(100_000 * (99.5 + bond.accruedAmount(ql.Date(17, 3, 2025))), 2)
    assert "the price of T is stale" in desk.report("margin").attrs["notes"][0]


def test_settled_collateral_feeds_the_exposure_report(desk):
    move(desk, "3m")
    move(desk, "1m", "2025-03-18")
    move(desk, "-800k", counterparty="B", currency="EUR")
    frame = desk.report("exposure", current=True).set_index("counterparty")
    assert frame.collateral.to_dict() == {"A": 3_000_000, "B": -1_000_000}
    assert frame.exposure.to_dict() == {"A": 2_432_100, "B": 200_000}


def test_each_annex_secures_only_its_own_trades_on_later_dates(sqlite_store, tmp_path):
    """With next to no volatility, every fee is worth itself until June."""
    tickets = [worth("OLD", "A", 3_000_000), worth("NEW", "A", 5_000_000, trade_date="2025-03-12")]
    book = fill(sqlite_store, tmp_path, tickets)

    def today_and_later():
        frame = book.report("exposure", profile=True, rate_volatility="0.0001bp", simulations=256)
        return frame.expected[:2].tolist()

    book.set_counterparty("A", **CSA, netting=True, covers_from="2025-03-10")
    assert today_and_later() == pytest.approx([3_000_000] * 2, abs=5)
    book.set_counterparty("A", annex="legacy", collateral="two_way", threshold="1m", **WHY)
    assert today_and_later() == pytest.approx([1_000_000] * 2, abs=5)


def test_what_we_posted_is_at_risk_when_the_last_trade_has_gone(desk):
    move(desk, "-800k", counterparty="B")
    desk.cancel("B", **WHY)
    desk.eod("2025-03-19", from_date="2025-03-18")
    assert (
        desk.report("exposure", rate_volatility="100bp", simulations=256).set_index("counterparty").exposure["B"]
        == 800_000
    )
    assert margin(desk, "B").call == 800_000


def test_a_balance_that_was_stated_opens_the_account(desk):
    desk.set_counterparty("A", collateral_held="3m", **WHY)
    assert margin(desk).balance == 3_000_000
    assert "It adds to the 3,000,000.00" in move(desk, "500k").warnings[0]
    assert margin(desk).balance == desk.report("exposure", current=True).collateral[0] == 3_500_000
    with pytest.raises(RefusedError, match="collateral_held: this balance follows from its transfers"):
        desk.set_counterparty("A", collateral_held="3.5m", **WHY)


def test_terms_hold_from_their_date_and_can_be_put_back(desk):
    desk.set_counterparty("A", rounding="1m", date="2025-03-18", **WHY)
    assert margin(desk).call == 5_440_000
    desk.set_counterparty("A", rounding="default", **WHY)
    assert margin(desk).call == 5_432_100
    terms = desk.report("annexes", counterparty="A", date="2025-03-18").set_index("term").value
    assert (terms["rounding"], terms["minimum_transfer"]) == ("1000000", "250000")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"rounding": -1}, "rounding: "),
        ({"currency": "EUR"}, "minimum_transfer: was given in USD"),
        ({"eligible_currencies": "EUR,XXY"}, "'XXY' is not a currency"),
        ({"interest_index": "EUR-EURIBOR-6M"}, "is not an overnight rate"),
        ({"interest_index": "BRL-CDI"}, "is not an overnight rate"),
        ({"interest_index": "USD-SOFFR"}, "Did you mean USD-SOFR"),
        ({"haircuts": "UST 2%"}, "haircuts: write each like"),
        ({"haircuts": "UST=2"}, "probably a percentage"),
        ({"haircuts": "UST=120%"}, "from 0% to 100%"),
        ({"haircuts": "UST<=1Y=1% ust<=12M=2%"}, "two haircuts"),
        ({"calendar": "NOWHERE"}, "calendar: "),
        ({"covers_products": "swop"}, "Did you mean swap"),
        ({"covers_trades": "NONE-1"}, "there is no trade"),
        ({"cleared": "collateralised"}, "margined in full"),
        ({"annex": "VM", "collateral": "two_way", "threshold": 0}, "would cover the same trades"),
        ({"annex": "VN", "rounding": 5}, "annex: the annex is not in force"),
        ({"collateral": "one_way", "we_post_only": True}, "only they post"),
    ],
)
def test_bad_terms_are_refused(desk, terms, message):
    before = desk.sequence
    with pytest.raises(RefusedError, match=message):
        desk.set_counterparty("A", **terms, **WHY)
    assert desk.sequence == before


def test_a_book_with_a_comma_in_its_name_is_not_read_as_two(desk):
    desk.book(swap("LON-1", counterparty="A", book="Rates, London"))
    with pytest.raises(RefusedError, match="covers_books: the book 'Rates, London' would be read as several"):
        desk.set_counterparty("A", covers_books=["Rates, London"], **WHY)


def test_the_method_takes_every_election():
    assert {each.name for each in Elections.arguments()} <= inspect.signature(
        Swapbook.set_counterparty
    ).parameters.keys()
