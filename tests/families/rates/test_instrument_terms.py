import pytest

from products.reference.catalogue import Reference
from products.registry import read_ticket

HEADER = {"trade_id": "5Y", "trade_date": "2025-03-18", "counterparty": "5Y", "book": "5Y"}


@pytest.mark.parametrize(
    "terms",
    [
        {"product": "swap", "convention": "USD-SOFR-OIS", "rate": "4%"},
        {"product": "swap", "convention": "EUR-EURIBOR-6M", "rate": "-0.2%"},
        {"product": "basis_swap", "convention": "EUR-EURIBOR-3M-6M", "spread": "8bp"},
        {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY-MTM", "spread": "-9bp", "fx_rate": 1},
    ],
)
def test_a_curves_instrument_has_the_terms_of_the_same_trade_when_booked(terms):
    ticket = read_ticket(HEADER | {"direction": "receive", "notional": "1m", "end": "5Y"} | terms)

    assert ticket.instrument_terms(Reference()) == ticket.trade(Reference()).written()
