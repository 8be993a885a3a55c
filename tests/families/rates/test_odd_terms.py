"""Whatever the terms, a trade is either refused or can be closed."""

from contextlib import suppress
from datetime import date, timedelta
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from products.core.dates.calendar import BusinessDayRule
from products.core.dates.day_count import DayCount
from products.core.dates.days import day_of, iso
from products.core.dates.schedule import Stub
from products.core.errors import RefusedError
from products.reference.catalogue import Reference
from tests.families.rates.valuing import HEADER, market, pricer
from tests.support.synthetic import write_csv
from valuation.market.curve import LogLinearCurve

one_of = st.sampled_from
AUGUST = [f"2025-08-{day:02}" for day in range(4, 29)]
ODD = Reference({("calendars", "ODD"): {"weekend": ["mon", "fri", "sun"], "holidays": AUGUST}})
INDICES = ["EUR-ESTR", *(f"EUR-EURIBOR-{tenor}" for tenor in ("1W", "1M", "3M", "6M", "12M"))]
RATES = one_of(["0", "3%", "-0.5%", "4.123456789%", "24%", "-100%", "1000%"])
LAGS, RULES = one_of([0, 1, 2, 5, 60]), one_of(get_args(BusinessDayRule))
CALENDARS = one_of(["EUTA", "ODD", "EVERYDAY", "ODD+JPTO"])
FREQUENCIES = one_of(["1D", "1W", "28D", "1M", "3M", "1Y", "99Y", "term"])
JUNK = one_of([None, "", [], {}, {"a": 1}, True, -1, 1e300, float("nan"), "1e99", "٣", "x" * 500, "9999-12-31", [[1]]])
ANY_LEG = {
    "calendar": CALENDARS,
    "business_day": RULES,
    "stub": one_of(get_args(Stub)),
    "payment_lag": LAGS,
}
FLOATING = {"spread": RATES, "gearing": one_of([0, -1, 1.5, 100]), "first_period_rate": RATES}
OVERNIGHT = {"lookback_days": LAGS, "lockout_days": LAGS, "averaging": one_of(["compounded", "weighted"])}
STUB_INDICES = one_of(["EUR-EURIBOR-1W EUR-EURIBOR-1M", "EUR-EURIBOR-12M EUR-EURIBOR-3M", "EUR-EURIBOR-1M"])
TERM = {"front_stub_index": STUB_INDICES, "back_stub_index": STUB_INDICES}


def some(draw, choices):
    names = draw(st.lists(one_of(sorted(choices)), max_size=5, unique=True))
    return {name: draw(choices[name]) for name in names}


@st.composite
def trades(draw, starts=("1980-01-01", "2025-02-25", "2025-07-28", "2099-11-20")):
    start = date.fromisoformat(draw(one_of(starts))) + timedelta(draw(st.integers(0, 40)))
    end = min(start + timedelta(draw(one_of([1, 2, 3, 7, 31, 91, 182, 400, 1500]))), date(2099, 12, 31))
    inside = st.dates(start, end).map(str)
    terms = {"direction": "pay", "start": str(start), "end": str(end), "notional": draw(one_of(["0.01", "5m", "1e13"]))}
    choices = ANY_LEG | {"first_regular": inside, "last_regular": inside, "roll": one_of(["eom", "imm", 1, 30])}
    choices["notional_steps"] = st.dictionaries(inside, one_of([0, "1m", "9m"]), max_size=3)
    if draw(st.integers(0, 3)) == 0:
        compounding = one_of(["none", "straight", "straight", "flat", "spread_exclusive"])
        terms |= {"payment_frequency": draw(one_of(["term", "1Y"])), "compounding": draw(compounding)}
    if draw(st.booleans()):
        product, convention, own = draw(
            one_of(
                [
                    ("swap", "EUR-ESTR-OIS", OVERNIGHT | {"lookback_days": LAGS}),
                    ("zero_coupon_swap", "EUR-ESTR-OIS", OVERNIGHT),
                    ("swap", "EUR-EURIBOR-6M", TERM | {"reset_frequency": one_of(["1W", "1M"])}),
                ]
            )
        )
        own = own | {"amortisation": one_of(["linear", "level_payment"]), "fixed_day_count": one_of(get_args(DayCount))}
        terms |= {"product": product, "convention": convention, "rate": draw(RATES), "frequency": draw(FREQUENCIES)}
        return terms | some(draw, choices) | some(draw, FLOATING | own)
    term = TERM | FLOATING | {"fixing_lag": LAGS, "fixing_calendar": CALENDARS}
    required, own = draw(
        one_of(
            [
                ({"kind": "fixed", "rate": "3%"}, {"rate": RATES, "final_exchange": st.booleans()}),
                ({"kind": "overnight", "index": "EUR-ESTR"}, OVERNIGHT | FLOATING),
                ({"kind": "overnight", "index": "EUR-ESTR", "lookback_days": 2, "observation_shift": True}, OVERNIGHT),
                ({"kind": "term", "index": "EUR-EURIBOR-3M"}, term),
                ({"kind": "term", "index": "EUR-EURIBOR-1M", "reset_frequency": "1M"}, FLOATING),
                ({"kind": "fra", "index": "EUR-EURIBOR-3M", "rate": "2%"}, term | {"discounting": st.just("afma")}),
            ]
        )
    )
    terms |= {"currency": "EUR", "calendar": "EUTA", "frequency": draw(FREQUENCIES)}
    terms |= {"day_count": draw(one_of(get_args(DayCount)))}
    choices |= {"start_business_day": RULES, "end_business_day": RULES, "payment_business_day": RULES}
    choices |= {"payment_calendar": CALENDARS, "periods_from": inside, "periods_until": inside}
    return {"legs": [terms | required | some(draw, choices) | some(draw, own)]}


