"""Where each number leads: from totals to trades, from a trade to its flows, and from a flow to its fixings."""

from collections.abc import Callable

from reporting.sheets.close_sheet import AMOUNTS, GROUPS
from reporting.sheets.flow_sheet import PARTS
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.layout import given, link, trade_link
from swapbook.web.pages.common.tables import ONLY, Row


class DrillDown:
    """The links behind a page's numbers. Each method that takes a row and a column is a `links` of the table macro."""

    def __init__(self, context: RequestContext) -> None:
        self._request = context.request
        self._link = context.link

    def of_report(self, name: str) -> Callable[[Row, str], str | None] | None:
        # Other measures, and sums over several closes, are not the numbers that these pages break down.
        is_plain = not any(given(self._request, option) for option in ("from_date", "predicted"))
        is_delta = given(self._request, "measure") in (None, "delta", "vega")
        return {
            "marks": self.mark,
            "pnl": self.mark if is_plain else None,
            "risk": self.delta if is_delta else None,
            "ladder": self.ladder,
            "payments": self.payment,
            "cashflows": self.flow,
            "curves": self.curve,
            "events": self.entry,
            "notes": self.entry,
            "ledger-exports": self.ledger_export,
            "queue": self.queue_item,
        }.get(name)

    def rows_of(self, report: str, only: Row, **query: object) -> str:
        """The address of a report, narrowed to the rows that have these values."""
        return self._link(f"/reports/{report}", **query, **{ONLY + name: value for name, value in only.items()})

    def group(self, row: Row, name: str) -> str | None:
        chosen = {group: row[group] for group in GROUPS if group in row}
        return self._link("/marks", amount=name if name in AMOUNTS else "total", **chosen)

    def mark(self, row: Row, name: str) -> str | None:
        is_amount = name in (*AMOUNTS, "delta", "accrued", "clean_pv", "cash")
        return trade_link(self._request, row["trade_id"], tab="lineage") if is_amount else None

    def delta(self, row: Row, name: str) -> str | None:
        if name == "curve":
            return self._link("/risk", curve=row["curve"])
        if name not in ("delta", "vega"):
            return None
        owner = {key: row[column] for key, column in (("book", "book"), ("trade", "trade_id")) if column in row}
        return self._link("/risk/trades", curve=row["curve"], tenor=row.get("tenor"), **owner)

    def ladder(self, row: Row, name: str) -> str | None:
        chosen = {"currency": row["currency"], "bucket": row["bucket"], "buckets": given(self._request, "buckets")}
        part = name.removesuffix("_base")
        return self._link("/ladder/trades", **chosen, part=part) if part in PARTS else None

    def payment(self, row: Row, name: str) -> str | None:
        only = {"pay_date": row["pay_date"], "currency": row["currency"]}
        return self.rows_of("cashflows", only, counterparty=row["counterparty"]) if name == "amount" else None

    def flow(self, row: Row, name: str) -> str | None:
        if name not in ("amount", "rate"):
            return None
        return link(self._request, "/flow", trade=row["trade_id"], leg=row["leg"], due_date=row["due_date"])

    def diary(self, row: Row, name: str) -> str | None:
        return self.rows_of("diary", {"date": row["date"], "type": None if name == "date" else name})

    def queue_item(self, row: Row, name: str) -> str | None:
        if row["items"]:
            return self._link("/queue", item=row["id"]) if name in ("id", "items") else None
        if name != "subject":
            return None
        if row["kind"] == "approval":
            return link(self._request, f"/approvals/{row['subject'].removeprefix('request ')}")
        return trade_link(self._request, row["subject"]) if row["trades"] else None

    def curve(self, row: Row, name: str) -> str | None:
        if name == "quote":
            return self._link("/risk/trades", curve=row["curve"], tenor=row["tenor"])
        return self._link("/curves", curve=row["curve"]) if name == "curve" else None

    def a_break(self, row: Row, name: str) -> str | None:
        return link(self._request, f"/breaks/{row['break_id']}") if name in ("break_id", "status") else None

    def ledger_export(self, row: Row, name: str) -> str | None:
        return f"/ledger/exports/{row[name]}" if name == "number" else None

    def entry(self, row: Row, name: str) -> str | None:
        return link(self._request, f"/journal/{row[name]}") if name == "sequence" else None
