"""Messages that change a booked trade."""

import pytest

from tests.fpml import documents as d
from tests.fpml.documents import x

SWAP = d.document(d.trade(d.swap()))
CDS = d.document(d.trade(d.cds(), "2025-04-10"))
DAY = "2025-09-01"


def fee(amount, day=DAY, payer="them", receiver=None, currency="EUR", kind="Fee"):
    amount = d.money("paymentAmount", amount, currency)
    return x("payment", d.sides(payer, receiver), amount, x("paymentDate", adjustedDate=day), paymentType=kind)


def resize(change, left, *more, kind="termination", named=None):
    sizes = d.money("changeInNotionalAmount", change) + d.money("outstandingNotionalAmount", left)
    return x(kind, named or d.identifier("tradeIdentifier"), x("effectiveDate", DAY), sizes, *more)


def novation(amount, *more, leaves="them", enters="third", stays="us"):
    roles = d.ref("transferor", leaves) + d.ref("transferee", enters) + d.ref("remainingParty", stays)
    named = d.identifier("oldTradeIdentifier")
    return x("novation", named, roles, x("novationDate", DAY), d.money("novatedAmount", amount), *more)


def amendment(product, day=DAY):
    return x("amendment", d.trade(product), effectiveDate=day)


def notionals(desk, trade_id="T1"):
    return [size / 10**6 for size in desk.flows("notional", leg=1, trade_id=trade_id)]


def test_a_termination_applies_once_in_the_transaction_that_books_its_trade(store, tmp_path):
    desk, text = d.Desk(store, tmp_path), d.message(resize(4_000_000, 6_000_000, fee(500)))
    assert desk.book(SWAP, text, dry_run=True).applied == (f"T1: termination of {DAY}",)
    assert store.report("trades").empty
    desk.book(SWAP, text)
    journal = len(store.report("events"))
    again = desk.book(SWAP, text)
    assert (again.applied, len(again.applied_already), len(store.report("events"))) == ((), 1, journal)
    assert (notionals(desk), desk.flows("amount", kind="fee")) == ([10, 6, 6, 6], [500])


def test_a_message_that_does_not_fit_the_notional_books_nothing(desk):
    found = desk.refusal(SWAP, d.message(resize(4_000_000, 1_000_000)))
    assert "T1 has EUR 10,000,000.00 outstanding on 2025-09-01" in found
    assert desk.store.report("trades").empty


def test_a_correction_replaces_its_event_and_a_retraction_takes_it_back(desk):
    first = d.message(resize(4_000_000, 6_000_000, fee(500, "2025-09-03")))
    second = d.message(resize(3_000_000, 7_000_000, fee(400, "2025-09-03")), 2, correction=True)
    desk.book(SWAP, first)
    assert "is no correction" in desk.refusal(d.message(resize(1_000_000, 9_000_000), 2))
    desk.book(second, first)
    assert notionals(desk) == [10, 7, 7, 7]
    assert desk.flows("trade_id", "pay_date", "amount", kind="fee") == [("T1-F2", "2025-09-03", 400)]
    retraction = d.message(resize(3_000_000, 7_000_000), 3, root="executionAdviceRetracted")
    assert len(desk.book(retraction, retraction, first, second).applied) == 1
    assert (notionals(desk), desk.flows("amount", kind="fee")) == ([10] * 4, [])


def test_a_trade_is_found_by_the_counterpartys_id_and_may_grow(desk):
    theirs = d.identifier("tradeIdentifier", "THEIRS-1", "them")
    desk.book(SWAP, d.message(resize(2_000_000, 12_000_000, kind="increase", named=theirs)))
    assert notionals(desk) == [10, 12, 12, 12]


def test_the_remaining_party_faces_the_transferee_and_pays_no_fee(desk):
    result = desk.book(SWAP, d.message(novation(4_000_000, fee(9, payer="them", receiver="third"))))
    assert (notionals(desk), notionals(desk, "T1-N1")) == ([10, 6, 6, 6], [4, 4, 4])
    assert (result.new_counterparties, desk.flows("amount", kind="fee")) == (("BANK-A", "BANK-B"), [])


def test_the_transferor_steps_out_and_settles_with_the_transferee(desk):
    desk.book(SWAP, d.message(novation(10_000_000, fee(9, payer="third"), leaves="us", stays="them")))
    trades = desk.store.report("trades").set_index("trade_id")
    assert (notionals(desk), trades.counterparty["T1-F1"], desk.flows("amount", kind="fee")) == ([10], "BANK-B", [9])


def test_the_transferee_holds_only_the_later_flows(desk):
    new = d.trade(d.swap(), name="newTrade")
    desk.book(d.message(novation(10_000_000, new, leaves="third", enters="us", stays="them")))
    assert desk.flows("pay_date", leg=1) == ["2026-01-15", "2026-07-15", "2027-01-15"]


