"""Half of two euro loans, from 15 January 2025. Its periods have 90, 91 and 92 days."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

import pytest

import swapbook
from products.core.errors import RefusedError
from tests.closing.desk import WHY, Desk, on_sqlite_only
from tests.support.synthetic import write_csv

FACILITY = """
[facilities.F]
currency = "EUR"
borrower = "ACME"
commitment = "10m"
prepayment_order = "highest_rate_first"
"""
LOAN = """
[loans.{}]
facility = "F"
start = 2025-01-15
end = 2026-01-15
frequency = "3M"
"""
FIXED = LOAN.format("A") + 'amount = "6m"\nrate = "6%"\nday_count = "30/360"\nrepayment = "annuity"\n'
FLOATING = LOAN.format("B") + 'amount = "2m"\nindex = "EUR-EURIBOR-3M"\nspread = "3%"\n'
FLOATING += 'day_count = "ACT/360"\nrepayment = "bullet"\n'
TICKET = {"trade_id": "T", "trade_date": "2025-01-13", "counterparty": "BANK-A", "book": "LOANS", "product": "loan_trs"}
TICKET |= {"convention": "EUR-EURIBOR-3M", "direction": "receive", "facility": "F", "share": "50%", "end": "1Y"}
TICKET |= {"initial_price": 98, "frequency": "3M", "funding_base": "market_value", "spread": "1%"}
QUOTES = {
    "EUR-ESTR": {"2Y": "2.5%"},
    "EUR-EURIBOR-3M": {"2Y": "2.7%"},
    "CDS:ACME": {"3Y": "200bp", "recovery": "40%"},
    "HW:EUR-ESTR": {"mean_reversion": "3%", "sigma": "80bp"},
    "PREPAY:F": {"alpha1": "2%", "alpha2": "30%", "alpha3": -200, "alpha4": 2, "refinancing_spread": "3%"},
}
FIRST_QUARTER = (
    ("2025-02-14", "B", "drawdown", 1_000_000, ""),
    ("2025-03-17", "F", "prepayment", 1_000_000, ""),
    ("2025-04-15", "A", "price", "", 99),
    ("2025-04-15", "F", "price", "", 97),
)
LATER = (
    ("2025-05-15", "B", "repayment", "", ""),
    ("2025-07-15", "A", "price", "", "96.5"),
    ("2025-08-14", "F", "default", "", ""),
    ("2025-09-01", "F", "price", "", 35),
)


class LoanDesk(Desk):
    def define(self, text, **correction):
        (self.folder / "loans.toml").write_text(text)
        return self.store.load_reference(self.folder / "loans.toml", **correction)

    def notify(self, *rows, **correction):
        path = write_csv(self.folder / "notices.csv", "date,subject,type,amount,price", rows)
        self.store.load_notices(path, **correction)

    def close(self, date, changes=None):
        curves = {name: values | (changes or {}).get(name, {}) for name, values in QUOTES.items()}
        self.quote(*((date, name, *quote) for name, values in curves.items() for quote in values.items() if quote[1]))
        self.store.eod(date)

    def exceptions(self):
        return " ".join(row["message"] for row in self.rows("exceptions"))

    def cash(self, trade="T"):
        found = Counter()
        for row in self.rows("cashflows", trade=trade):
            if row["status"] == "paid":
                found[row["pay_date"][5:], row["kind"]] += row["amount"]
        return dict(found)


@pytest.fixture
def desk(db, tmp_path):
    with swapbook.init(db, base_currency="EUR", user="tester") as store:
        desk = LoanDesk(store, tmp_path)
        desk.define(FACILITY + FIXED + FLOATING)
        store.set_model("loan_trs", paths=256, date="2025-01-01", **WHY)  # no expected value here rests on the paths
        desk.fix(*((day, "EUR-EURIBOR-3M", rate) for day, rate in FIXINGS.items()))
        store.book([TICKET])
        yield desk


FIXINGS = {"2025-01-13": "3%", "2025-04-11": "2%", "2025-07-11": "-1.5%"}


def half(*amounts):
    return sum(
        (Decimal(f"{amount / 2:.7f}").quantize(Decimal("0.01"), ROUND_HALF_UP) for amount in amounts), Decimal(0)
    )


# A's level payments at 1.5% a quarter: 5m over four quarters, and what is left over three.
APRIL, JULY = 1_222_223.93, 1_240_557.29
SECOND, THIRD = 5e6 - APRIL, 5e6 - APRIL - JULY
FIRST_CASH = {
    ("03-17", "repayment_gain"): half(1e6 * 0.02),
    ("04-15", "repayment_gain"): half(APRIL * 0.02),
    ("04-15", "loan_interest"): half((6e6 * 62 + 5e6 * 28) * 0.06 / 360, (2e6 * 90 + 1e6 * 60) * 0.06 / 360),
    ("04-15", "price_return"): half(SECOND * 0.01, 3e6 * 0.97 - 2e6 * 0.98 - 1e6),
    ("04-15", "funding"): half(-(0.98 * (8e6 * 90 - 1e6 * 29) + 1e6 * 60) * 0.04 / 360),
}
LATER_CASH = {
    ("05-15", "repayment_gain"): half(3e6 * 0.03),
    ("07-15", "repayment_gain"): half(JULY * 0.01),
    ("07-15", "loan_interest"): half(SECOND * 0.015, 3e6 * 30 * 0.05 / 360),
    ("07-15", "price_return"): half(THIRD * -0.025),
    ("07-15", "funding"): half(-(SECOND * 0.99 * 91 + 3e6 * 0.97 * 30) * 0.03 / 360),
    ("09-01", "default_loss"): half(THIRD * (0.35 - 0.965)),
    ("10-15", "funding"): half(THIRD * 0.965 * 30 * 0.005 / 360),
}


@on_sqlite_only
def test_a_life_worked_by_hand(desk):
    desk.notify(*FIRST_QUARTER, *LATER)
    total = 0.0
    for date in ("2025-01-13", "2025-03-17", "2025-04-15", "2025-08-13", "2025-08-14", "2025-09-01", "2025-10-15"):
        desk.close(date)
        causes = desk.causes("T")
        total += desk.by_trade("pnl")["T"]["total"]
        if date == "2025-08-13":
            jump = desk.rows("risk", measure="default")[0]["jump_to_default"]
        if date == "2025-08-14":
            assert causes["credit_events"] == pytest.approx(jump, rel=1e-3)
            assert "A defaulted on 2025-08-14, and has no recovery price" in desk.exceptions()
            assert desk.flows("default_loss")[0]["amount"] == half(THIRD * (0.4 - 0.965))
        if date == "2025-03-17":
            earned = (6e6 * 62 + 2e6 * 61 + 1e6 * 31) * 0.06 - (0.98 * 8e6 * 61 + 1e6 * 31) * 0.04
            assert desk.by_trade("marks")["T"]["accrued"] == pytest.approx(earned / 360 / 2)
            lineage = desk.store.audit_lineage("T").set_index(["section", "name"]).sort_index().value
            assert {("determination", "prepayment"), ("fixing", "EUR-EURIBOR-3M")} <= set(lineage.index)
            assert lineage["recomputed", "pv"].item() == pytest.approx(lineage["mark", "pv"].item(), abs=1e-6)

    assert desk.cash() == FIRST_CASH | LATER_CASH
    assert total == pytest.approx(float(desk.paid()), abs=1e-4)
    fired = {(row["effective_date"][5:], row["type"]) for row in desk.rows("events") if row["trade_id"] == "T"}
    assert {event for event in fired if event[1] not in ("booking", "payment")} == {
        *((day, "reset") for day in ("01-13", "04-11", "07-11")),
        *((day, "amortisation") for day in ("04-15", "07-15")),
        *((day, "price_reset") for day in ("04-15", "07-15", "09-01")),
        *(("02-14", "drawdown"), ("03-17", "prepayment"), ("05-15", "repayment"), ("08-14", "default")),
    }
    assert desk.store.audit_verify().is_intact


@on_sqlite_only
def test_a_reset_waits_for_its_price_and_a_corrected_one_adjusts_the_cash(desk):
    desk.notify(*FIRST_QUARTER[:2])
    desk.close("2025-04-15")

    assert "no price of A for 2025-04-15. Load the agreed price with 'swapbook load notices'" in desk.exceptions()
    assert desk.cash().keys() == {("03-17", "repayment_gain")}
    assert 99 < next(row["value"] for row in desk.rows("figures") if row["figure"] == "clean_price:A") < 102

    desk.notify(("2025-04-15", "A", "price", "", 90), FIRST_QUARTER[3])
    desk.fix(("2025-01-13", "EUR-EURIBOR-3M", "3.1%"), correct=True, **WHY)
    desk.close("2025-04-16")
    desk.fix(("2025-01-13", "EUR-EURIBOR-3M", "3%"), correct=True, **WHY)
    desk.notify(FIRST_QUARTER[2], correct=True, **WHY)
    desk.close("2025-04-17", {"PREPAY:F": {"alpha1": "9%"}, "HW:EUR-ESTR": {"sigma": "120bp"}})

    assert desk.paid() == sum(FIRST_CASH.values())
    assert desk.cash()["04-15", "price_return"] == half(SECOND * -0.08, -50_000)
    assert desk.causes("T").keys() >= {"corrections", "other_market", "volatility"}


@on_sqlite_only
def test_carry_passes_over_a_reset_at_the_models_price_and_pays_nothing_on_it(desk):
    desk.notify(*FIRST_QUARTER[:2])
    desk.close("2025-04-14")
    theta = desk.rows("risk", measure="theta")[0]["theta"]
    desk.store.sweep("2025-04-15")
    assert desk.paid(date="2025-04-15") == FIRST_CASH["03-17", "repayment_gain"]

    desk.notify(*FIRST_QUARTER[2:])
    desk.close("2025-04-15")

    assert 0 < theta < 4e6 * 0.06 / 360  # a day's interest, so the reset's cash leaves the mark with no jump
    assert desk.causes("T")["carry"] == pytest.approx(theta, abs=20)


def test_cash_that_is_fixed_needs_no_model_and_a_floating_loan_needs_none_at_all(desk):
    desk.define(FACILITY.replace(".F]", ".G]") + FLOATING.replace(".B]", ".C]").replace('"F"', '"G"'))
    desk.store.book([TICKET | {"trade_id": "U", "facility": "G", "funding_base": "balance", "direction": "pay"}])
    desk.notify(*FIRST_QUARTER, ("2025-04-15", "C", "price", "", 97), ("2025-03-17", "C", "balance", 1_500_000, ""))
    desk.close("2025-04-15", {"HW:EUR-ESTR": {"sigma": None}, "PREPAY:F": {"alpha4": None}})

    assert {trade: row["status"] for trade, row in desk.by_trade("marks").items()} == {"T": "blocked", "U": "valued"}
    assert "no PREPAY:F alpha4 quotes" in desk.exceptions()
    assert desk.cash() == FIRST_CASH
    assert desk.cash("U")["04-15", "funding"] == half((2e6 * 90 - 5e5 * 29) * 0.04 / 360)


@on_sqlite_only
def test_it_is_terminated_novated_amended_and_cancelled(desk):
    store = desk.store
    desk.notify(*FIRST_QUARTER)
    desk.close("2025-03-17")
    store.terminate("T", date="2025-03-18", notional=1_000_000, fee=5000, **WHY)
    store.novate("T", to="BANK-B", date="2025-03-19", notional=1_000_000, new_trade_id="N", **WHY)
    with pytest.raises(RefusedError, match="cannot change from a date"):
        store.amend("T", {"spread": "2%"}, effective="2025-04-15", **WHY)
    desk.close("2025-04-15")

    funding = FIRST_CASH["04-15", "funding"]
    assert desk.cash()["04-15", "funding"] == pytest.approx(funding / 2, abs=Decimal("0.01"))
    assert desk.cash("N")["04-15", "funding"] == pytest.approx(funding / 4, abs=Decimal("0.01"))
    assert ("03-17", "repayment_gain") not in desk.cash("N") and "amendments" in desk.causes("T")

    store.amend("T", {"initial_price": 99}, **WHY)
    store.terminate("N", date="2025-04-16", **WHY)
    desk.close("2025-07-15")
    assert desk.by_trade("marks")["N"]["pv"] == 0 and desk.by_trade("marks")["T"]["status"] == "stale"
    store.cancel("T", **WHY)
    desk.close("2025-07-16")
    assert desk.paid(trade="T") == 0


@on_sqlite_only
@pytest.mark.parametrize(
    ("notice", "message"),
    [
        (("B", "drawdown", 2_000_001), "F would be drawn to 10,000,001.00 on 2025-02-14, beyond its commitment"),
        (("B", "prepayment", 2_000_001), "is 2,000,001.00, which is more than the balance of 2,000,000.00"),
        (("F", "drawdown", 1), "names the facility, and must name one of its loans"),
    ],
)
def test_a_notice_that_does_not_fit_the_balances_is_refused(desk, notice, message):
    with pytest.raises(RefusedError, match=f"notices.csv, row 2.*{message}"):
        desk.notify(("2025-02-14", *notice, ""), *FIRST_QUARTER[1:])

    assert desk.store.load_notices({"date": "2025-04-15", "subject": "A", "type": "price", "price": 99}).added == 1


@on_sqlite_only
def test_a_notice_that_another_rests_on_cannot_be_withdrawn(desk):
    desk.notify(FIRST_QUARTER[0], ("2025-03-03", "B", "prepayment", 2_500_000, ""))

    with pytest.raises(RefusedError, match="a stored notice would no longer fit: the prepayment of B on 2025-03-03"):
        desk.notify(("2025-02-14", "B", "drawdown", "withdrawn", ""), correct=True, **WHY)


@on_sqlite_only
def test_a_bankruptcy_defaults_the_loans_as_a_stress_said_and_only_a_notice_prices_them(desk):
    desk.close("2025-01-31")
    jump = desk.rows("risk", measure="default")[0]["jump_to_default"]
    scenarios = write_csv(desk.folder / "shocks.csv", "scenario,shock,curve", [("Failure", "default", "ACME")])
    assert desk.rows("stress", scenarios=scenarios, by="trade")[0]["pnl"] == pytest.approx(jump, rel=1e-3)

    ruled = desk.store.credit_event("ACME", type="bankruptcy", date="2025-01-30")
    assert [(line.trade_id, line.notional) for line in ruled.trades] == [("T", -4e6)]
    assert not desk.store.credit_auction("ACME", price=20, date="2025-02-03", settlement_date="2025-02-04").covered
    desk.close("2025-02-04")
    assert desk.by_trade("pnl")["T"]["total"] == pytest.approx(jump, rel=2e-3)
    assert "A defaulted on 2025-01-30 by the bankruptcy of ACME, and has no recovery price" in desk.exceptions()
    assert desk.cash() == {}

    desk.notify(("2025-02-05", "F", "price", "", 55))
    desk.close("2025-04-15")
    funding = half(-8e6 * 0.98 * 15 * 0.04 / 360)
    assert desk.cash() == {("02-05", "default_loss"): half(8e6 * (0.55 - 0.98)), ("04-15", "funding"): funding}


@on_sqlite_only
def test_a_notice_that_a_bankruptcy_contradicts_blocks_the_trade(desk):
    desk.notify(*FIRST_QUARTER)
    desk.store.credit_event("ACME", type="bankruptcy", date="2025-02-03")
    desk.close("2025-04-15")

    assert "the drawdown of B on 2025-02-14 follows its borrower's bankruptcy" in desk.exceptions()
    assert desk.cash() == {}


@on_sqlite_only
def test_a_loan_that_starts_after_a_bankruptcy_is_new_debt_only_after_the_auction(desk):
    desk.store.credit_event("ACME", type="bankruptcy", date="2024-06-03")
    desk.close("2025-01-15")
    assert "A starts on 2025-01-15, after the bankruptcy of ACME on 2024-06-03" in desk.exceptions()

    desk.store.credit_auction("ACME", price=20, date="2024-07-01", settlement_date="2024-07-05")
    assert desk.by_trade("trades")["T"]["notional"] == 4e6


@on_sqlite_only
def test_a_lesser_credit_event_asks_for_a_notice_and_a_lone_default_waits_for_its_own_price(desk):
    desk.close("2025-01-31")
    (line,) = desk.store.credit_event("ACME", type="failure_to_pay", date="2025-02-03").trades
    assert "only a bankruptcy defaults a loan" in line.reason
    desk.notify(("2025-03-03", "B", "default", "", ""), ("2025-04-15", "F", "price", "", 97))
    desk.close("2025-04-15")

    assert "ACME has a credit event, and A runs on" in desk.exceptions()
    assert "B defaulted on 2025-03-03, and has no recovery price" in desk.exceptions()
    assert desk.cash()["04-15", "loan_interest"] == half(6e6 * 0.015)
    assert {kind for _, kind in desk.cash()} == {"loan_interest", "repayment_gain", "price_return", "funding"}


@on_sqlite_only
def test_bad_terms_are_refused(desk):
    definitions = {
        FIXED.replace(".A]", ".C]"): "F would be drawn to 14,000,000.00 on 2025-01-15",
        FIXED.replace(".A]", ".C]").replace('"F"', '"G"'): "'G' is not among the facilities",
        FIXED.replace(".A]", ".F]"): "names both a facility and a loan",
        FIXED.replace(".A]", ".C]").replace("2026", "2024"): "is not after start",
        FLOATING.replace("bullet", "annuity"): "amortisation_rate: is required",
        FLOATING.replace("EUR-EURIBOR-3M", "USD-SOFR"): "is a USD index on a EUR leg",
    }
    tickets = {
        "give either a facility or a loan": {"loan": "A"},
        "A is a loan. Give it as loan": {"facility": "A"},
        "Give it per 100": {"initial_price": "0.98"},
        "F lends EUR, and the funding is in USD": {"convention": "USD-SOFR-OIS"},
        "none of its loans runs": {"start": "2026-02-02"},
        "does not value a loan_trs": {"model": "black"},
        "notional: is not a field here": {"notional": 1},
    }
    for text, message in definitions.items():
        with pytest.raises(RefusedError, match=message):
            desk.define(text)
    for message, changes in tickets.items():
        with pytest.raises(RefusedError, match=message):
            desk.store.book([TICKET | {"trade_id": "U"} | changes])
    with pytest.raises(RefusedError, match="must be below zero"):
        desk.quote(("2025-01-13", "PREPAY:F", "alpha3", 200))
    desk.close("2025-01-13", {"PREPAY:F": {"alpha1": "80%"}})
    assert "alpha1 and alpha2 add up to more than 100%" in desk.exceptions()
