"""Options for a store to hold, and what it says of them."""

import json

from tests.closing.desk import FRIDAY, WEDNESDAY
from tests.support import synthetic

VOLATILITIES = (
    ("VOL:USD-SOFR", "1Yx5Y", 0.009),
    ("HW:USD-SOFR", "mean_reversion", 0.03),
    ("HW:USD-SOFR", "sigma", 0.01),
)


def swaption(trade_id="OPT", **changes):
    """In the money. It expires on Wednesday, and its swap starts on Friday."""
    ticket = {"product": "swaption", "direction": "buy", "option": "payer", "expiry": WEDNESDAY, "rate": "3%"}
    return synthetic.swap(trade_id, **ticket | {"start": FRIDAY, "frequency": None} | changes)


def cancellable(trade_id="CALL", **changes):
    """Quarterly. It can be cancelled on Wednesday, from Friday on, and each quarter after that."""
    ticket = {"product": "cancellable_swap", "holder": "us", "exercise_style": "bermudan", "expiry": "6M"}
    return synthetic.swap(trade_id, **ticket | {"start": "2024-09-21", "rate": "3%"} | changes)


def close(desk, first, last=None):
    desk.store.eod(last or first, from_date=first)


def terms_of(desk, trade_id):
    desk.store.export(desk.folder / "export.json", trade=trade_id)
    return json.loads((desk.folder / "export.json").read_text())[0]


def future_flows(desk, trade_id):
    rows = desk.rows("cashflows", trade=trade_id)
    return [(row["pay_date"], row["accrual_start"], row["amount"]) for row in rows if row["status"] != "paid"]


def types(desk, trade_id):
    return [row["type"] for row in desk.rows("events", trade=trade_id)]
