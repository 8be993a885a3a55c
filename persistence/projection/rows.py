"""The rows that a journal entry stands for. Writing and verifying both use this, so they cannot drift apart."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from products.headline import headline
from products.legs.packing import pack, valuation_currency

Payload = dict[str, Any]
Rows = dict[str, list[tuple[Any, ...]]]


def _json(value: object) -> str | None:
    return None if value is None else orjson.dumps(value).decode()


def _real(value: float | str | None) -> float | None:
    """As both databases give it back: a float, and never minus zero."""
    return None if value is None else float(value) + 0.0


def minor_units_of(amount: str) -> tuple[int, int]:
    """Cash is written with all its currency's decimal places, so its text gives both the count and the unit."""
    whole, _, fraction = amount.partition(".")
    return int(whole + fraction), len(fraction)


class Projection:
    """Each key of a payload that names a section adds rows to `rows`, by table. Other keys are only for the record."""

    def __init__(self, styles: Iterable[int] = (), parties: Iterable[tuple[str, str]] = ()) -> None:
        self.rows: Rows = defaultdict(list)
        self.styles, self.parties = set(styles), set(parties)
        self.styles_used: dict[int, dict[str, Any]] = {}
        self.new_parties: list[tuple[str, str]] = []
        self._sections: dict[str, Callable[[int, Any, Any, Any], None]] = {
            "trade": self._trade,
            "definition": self._definition,
            "fixing": self._fixing,
            "quotes": self._quotes,
            "determination": self._determination,
            "events": self._events,
            "payments": self._payments,
            "payment_status": self._payment_status,
            "close": self._close,
            "records": self._records,
        }

    def add(self, sequence: int, trade_id: str | None, effective_date: str | None, payload: Payload) -> None:
        for name, body in payload.items():
            if section := self._sections.get(name):
                section(sequence, trade_id, effective_date, body)

    def take(self) -> Rows:
        rows, self.rows = self.rows, defaultdict(list)
        return rows

    def _trade(self, sequence: int, trade_id: str, day: str, body: Payload) -> None:
        terms, is_cancelled = body["terms"], body.get("cancelled", False)
        packed = pack(terms)
        self.styles_used |= packed.styles
        for style_id, style in packed.styles.items():
            if style_id not in self.styles:
                self.styles.add(style_id)
                self.rows["leg_styles"].append((style_id, sequence, _json(style)))
        parties = [("counterparty", terms["counterparty"]), ("book", terms["book"])]
        earlier = None
        if "earlier_counterparties" in terms or "earlier_books" in terms:
            earlier = {kind: terms.get(f"earlier_{kind}", {}) for kind in ("counterparties", "books")}
            parties += [("counterparty", name) for name in earlier["counterparties"].values()]
            parties += [("book", name) for name in earlier["books"].values()]
        for party in parties:
            if party not in self.parties:
                self.parties.add(party)
                self.new_parties.append(party)
                self.rows["parties"].append((*party, sequence))
        self.rows["trade_versions"].append(
            (
                *(sequence, trade_id, body["version"], body.get("replaces"), int(is_cancelled), terms["product"]),
                *(terms["trade_date"], terms["counterparty"], terms["book"], valuation_currency(terms)),
                *headline(terms),
                _json(earlier),
                b"" if is_cancelled else packed.points,
            )
        )

    def _definition(self, sequence: int, trade_id: None, day: None, body: Payload) -> None:
        self.rows["definitions"].append(
            (body["kind"], body["name"], sequence, int(body["pinned"]), _json(body["body"]))
        )

    def _fixing(self, sequence: int, trade_id: None, day: str, body: Payload) -> None:
        self.rows["fixings"].append((body["index"], day, body["revision"], sequence, _real(body["value"])))

    def _quotes(self, sequence: int, trade_id: None, day: str, body: Payload) -> None:
        self.rows["quotes"] += [
            (day, body["curve"], tenor, sequence, _real(value)) for tenor, value in body["values"].items()
        ]

    def _determination(self, sequence: int, trade_id: str | None, day: str, body: Payload) -> None:
        self.rows["determinations"].append(
            (body["subject"], body["kind"], body["name"], sequence, day, _json(body["facts"]))
        )

    def _events(self, sequence: int, trade_id: str, day: str, body: list[Payload]) -> None:
        for event in body:
            result = event["result"] or {}
            key = trade_id, event["type"], event["leg"], event["period"], day, event["revision"]
            outcome = _real(result.get("rate")), _real(result.get("notional")), result.get("amount")
            self.rows["trade_events"].append((*key, sequence, int(event["result"] is None), *outcome))

    def _payments(self, sequence: int, trade_id: str, day: str, body: list[Payload]) -> None:
        self.rows["payments"] += [
            (
                *(trade_id, paid["leg"], paid["kind"], paid["due_date"], paid["currency"], paid["counterparty"]),
                *(paid["revision"], sequence, day, *minor_units_of(paid["amount"]), int(paid["is_adjustment"])),
                *(paid["accrual_start"], paid["accrual_end"], _real(paid["notional"]), _real(paid["rate"])),
            )
            for paid in body
        ]

    def _payment_status(self, sequence: int, trade_id: None, day: str, body: Payload) -> None:
        units, _ = minor_units_of(body["amount"])
        self.rows["payment_statuses"].append(
            (day, body["counterparty"], body["currency"], sequence, body["status"], units)
        )

    def _close(self, sequence: int, trade_id: None, day: str, body: Payload) -> None:
        close_id = body["close_id"]
        self.rows["closes"].append(
            (close_id, sequence, day, body["version"], body["completes"], body["trades"], body["blocked"])
        )
        for problem in body["exceptions"]:
            self.rows["exceptions"] += [
                (close_id, trade, problem["message"], problem["kind"]) for trade in problem["trades"]
            ]

    def _records(self, sequence: int, trade_id: str | None, day: str | None, body: list[Payload]) -> None:
        self.rows["records"] += [(record["topic"], record["name"], sequence, _json(record["body"])) for record in body]
