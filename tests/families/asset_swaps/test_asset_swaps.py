"""Asset swaps beside QuantLib and Flavell (Swaps and Other Derivatives, 2nd edition, 5.1 to 5.3 and 6.3)."""

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import date_of, day_of, days_of, iso
from products.core.errors import RefusedError
from tests.families.credit.test_published_figures import example
from tests.families.rates.textbook import SPOT, Case, market_on
from tests.families.rates.valuing import flows, market, priced, terms_of
from tests.support.synthetic import write_csv
from valuation.portfolio.forward_valuing import Funding

PACKAGE = {"product": "asset_swap", "package": "par", "direction": "pay", "notional": "10m", "bond": "ACME-30"}
PACKAGE |= {"trade_date": "2025-03-13", "convention": "EUR-EURIBOR-6M", "spread": "100bp", "initial_price": "103.25"}
PACKAGE |= {"bond_maturity": "2030-06-15", "coupon_rate": "4%", "coupon_frequency": "1Y"}
PACKAGE |= {"coupon_day_count": "ACT/ACT ICMA"}
TEXTBOOK = PACKAGE | {"trade_date": "2008-02-04", "convention": "ANNUAL", "start": SPOT, "frequency": "3M"}


def test_the_margins_of_flavells_three_packages(shared):
    case = Case(shared, "rates_and_markets", "asset_swap_margins")
    on = market_on(case.curve(), day="2008-02-04")
    bond = {"bond_maturity": "2013-01-10", "coupon_rate": "10.25%", "coupon_frequency": "6M", "dirty_price": "95.93"}
    par = {name: value for name, value in (TEXTBOOK | bond).items() if name != "initial_price"}
    # The counterparty funds the package, so it borrows whenever the investor's balance is positive.
    reduced = priced(par | {"package_price": 90}, on, Funding(0.005, 0))

    case.check(
        par_margin_bp=1e4 * priced(par, on)["fair_spread"],
        regular_maturity_margin_bp=1e4 * priced(par | {"package": "par_maturity"}, on)["fair_spread"],
        reduced_principal_margin_bp=1e4 * reduced["fair_spread"],
        reduced_principal_forward_valued_bp=1e4 * reduced["funded_fair_spread"],
    )


def test_flavells_spreads_over_a_cds_schedule(shared):
    case = Case(shared, "amortising_credit_fx_options", "flavell-6.3-asset-swap-spread")
    bond = {"bond_maturity": "2013-07-23", "coupon_rate": "5.25%", "initial_price": "96.375"}
    # A day before settlement, the upfront amount is still to come.
    on = market_on(example(shared, "flavell-6.3-asset-swap-spread")[2], day="2008-02-05")
    row = priced(TEXTBOOK | bond | {"package": "par_maturity", "end": "2013-03-20"}, on)

    case.check(
        dirty_price_less_pv=row["dirty_price"] - row["riskless_price"],
        annuity=(row["riskless_price"] - row["dirty_price"]) / 100 / row["fair_spread"],
        asset_swap_spread_bp=1e4 * row["fair_spread"],
        z_spread_bp=1e4 * row["z_spread"],
    )


@pytest.mark.parametrize("package", ["par", "proceeds"])
@pytest.mark.parametrize("price", [88.5, 103.25])
def test_the_margin_and_z_spread_agree_with_quantlib(package, price):
    today, start, maturity = ql.Date(13, 3, 2025), ql.Date(17, 3, 2025), ql.Date(17, 9, 2030)
    ql.Settings.instance().evaluationDate = today
    quotes = {"EUR-ESTR": {"1Y": 0.02, "6Y": 0.025}, "EUR-EURIBOR-6M": {"6M": 0.023, "6Y": 0.028}}
    on = market("2025-03-13", quotes, {"EUR-EURIBOR-6M": {day_of("2025-03-13"): 0.023}})
    days = np.arange(on.day, day_of("2031-06-01"))
    dates = [ql.Date.from_date(date_of(day)) for day in days]
    discount, forward = (
        ql.DiscountCurve(dates, on.curve(name).discount(days).tolist(), ql.Actual360()) for name in quotes
    )
    rule = ql.TARGET(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    coupons = ql.Schedule(ql.Date(17, 9, 2024), maturity, ql.Period("1Y"), *rule)
    bond = ql.FixedRateBond(2, 100, coupons, [0.04], ql.ActualActual(ql.ActualActual.ISMA))
    rolls = ql.Schedule(
        start, maturity, ql.Period("6M"), rule[0], ql.ModifiedFollowing, ql.ModifiedFollowing, *rule[3:]
    )
    index = ql.Euribor6M(ql.YieldTermStructureHandle(forward))
    index.addFixing(today, 0.023, True)
    ql.IborCoupon.createIndexedCoupons()
    try:
        swap = ql.AssetSwap(True, bond, price, index, 0.01, rolls, ql.Actual360(), package == "par")
        swap.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(discount)))
        margin = swap.fairSpread()
    finally:
        ql.IborCoupon.createAtParCoupons()
        index.clearFixings()
    clean = ql.BondPrice(price, ql.BondPrice.Clean)
    z_spread = ql.BondFunctions.zSpread(bond, clean, discount, ql.Actual360(), ql.Continuous, ql.Annual)

    row = priced(PACKAGE | {"package": package, "initial_price": price, "bond_maturity": "2030-09-17"}, on)

    assert (row["fair_spread"], row["z_spread"]) == pytest.approx((margin, z_spread), abs=1e-9)


