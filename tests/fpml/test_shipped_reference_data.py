"""The shipped indices and further calendars, against QuantLib's."""

from datetime import date

import pytest
import QuantLib as ql

from products.core.dates.days import day_of
from tests.families.rates.valuing import SHIPPED

TERM = {
    **{f"{currency}-LIBOR": getattr(ql, f"{currency}Libor") for currency in ("USD", "GBP", "EUR", "CHF", "JPY")},
    **{"EUR-EURIBOR": ql.Euribor, "AUD-BBSW": ql.Bbsw, "CAD-CDOR": ql.Cdor, "NZD-BKBM": ql.Bkbm},
    **{"CZK-PRIBOR": ql.Pribor, "NOK-NIBOR": ql.Nibor, "PLN-WIBOR": ql.Wibor, "ZAR-JIBAR": ql.Jibar},
    **{"JPY-TIBOR": ql.Tibor, "THB-THBFIX": ql.THBFIX},
}
OVERNIGHT = {
    **{"USD-SOFR": ql.Sofr, "USD-FEDFUNDS": ql.FedFunds, "EUR-ESTR": ql.Estr, "EUR-EONIA": ql.Eonia},
    **{"GBP-SONIA": ql.Sonia, "JPY-TONA": ql.Tonar, "CHF-SARON": ql.Saron, "CAD-CORRA": ql.Corra},
    **{"AUD-AONIA": ql.Aonia, "DKK-DESTR": ql.Destr, "KRW-KOFR": ql.Kofr, "NZD-NZIONA": ql.Nzocr},
    **{"SEK-SWESTR": ql.Swestr, "ZAR-ZARONIA": ql.Zaronia},
}
PEERS = {f"{name}-3M": peer(ql.Period("3M")) for name, peer in TERM.items()} | {n: p() for n, p in OVERNIGHT.items()}


def differences(name, peer, first, last):
    """The days on which only ours is open, and those on which only ours is closed."""
    is_open = SHIPPED.calendar(name).is_open
    days = map(date.fromordinal, range(date(first, 1, 1).toordinal(), date(last + 1, 1, 1).toordinal()))
    found = [day for day in days if is_open[day_of(day)] != peer.isBusinessDay(ql.Date.from_date(day))]
    return [[str(day) for day in found if is_open[day_of(day)] == state] for state in (True, False)]


@pytest.mark.parametrize("name", PEERS)
def test_an_index_counts_and_fixes_as_quantlib_s_does(name):
    ours, peer = SHIPPED.index(name), PEERS[name]
    basis = round(1 / peer.dayCounter().yearFraction(ql.Date(1, 1, 2024), ql.Date(2, 1, 2024)))

    assert (ours.currency, ours.basis, ours.fixing_lag) == (peer.currency().code(), basis, peer.fixingDays())
    if ours.tenor and name != "JPY-TIBOR-3M":  # Strata has the month-end rule for Tibor, and QuantLib does not
        assert ours.end_of_month == peer.endOfMonth()
    if name == "EUR-LIBOR-3M":  # ours has the days in which its lag is counted, and not London's
        assert ours.calendar == "EUTA"
    else:
        auckland = ["2024-01-29"] if ours.currency == "NZD" else []
        assert differences(ours.calendar, peer.fixingCalendar(), 2024, 2024) == [[], auckland]


@pytest.mark.parametrize(
    ("centre", "peer", "last", "also_closed"),
    [
        ("NYFD", ql.UnitedStates(ql.UnitedStates.FederalReserve), 2030, []),
        ("NYSE", ql.UnitedStates(ql.UnitedStates.NYSE), 2030, []),
        ("NZAU", ql.NewZealand(ql.NewZealand.Auckland), 2030, []),
        ("KRSE", ql.SouthKorea(ql.SouthKorea.Settlement), 2024, ["2016-05-06", "2017-10-02"]),
        ("THBA", ql.Thailand(), 2024, ["2017-01-03", "2018-01-02"]),
        ("ZAJO", ql.SouthAfrica(), 2030, ["2016-12-27", "2019-05-08"]),
    ],
)
def test_a_further_centre_differs_only_on_known_days(centre, peer, last, also_closed):
    assert differences(centre, peer, 2015, last) == [[], also_closed]


@pytest.mark.parametrize(
    ("centre", "peer"),
    [
        *[("ATVI", ql.Austria()), ("CHGE", ql.Switzerland()), ("HKHK", ql.HongKong()), ("HUBU", ql.Hungary())],
        *[("ITMI", ql.Italy()), ("ITRO", ql.Italy()), ("SGSI", ql.Singapore())],
    ],
)
def test_a_centre_with_local_holidays_keeps_all_of_its_country_s(centre, peer):
    assert differences(centre, peer, 2015, 2024)[0] == []
