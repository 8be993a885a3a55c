"""Contract dates, final prices and model prices, beside QuantLib and the exchanges' rules."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import date_of, iso
from products.core.errors import RefusedError
from products.families.futures.contracts import FuturesContract
from tests.families.rates.valuing import SHIPPED, market, priced, terms_of
from valuation.families.futures.prices import model_price
from valuation.market.settings import CurveSetting, CurveSettings

DEAL = {"product": "future", "trade_date": "2025-03-13", "contract": "SR3:2025-06", "direction": "buy"}
DEAL |= {"quantity": 10, "trade_price": "95.9"}


def ql_date(day):
    return ql.Date.from_date(date_of(day))


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("SR3:2024-03", "2024-03-20 2024-06-19 2024-06-18 2024-06-20"),  # it ends on Juneteenth
        ("SR1:2025-05", "2025-05-01 2025-06-01 2025-05-30 2025-06-02"),
        ("SO3:2025-12", "2025-12-17 2026-03-18 2026-03-17 2026-03-18"),
        ("EON:2025-12", "2025-12-01 2026-01-01 2025-12-31 2026-01-02"),
        ("ICE-EURIBOR:2025-06", "2025-06-18 2025-09-18 2025-06-16 2025-06-16"),
        ("ICE-EURIBOR:2022-04", "2022-04-20 2022-07-20 2022-04-14 2022-04-14"),  # over Easter
    ],
)
def test_the_period_the_last_trading_day_and_the_final_day(name, dates):
    found = FuturesContract(name, SHIPPED)
    assert [iso(day) for day in (found.start, found.end, found.last_trading_day, found.final_day)] == dates.split()


@pytest.mark.parametrize("month", ["2025-04", "2025-07", "2025-10"])
@pytest.mark.parametrize(
    ("symbol", "index"),
    [("SR3", ql.Sofr), ("SR1", ql.Sofr), ("SO3", ql.Sonia), ("SOA", ql.Sonia), ("ER3", ql.Estr), ("EON", ql.Estr)],
)
def test_prices_before_during_and_after_the_period_agree_with_quantlib(symbol, index, month):
    contract = FuturesContract(f"{symbol}:{month}", SHIPPED)
    name, rules = contract.rules.index, contract.rules
    rates = {int(day): round(0.04 + 0.002 * math.sin(day / 5), 6) for day in contract.fixing_days}
    averaging = ql.RateAveraging.Compound if rules.method == "compounded" else ql.RateAveraging.Simple
    for today in (contract.start - 28, int(contract.fixing_days[9]), contract.final_day):
        on = market(today, {name: {"DEP:1Y": 0.035}}, {name: rates})
        ql.Settings.instance().evaluationDate = ql_date(today)
        far = today + 300
        curve = ql.DiscountCurve(
            [ql_date(today), ql_date(far)], [1, *on.curve(name).discount(np.array([far]))], ql.Actual360()
        )
        theirs = index(ql.YieldTermStructureHandle(curve))
        theirs.clearFixings()
        for day in (day for day in rates if day < today):
            theirs.addFixing(ql_date(day), rates[day])
        future = ql.OvernightIndexFuture(
            theirs, ql_date(contract.start), ql_date(contract.end), ql.QuoteHandle(), averaging
        )
        if today == contract.final_day:
            # QuantLib values an expired future at nothing, so it is asked on the last day, with every fixing.
            ql.Settings.instance().evaluationDate = ql_date(contract.end)
            coupon = ql.OvernightIndexedCoupon(
                ql_date(contract.end),
                1,
                ql_date(contract.start),
                ql_date(contract.end),
                theirs,
                averagingMethod=averaging,
            )
            ours = contract.final_price(np.array(list(rates.values())))
            # Half of the last place, and at most half of the eighth place of each of some 64 daily factors.
            allowed = 0.5 * 10.0**-rules.price_decimals + (64 * 0.5e-8 * 400 if rules.factor_decimals else 0)
            assert abs(ours - (100 - 100 * coupon.rate())) <= allowed
            assert ours == round(ours, rules.price_decimals)
        else:
            assert model_price(contract, on)[0] == pytest.approx(future.NPV(), abs=1e-9)
        theirs.clearFixings()


@pytest.mark.parametrize(
    ("name", "rate", "price"),
    [
        ("ICE-EURIBOR:2025-06", 0.045225, 95.478),  # the exchange's own example
        ("SR1:2025-06", 0.043125, 95.687),
        ("SOA:2025-06", 0.0431245, 95.6875),
        ("EON:2025-06", 0.0201245, 97.9876),
        ("EON:2025-06", -0.0051245, 100.5125),
        # By hand: 52 days of one day and 13 of three, with factors of 1.00005556 and 1.00016667.
        ("ER3:2025-06", 0.02, round(100 - (1.00005556**52 * 1.00016667**13 - 1) * 36000 / 91, 5)),
    ],
)
def test_a_final_rate_is_rounded_by_its_exchanges_rule(name, rate, price):
    contract = FuturesContract(name, SHIPPED)
    assert contract.final_price(np.full(len(contract.fixing_days), rate)) == price


def test_a_period_that_starts_on_a_holiday_takes_the_fixing_before_it():
    contract = FuturesContract("SR3:2024-06", SHIPPED)
    assert (date_of(contract.fixing_days[0]), contract.weights[0], contract.weights.sum()) == (date(2024, 6, 18), 1, 91)


@pytest.mark.parametrize("volatility", [0, 0.012])
@pytest.mark.parametrize(("symbol", "index"), [("SR3", "USD-SOFR"), ("ICE-EURIBOR", "EUR-EURIBOR-3M")])
def test_a_curve_gives_back_its_own_futures_quote(symbol, index, volatility):
    on = market("2025-03-13", {index: {"DEP:3M": 0.04, "FUT:2028-09": 96.125}})
    on = replace(on, settings=CurveSettings(((index, CurveSetting("log_linear", volatility)),)))
    row = priced(DEAL | {"contract": f"{symbol}:2028-09", "trade_price": 96}, on)
    assert (row["fair_price"], row["pv"]) == pytest.approx((96.125, 10 * 12.5 * 25), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"contract": "SR3"}, "Name the contract by its month"),
        ({"contract": "SR5:2025-06"}, "is not among the series"),
        ({"contract": "SR3:2024-09"}, "last trades on 2024-12-17"),
        ({"quantity": "2.5"}, "not a number of contracts"),
        ({"quantity": "1m"}, "not a number of contracts"),
        ({"trade_price": "4.1"}, "not a futures price"),
    ],
)
def test_a_wrong_ticket_is_refused(change, message):
    with pytest.raises(RefusedError, match=message):
        terms_of(DEAL | change)
