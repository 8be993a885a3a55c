"""Trades: reading, booking, pricing, and every post-trade event."""

import io
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field, RootModel

from booking.new.book import BookResult
from persistence.journal.chain import Entry
from persistence.queries.page_queries import latest_trade_entries
from persistence.queries.trade_queries import Selection, version_entries
from products.core.errors import MissingError
from products.registry import ticket_type
from swapbook.access.roles import Role
from swapbook.api.post_trade import ChangeResult
from swapbook.api.store import Swapbook
from swapbook.web.api.arguments import Fields, Moment, Text, TradeInput, Whole
from swapbook.web.api.files import download, file_responses
from swapbook.web.api.routes import REPORT_TURN, Routes
from swapbook.web.api.tables import Limit, Table, next_page, table_of
from swapbook.web.callers import Viewer

routes = Routes("trades")
TRADE = "/trades/{trade_id:path}"
_TRADES = {"trades": (list[TradeInput], Field(min_length=1))}


class Terms(RootModel[dict[str, Any]]):
    """The specification takes its schema from the legs."""


class TradeVersion(BaseModel):
    trade_id: str
    version: int = Field(description="Send it as if_version with a change.")
    cancelled: bool
    sequence: int
    type: str = Field(description="Of the journal entry that made this version.")
    recorded_at: str
    user: str
    reason: str
    terms: Terms


class TradePage(BaseModel):
    trades: list[TradeVersion]
    known_at: int
    next: str | None = Field(description="The next page's path, if there is one.")


class TradeFilter(Fields):
    book: Text | None = None
    counterparty: Text | None = None
    product: Text | None = None
    known_at: Moment | None = None
    after: Text = Field("", description="The last trade id of the page before.")
    limit: Limit = 100


class VersionChoice(Fields):
    version: Whole | None = Field(None, description="Default: the latest.")
    known_at: Moment | None = None


class ExportFilter(Fields):
    trade: Text | None = None
    book: Text | None = None
    counterparty: Text | None = None
    known_at: Moment | None = None


class FieldChange(BaseModel):
    field: str
    before: str | None
    after: str | None


class VersionMade(BaseModel):
    trade_id: str
    version: int
    type: str
    differences: list[FieldChange]


class Change(BaseModel):
    versions: list[VersionMade] = Field(description="The trade's own first, then any linked trade's.")
    dry_run: bool
    warnings: list[str]
    effect: Table | None = Field(description="After a dry run: each flow and PV, before and after.")


def change_of(result: ChangeResult) -> dict[str, Any]:
    versions = [VersionMade.model_validate(made, from_attributes=True).model_dump() for made in result.versions]
    effect = table_of(result._effect) if result._effect else None
    return {"versions": versions, "dry_run": result.dry_run, "warnings": list(result.warnings), "effect": effect}


def _version(entry: Entry) -> TradeVersion:
    body = entry.payload["trade"]
    header = {name: getattr(entry, name) for name in ("trade_id", "sequence", "type", "recorded_at", "user", "reason")}
    return TradeVersion(**header, version=body["version"], cancelled=body.get("cancelled", False), terms=body["terms"])


@routes.router.get("/trades")
def list_trades(request: Request, caller: Viewer, asked: Annotated[TradeFilter, Query()]) -> TradePage:
    """The latest version of each trade, in order of id. For statuses and outstanding notionals, see the reports."""
    matching = asked.model_dump(include={"book", "counterparty", "product"}, exclude_none=True)
    if asked.product is not None:
        ticket_type(asked.product)
    with caller.book._reading(asked.known_at) as view:
        Selection(None, asked.book, asked.counterparty).check(view)
        found = latest_trade_entries(view, matching, asked.after, asked.limit + 1)
    trades = list(map(_version, found[: asked.limit]))
    following = len(found) > asked.limit and next_page(request, after=trades[-1].trade_id, known_at=view.known_at)
    return TradePage(trades=trades, known_at=view.known_at, next=following or None)


@routes.router.get(TRADE)
def get_trade(caller: Viewer, trade_id: Text, asked: Annotated[VersionChoice, Query()]) -> TradeVersion:
    """One version of a trade, with its complete terms."""
    with caller.book._reading(asked.known_at) as view:
        versions = version_entries(view, trade_id)
    if asked.version is not None and not 1 <= asked.version <= len(versions):
        raise MissingError(f"version: {trade_id} has versions 1 to {len(versions)}.")
    return _version(versions[(asked.version or 0) - 1])


@routes.router.get("/export", response_model=list[Terms], dependencies=[REPORT_TURN])
def export(caller: Viewer, asked: Annotated[ExportFilter, Query()]) -> Response:
    """Trades as they now stand, as one file that books back with the same terms."""
    caller.book.export(stream := io.BytesIO(), **asked.model_dump())
    return download(stream.getvalue(), "trades", "json")


@routes.router.get("/templates/{product}", response_class=Response, responses=file_responses("csv"))
def template(caller: Viewer, product: Text, all_columns: bool = False) -> Response:
    """A starter file for the product, which books as it is."""
    return download(caller.book.template(product, all_columns=all_columns).encode(), "template", "csv")


routes.change("/trades", Swapbook.book, Role.trader, BookResult, own=_TRADES)
routes.change("/trades/upload", Swapbook.book, Role.trader, BookResult, name="book_files", upload=True)
routes.table("/price", Swapbook._price, verb="POST", own=_TRADES)
routes.table("/price/upload", Swapbook._price, name="price_files", verb="POST", upload=True)
routes.change("/amendments/upload", Swapbook.amend_from_file, Role.trader, Change, upload=True, shape=change_of)
for event in ("amend", "cancel", "terminate", "increase", "novate", "exercise", "transfer", "transition", "reverse"):
    routes.change(f"{TRADE}/{event}", getattr(Swapbook, event), Role.trader, Change, shape=change_of)