FIXED = market(0, fixings={name: dict.fromkeys(range(3000, 48500), 0.02) for name in INDICES}, reference=ODD)


@settings(max_examples=400)
@given(trades(), st.integers(-5, 100))
def test_accepted_terms_give_finite_flows_values_and_events(trade, days_in):
    try:
        priced = pricer(trade, reference=ODD)
    except RefusedError:
        return
    day = day_of(trade.get("legs", [trade])[0]["start"]) + days_in
    curves = dict.fromkeys(INDICES, LogLinearCurve(day, np.array([day + 365]), np.array([-0.03])))
    on = market(day, reference=ODD, curves=curves).with_data(fixings=FIXED.snapshot.fixings)

    assert np.isfinite([priced.value(on).pv, priced.accrued(on), priced.outstanding(on)]).all()
    for leg_pricer, batch in priced.flows(on):
        assert (np.abs(batch.minor_units(ODD)) < 2**63).all()
        assert batch.start is None or (batch.start < batch.end).all()
        assert all(event.result for event in leg_pricer.events(on, 0, day))


@settings(max_examples=250)
@given(trades(), st.data())
def test_junk_in_any_field_is_refused_or_priced(trade, data):
    fields = trade.get("legs", [trade])[0]
    fields[data.draw(one_of(sorted(fields)))] = data.draw(JUNK)

    with suppress(RefusedError):
        assert len(pricer(trade, reference=ODD)) == 1


@pytest.mark.parametrize(("start", "close"), [("1980-01-01", "1980-02-20"), ("2025-07-28", "2025-09-09")])
def test_a_book_of_odd_trades_closes_with_nothing_blocked(sqlite_store, tmp_path, start, close):
    (tmp_path / "odd.toml").write_text(f'[calendars.ODD]\nweekend = ["mon", "fri", "sun"]\nholidays = {AUGUST}')
    sqlite_store.load_reference(tmp_path / "odd.toml")
    booked = []

    @settings(max_examples=40)
    @given(trades((start, "2099-11-20")))
    def book(trade):
        with suppress(RefusedError):
            booked.extend(sqlite_store.book(HEADER | trade | {"trade_id": len(booked), "trade_date": start}).booked)

    book()
    days = ODD.calendar("EUTA").open_days
    days = days[(days >= max(day_of(start) - 200, day_of("1980-01-01"))) & (days <= day_of(close) + 1)]
    rows = [(iso(day), name, "2%") for day in days for name in INDICES]
    sqlite_store.load_fixings(write_csv(tmp_path / "fixings.csv", "date,index,value", rows))
    quotes = [*((name, "DEP:1Y", "2%") for name in INDICES), ("EURUSD", "spot", 1.1)]
    rows = [(iso(day), *quote) for day in days[-2:] for quote in quotes]
    sqlite_store.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", rows))

    sqlite_store.eod(iso(days[-1]), from_date=close)

    assert len(booked) > 10
    # Only a fixing from before the supported dates can be missing.
    blocked = sqlite_store.report("exceptions").query("kind != 'no_convexity'")
    assert [text for text in blocked.message if "fixing for 1979" not in text] == []
    assert not sqlite_store.report("cashflows").empty
