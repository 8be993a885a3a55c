"""Loading settlement instructions, and which one a payment follows."""

import pytest

import swapbook
from tests.settlement.desk import HEADER, IBANS, OTHER_IBAN, THURSDAY, WEDNESDAY, WHY, amounts, fee
from tests.support.synthetic import write_csv

ROW = {"party": "BANK-A", "currency": "EUR", "name": "Holder A", "iban": OTHER_IBAN, "bic": "MOCKNL2A"}
ROW |= {"town": "Utrecht", "country": "NL"}


def load(desk, **changes):
    row = ROW | changes
    return desk.store.load_accounts(write_csv(desk.folder / "one.csv", ",".join(row), [row.values()]))


def test_the_worked_ibans(desk, figures):
    for case in figures["iban"]["cases"]:
        if case["valid"]:
            load(desk, iban=case["iban"])
            assert desk.rows("accounts", counterparty=None)[0]["iban"] == case["iban"]
        else:
            with pytest.raises(swapbook.RefusedError, match=r"row 2: iban: .* fails its check digits"):
                load(desk, iban=case["iban"])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"bic": "MOCKQQ2A"}, "bic: 'MOCKQQ2A' is not a BIC"),
        ({"bic": ""}, "bic: is empty"),
        ({"iban": "NL30MOCK000000005"}, "iban: "),
        ({"town": ""}, "town: is empty"),
        ({"country": "UK"}, "country: 'UK' is not"),
        ({"currency": "EUX"}, "currency: EUX is not"),
        ({"name": "銀行"}, "name: holds"),
        ({"account_number": "12345"}, "exactly one of"),
        ({"iban": "", "account_number": "NL31MOCK0000000005"}, "looks like an IBAN"),
        ({"clearing_system": "USABA", "clearing_code": "21000021"}, "lost a zero"),
        ({"clearing_system": "USABA", "clearing_code": "021000022"}, "fails its check digit"),
        ({"charges": "DEBT"}, "is only for OURS"),
    ],
)
def test_a_faulty_instruction_is_refused_by_its_field(desk, changes, fault):
    before = desk.store.sequence
    with pytest.raises(swapbook.RefusedError, match=fault):
        load(desk, **changes)
    assert desk.store.sequence == before


def test_two_accounts_for_one_party_are_refused(desk):
    rows = [ROW.values(), (ROW | {"iban": IBANS["BANK-A"]}).values()]
    with pytest.raises(swapbook.RefusedError, match=r"row 3: .* otherwise than .*row 2"):
        desk.store.load_accounts(write_csv(desk.folder / "two.csv", HEADER, rows))


def test_an_iban_reads_as_people_write_it_and_the_same_again_changes_nothing(desk):
    result = load(desk, iban="nl30 mock 0000 0000 05", bic="mocknl2axxx", currency="eur")
    assert (result.added, result.corrected, result.unchanged) == (0, 0, 1)


def test_a_change_of_account_is_told_and_so_is_the_first_payment_to_it(desk):
    desk.store.book(fee("A", -1), fee("A2", -2, THURSDAY))
    (first,) = desk.instruct()

    warning, _ = load(desk).warnings

    assert f"from {IBANS['BANK-A']}" in warning and "No call-back" in warning
    assert [each.iban for each in desk.instruct(THURSDAY)] == [OTHER_IBAN]
    assert any("is the first under" in text for text in desk.last.warnings)
    copy = desk.store.payment_file(first.message_id, again=True).content
    assert IBANS["BANK-A"].encode() in copy and OTHER_IBAN.encode() not in copy


def test_an_instruction_applies_from_its_date_and_to_its_purpose(each_desk):
    desk = each_desk
    desk.store.book(fee("A", -1), fee("A2", -2, THURSDAY))
    desk.move_collateral(-4)
    load(desk, first_date=THURSDAY)
    load(desk, purpose="collateral", iban=IBANS["BANK-C"])

    sent = {each.amount: each.iban for day in (WEDNESDAY, THURSDAY) for each in desk.instruct(day)}

    assert sent == {1: IBANS["BANK-A"], 2: OTHER_IBAN, 4: IBANS["BANK-C"]}
    assert [row["status"] for row in desk.rows("accounts", counterparty="BANK-A")] == ["in_force", "future", "in_force"]


def test_a_missing_instruction_blocks_only_its_own_payment_until_it_is_loaded(each_desk):
    desk = each_desk
    desk.owe(A=-100, D=-200)

    assert amounts(desk.instruct()) == [100]

    assert [(each.counterparty, each.amount) for each in desk.last.unsent] == [("BANK-D", -200)]
    assert desk.statuses() == ["instructed", "due"]
    assert "no EUR settlement instruction for BANK-D" in desk.queue("missing_instruction")[0]
    desk.load_accounts({"BANK-D": OTHER_IBAN})
    assert desk.queue("missing_instruction") == []
    assert amounts(desk.instruct()) == [200]


def test_a_withdrawn_instruction_is_missing_even_before_anyone_instructs(desk):
    desk.owe(A=-100)
    load(desk, iban="withdrawn")
    desk.close(WEDNESDAY)
    assert len(desk.queue("missing_instruction")) == 1 and desk.instruct() == []
    desk.store.payment("settled", date=WEDNESDAY, **WHY)
    assert desk.queue("missing_instruction") == []