def test_the_cash_of_each_package():
    on = market("2025-03-13")

    def cash(**changes):
        legs = flows(PACKAGE | changes, on)
        return legs, [(iso(leg.pay[0]), leg.amount[0]) for leg in legs[2:]]

    # 275 days of the year's 365 have accrued: 301,369.86.
    (coupons, *_), single = cash(redemption=102)
    assert single == [("2025-03-17", 626_369.86), ("2030-06-17", -200_000)]
    assert (coupons.pay[0], coupons.amount[0]) == (day_of("2025-06-16"), -400_000)
    (_, floating), single = cash(package="proceeds")
    assert (floating.notional[0], single) == (10_626_369.86, [])
    assert cash(package="par_maturity")[0][1].end[-1] == days_of(["2031-03-17"])[0]
    # In a long first period: 75 days of one notional year's 366, and 275 of the next's 365.
    (coupons, *_), single = cash(issue_date="2024-04-01", first_coupon_date="2025-06-15", direction="receive")
    assert single == [("2025-03-17", -round(325_000 + 400_000 * (75 / 366 + 275 / 365), 2))]
    assert coupons.amount[0] == pytest.approx(400_000 * (1 + 75 / 366))


def test_the_swap_goes_on_when_the_issuer_defaults_and_can_be_changed(sqlite_store, tmp_path):
    book, terms = sqlite_store, {"trade_id": "A", "counterparty": "BANK-A", "book": "B", "convention": "USD-SOFR-OIS"}
    quotes = [(day, "USD-SOFR", "5Y", "4%") for day in ("2025-03-13", "2025-03-14")]
    book.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", quotes))
    book.book(PACKAGE | terms)
    book.eod("2025-03-13")
    before = book.report("cashflows")
    book.load_notices([{"date": "2025-03-14", "subject": "ACME-30", "type": "default", "price": "30"}])
    book.eod("2025-03-14")

    assert book.report("cashflows")["pay_date"].tolist() == before["pay_date"].tolist()
    assert book.report("pnl")["credit_events"].sum() == 0
    assert str(book.report("trades")["start"][0])[:10] == "2025-03-17"

    book.amend("A", {"spread": "120bp"}, effective="2026-06-15", reason="Agreed")
    book.terminate("A", date="2025-03-20", notional="4m", reason="Agreed")
    assert book.report("cashflows").query("leg == 1")["amount"].astype(float).tolist() == [-240_000] * 6


def test_a_package_that_outlives_its_bond_can_still_be_changed(sqlite_store):
    book, terms = sqlite_store, {"trade_id": "A", "counterparty": "BANK-A", "book": "B", "package": "par_maturity"}
    book.book(PACKAGE | terms | {"bond_maturity": "2025-06-16", "package_price": 90})

    ended = book.terminate("A", date="2025-07-01", notional="3m", reason="Agreed")
    book.novate("A", to="BANK-B", date="2025-07-02", notional="2m", reason="Agreed")

    assert book.report("trades", date="2025-06-13")["outstanding"][0] == 10e6
    assert book.report("trades", date="2025-07-02")["outstanding"].tolist() == [4e6, 2e6]
    repaid = book.report("cashflows").query("kind == 'principal' and leg < 3")
    assert repaid["amount"].astype(float).tolist() == [-10e6, 4e6, 2e6]
    assert "principal of EUR 9,000,000.00 due 2026-03-17" in "".join(ended.warnings)


def test_one_principal_cannot_be_amended_without_the_other(sqlite_store):
    sqlite_store.book(PACKAGE | {"trade_id": "A", "counterparty": "BANK-A", "book": "B", "package": "proceeds"})

    # A floating period is still to start, but no coupon period is.
    with pytest.raises(RefusedError, match="Use terminate or increase"):
        sqlite_store.amend("A", {"notional": "5m"}, effective="2029-09-03", reason="Agreed")
    sqlite_store.amend("A", {"spread": "120bp"}, effective="2029-09-03", reason="Agreed")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dirty_price": "104"}, "not both"),
        ({"initial_price": "1.0325"}, "per 100"),
        ({"end": "3Y"}, "ends with its bond"),
        ({"bond_maturity": "2025-03-17"}, "must be after the start"),
        ({"package": "proceeds", "package_price": 90}, "costs the bond's dirty price"),
        ({"convention": "USD-CDS"}, "gives no floating rate"),
        ({"coupon_frequency": "term"}, "from 1M to 1Y"),
    ],
)
def test_a_wrong_ticket_is_refused(change, message):
    with pytest.raises(RefusedError, match=message):
        terms_of(PACKAGE | change)
