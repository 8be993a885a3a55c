"""The periods that a ticket gets when it does not spell them out."""

import pytest

from products.core.errors import RefusedError
from tests.families.underlyings.series_world import COMMODITY, EQUITY, cash, market, pricer


@pytest.mark.parametrize(
    "dates", [("2025-04-15", "2025-10-15"), ("2025-04-01", "2025-08-29"), ("2025-01-31", "3M")], ids=str
)
def test_a_commodity_swap_gets_no_stub_unasked(dates):
    with pytest.raises(RefusedError, match=r"end: .* give stub or roll"):
        pricer(COMMODITY | dict(zip(("start", "end"), dates, strict=True)))


@pytest.mark.parametrize(
    ("terms", "periods"),
    [
        ({"start": "2025-04-15", "end": "2025-10-14"}, 6),
        ({"start": "2025-04-15", "end": "2025-10-15", "stub": "long_back"}, 6),
        ({"end": "2025-08-29", "roll": 1}, 5),
        ({"start": "2025-04-15", "end": "2025-04-30"}, 1),
    ],
)
def test_a_commodity_swap_settles_its_quantity_once_a_period(terms, periods):
    assert list(cash(market("2025-12-01", OIL=70.0), COMMODITY | terms).values()) == ["2000.00"] * periods


@pytest.mark.parametrize(
    ("terms", "frequency"),
    [
        ({"convention": "EUR-EURIBOR-6M"}, "6M"),
        ({"convention": "EUR-EURIBOR-1M"}, "1M"),
        ({"convention": "EUR-EURIBOR-6M", "frequency": "3M"}, "3M"),
        ({"convention": "EUR-EURIBOR-6M", "rate": "3%"}, "3M"),
        ({"underlying": "SHARE"}, "3M"),
    ],
)
def test_an_equity_swap_pays_a_term_rate_at_its_tenor(terms, frequency):
    legs = pricer(EQUITY | {"underlying": "AKTIE", "end": "1Y"} | terms).pricers
    assert [leg.style.frequency for leg in legs] == [frequency] * 2