def test_amendments_change_later_periods_and_respect_a_termination(desk):
    def restated(rate):
        return d.swap(rate, size=d.notional(6_000_000))

    desk.book(SWAP, d.message(resize(4_000_000, 6_000_000)), d.message(amendment(restated(0.04), "2025-10-01")))
    desk.book(d.message(amendment(restated(0.05), "2026-03-02"), correlation="C2"))
    assert (desk.flows("rate", leg=1), notionals(desk)) == ([0.03, 0.03, 0.04, 0.05], [10, 6, 6, 6])


def test_an_amendment_may_change_a_premium_but_not_the_cash_already_paid(desk):
    def confirmed(cash, rate):
        payment = x("initialPayment", d.sides("us"), d.money("paymentAmount", cash, "USD"))
        product = d.cds(payment, premium=x("firstPeriodStartDate", "2025-03-20"))
        return d.trade(product.replace(">0.01<", f">{rate}<"), "2025-04-10")

    desk.book(d.document(confirmed(700, 0.01)))
    assert "initialPayment: differs" in desk.refusal(d.message(x("amendment", confirmed(800, 0.02), effectiveDate=DAY)))
    desk.book(d.message(x("amendment", confirmed(700, 0.02), effectiveDate=DAY)))
    assert sum(desk.flows("amount", pay_date="2025-04-15")) == pytest.approx(-700, abs=1e-6)
    assert desk.flows("rate", pay_date="2025-12-22") == [0.02]


def test_an_amendment_may_extend_a_swap(desk):
    desk.book(SWAP, d.message(amendment(d.swap(end="2027-07-15"))))
    assert desk.flows("pay_date", leg=2)[-2:] == ["2027-01-15", "2027-07-15"]


def test_a_corrected_trade_changes_from_inception_and_a_retracted_one_is_cancelled(desk):
    desk.book(d.message(d.trade(d.swap())), d.message(d.trade(d.swap(0.031)), 2, correction=True))
    assert desk.flows("rate", leg=1) == [0.031] * 4
    desk.book(d.message(d.trade(d.swap(0.031)), 3, root="executionAdviceRetracted"))
    assert list(desk.store.report("trades").status) == ["cancelled"]


@pytest.mark.parametrize(("dollars", "fits"), [(4_400_000, True), (4_400_001, False)])
def test_stated_principal_must_be_what_the_termination_returns(desk, dollars, fits):
    exchanges = x("principalExchanges", initialExchange="true", finalExchange="true")
    other = d.stream(None, exchanges, payer="them", size=d.notional(11_000_000, currency="USD"))
    desk.book(d.document(d.trade(x("swap", d.stream(None, exchanges), other))))
    size = x("sizeChange", d.money("changeInNotionalAmount", 4_400_000, "USD"))
    text = d.message(resize(4_000_000, 6_000_000, size, fee(dollars, currency="USD", kind="PrincipalExchange")))
    if fits:
        desk.book(text)
        assert desk.flows("currency", "amount", pay_date=DAY) == [("EUR", -4_000_000), ("USD", 4_400_000)]
    else:
        assert "PrincipalExchange of USD 4,400,001.00" in desk.refusal(text)


def notice(kind, entity="ACME Corp", root="creditEventNotification", sequence=1):
    affected = x("affectedTransactions", x("tradeReference", d.identifier()))
    dates = {"creditEventNoticeDate": "2025-08-05", "creditEventDate": "2025-08-01"}
    event = x("creditEventNotice", affected, x("referenceEntity", entityName=entity), x(kind), **dates)
    return d.message(event, sequence, root=root)


@pytest.mark.parametrize("kind", ["bankruptcy", "restructuring"])
def test_a_credit_event_notice_reaches_the_trade_until_it_is_retracted(desk, kind):
    assert len(desk.book(CDS, notice(kind), notice(kind)).applied) == 1
    desk.store.credit_auction("ACME CORP", price=25, date="2025-08-20", settlement_date="2025-08-25")
    assert desk.flows("amount", day=DAY, kind="protection") == [6_750_000]
    desk.store.credit_auction("ACME CORP", withdraw=True, reason="In error")
    desk.book(notice(kind, root="creditEventNotificationRetracted", sequence=2))
    assert desk.flows("pay_date", day=DAY)[-1] == "2030-06-20"


def test_a_notice_about_another_name_than_its_trades_is_refused(desk):
    assert "a trade that it names is on ACME CORP" in desk.refusal(CDS, notice("bankruptcy", "Other Inc"))


def test_the_command_says_what_it_applied_and_leaves_the_store_sound(cli):
    cli("init")
    files = d.EXAMPLES / "swap.xml", d.EXAMPLES / "termination.xml"
    assert "Applied to FP-1: termination of 2025-03-21." in cli("book", *files, "--party", "OUR-BANK").out
    assert cli("book", files[1], "--party", "us").out == "Applied already to FP-1: termination of 2025-03-21.\n"
    assert "only 'swapbook book' takes it" in cli("price", files[1], "--party", "us").err
    assert (cli("audit", "verify").status, cli("audit", "log").status) == (0, 0)
