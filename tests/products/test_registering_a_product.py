"""A product from outside is read, checked and packed like any other while it is registered, and leaves no trace."""

import subprocess
import sys
from typing import ClassVar, Literal

import pytest

from products.core.dates.days import day_of
from products.core.errors import Problem, RefusedError
from products.core.fields import Code, Date, PositiveAmount
from products.headline import headline
from products.legs.leg import Leg, PaymentLeg
from products.legs.ticket import Ticket
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.registry import LEG_TYPES, MODELS, TICKETS, read_ticket, register, registered
from products.trade import Trade, trade_of
from tests.support.synthetic import swap


class VoucherLeg(Leg):
    PER_TRADE: ClassVar[tuple[str, ...]] = ("notional", "end")

    kind: Literal["voucher"]
    notional: PositiveAmount
    end: Date

    def problems(self, reference):
        if self.notional % 1:
            yield Problem("must be whole.", "notional")


class ReorderedVoucherLeg(VoucherLeg):
    PER_TRADE: ClassVar[tuple[str, ...]] = ("end", "notional")


class VoucherTicket(Ticket):
    currency: Code
    notional: PositiveAmount
    end: Date

    def legs(self, reference):
        return [{"kind": "voucher", "direction": "receive", **self.given("currency", "notional", "end")}]


HEADER = {"trade_id": "V-1", "trade_date": "2025-03-17", "counterparty": "BANK-A", "book": "TEST"}
VOUCHER = HEADER | {"product": "voucher", "currency": "USD", "notional": "2m", "end": "2026-03-17"}


def terms_of(ticket):
    trade = trade_of(read_ticket(ticket), Reference())
    trade.check(Reference())
    return trade.serialised()


@pytest.mark.parametrize("leg", [VoucherLeg, ReorderedVoucherLeg])
def test_a_product_registered_after_others_were_read_is_packed_by_its_own_class(leg):
    swap_terms = terms_of(swap())

    with registered({"voucher": VoucherTicket}, [leg]):
        terms = terms_of(VOUCHER)
        (block,) = [block for block in Portfolio.of([swap_terms, terms]).blocks if isinstance(block.style, leg)]

        assert (block.values("notional")[0], block.days("end")[0]) == (2e6, day_of("2026-03-17"))
        assert headline(terms) == ("USD", 2e6, None, "2026-03-17", "2026-03-17")


def test_a_registered_legs_own_problem_refuses_its_trade():
    with registered({"voucher": VoucherTicket}, [VoucherLeg]), pytest.raises(RefusedError) as refusal:
        terms_of(VOUCHER | {"notional": "1.5"})

    assert refusal.value.problems == ("legs.1: notional: must be whole.",)


def test_a_product_is_unknown_again_after_its_block_even_if_that_failed():
    before = dict(TICKETS), dict(LEG_TYPES), dict(MODELS)

    with (
        pytest.raises(ZeroDivisionError),
        registered({"voucher": VoucherTicket}, [VoucherLeg], {"voucher": ("black",)}),
    ):
        terms = terms_of(VOUCHER)
        assert MODELS["voucher"] == ("black",)
        raise ZeroDivisionError

    assert (dict(TICKETS), dict(LEG_TYPES), dict(MODELS)) == before
    with pytest.raises(RefusedError, match="'voucher' is not a product"):
        read_ticket(VOUCHER)
    with pytest.raises(RefusedError, match=r"legs\.1: kind: 'voucher' is not a kind of leg"):
        Trade.read(terms)


@pytest.mark.parametrize(
    ("product", "legs"),
    [("swap", [VoucherLeg]), ("voucher", [VoucherLeg, PaymentLeg]), ("voucher", [VoucherLeg, ReorderedVoucherLeg])],
)
def test_a_name_cannot_be_taken_twice_and_then_nothing_is_registered(product, legs):
    before = dict(TICKETS), dict(LEG_TYPES), dict(MODELS)

    with pytest.raises(ValueError, match="is registered already"):
        register({product: VoucherTicket}, legs)

    assert (dict(TICKETS), dict(LEG_TYPES), dict(MODELS)) == before


def test_a_leg_with_no_kind_of_its_own_cannot_be_registered():
    with pytest.raises(TypeError, match="needs a kind of its own"):
        register({}, [Leg])


def printed_by_a_new_process(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.strip()


def test_plain_swaps_do_not_load_the_other_families():
    program = (
        "import sys, lifecycle.close.day; from products.registry import leg_type, ticket_type; "
        "leg_type('overnight'); ticket_type('swap'); print('products.other_families' in sys.modules)"
    )
    assert printed_by_a_new_process(program) == "False"


@pytest.mark.parametrize(
    "question", ["list(TICKETS)", "len(LEG_TYPES)", "'swaption' in TICKETS", "MODELS.get('swaption')"]
)
def test_the_first_question_sees_every_family(question):
    program = f"from products.registry import *; first = {question}; list(TICKETS); print(first == ({question}))"
    assert printed_by_a_new_process(program) == "True"


def test_a_name_is_taken_before_its_family_has_loaded():
    with pytest.raises(subprocess.CalledProcessError) as failure:
        printed_by_a_new_process("from products.registry import *; register({'swaption': TICKETS['swap']})")
    assert "swaption is registered already" in failure.value.stderr
