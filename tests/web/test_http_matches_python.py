"""The changes that an ordinary day does not need, over HTTP. A twin store is given each through Python."""

from decimal import Decimal

import swapbook
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.api import Api
from tests.support.credit import cds
from tests.support.synthetic import swap

OPTION = {"product": "swaption", "direction": "buy", "option": "payer", "expiry": TUESDAY, "start": None}
NOTICE = {"date": TUESDAY, "subject": "ACME-29", "type": "price", "price": "97.5"}
OF_TRADES = (
    ("exercise", "OPT-1", 1, {"date": TUESDAY, "notional": "4m"}),
    ("transition", "EU-1", 1, {"date": TUESDAY, "index": "EUR-ESTR", "spread": "9bp", "lookback_days": 0}),
    ("credit_trigger", "CDS-1", 1, {"date": TUESDAY}),
    ("credit_settle", "CDS-1", 2, {"date": WEDNESDAY, "price": "42.5"}),
)


def written(book, after):
    with book._reading() as view:
        entries = map(view.entry, range(after + 1, view.known_at + 1))
        return [(e.type, e.trade_id, e.effective_date, e.reason, e.payload) for e in entries if e.type != "request"]


def test_each_writes_what_python_does_and_only_once(site, tmp_path):
    book, api = site.book, Api(site.program("operations-1"))
    Desk(book, tmp_path).load()
    book.book(swap(), swap("OPT-1", **OPTION), swap("EU-1", convention="EUR-EURIBOR-3M"), cds(restructuring="full"))
    book.credit_event("ACME", type="restructuring", date=MONDAY)
    book.backup(tmp_path / "twin.db")
    before, model = book.sequence, {"model": "market_model", "paths": 1024, "date": TUESDAY, **WHY}

    with swapbook.open(tmp_path / "twin.db", user="operations-1") as twin:
        for name, trade_id, version, fields in OF_TRADES:
            getattr(twin, name)(trade_id, **fields, **WHY)
            path = f"/trades/{trade_id}/{name.replace('_', '-')}"
            assert api.post(path, **fields, **WHY, if_version=version)["versions"][0]["version"] == version + 1
            assert api.post(path, 409, **fields, **WHY, if_version=version)["code"] == "stale"
        twin.load_notices(NOTICE)
        assert [api.post("/notices", notices=[NOTICE])["added"] for _ in range(2)] == [1, 0]
        twin.set_model("bermudan_swaption", **model)
        api.post("/settings/model", product="bermudan_swaption", **model)
        fired = twin.sweep(WEDNESDAY)
        assert [api.post("/sweep", date=WEDNESDAY)["events"] for _ in range(2)] == [fired, {}] and fired["payment"]
        assert written(book, before) == written(twin, before)


def test_a_ledger_that_adds_up_the_feeds_payments_has_the_cash_that_was_paid(site, tmp_path):
    book, desk = site.book, Desk(site.book, tmp_path)
    desk.load()
    book.book(swap(), swap("SW-2", direction="pay", rate="3%"))
    book.eod(MONDAY)
    book.amend("SW-1", {"rate": "4.5%"}, **WHY)
    book.cancel("SW-2", **WHY)
    book.eod(WEDNESDAY)
    entries = Api(site.program("viewer-1")).get("/journal", type="payment")["entries"]
    flows = [flow for entry in entries for flow in entry["payload"]["payments"]]
    assert sum(Decimal(flow["amount"]) for flow in flows) == desk.paid(trade="SW-1") != 0
    assert any(flow["is_adjustment"] for flow in flows)
