"""Credit events, their settlement, successions, and the conversion of credit quotes."""

from typing import Annotated, Any

from fastapi import Query, Request
from pydantic import BaseModel, Field

from booking.credit.rulings import RulingResult
from swapbook.access.roles import Role
from swapbook.api.credit import SuccessionResult
from swapbook.api.store import Swapbook
from swapbook.web.api.arguments import Exact, Text, call, model_of
from swapbook.web.api.routes import Routes
from swapbook.web.api.trades import TRADE, Change, change_of
from swapbook.web.callers import Caller, Viewer
from valuation.families.credit.conversion import CreditQuote

routes = Routes("credit")


class Succession(Change):
    not_moved: dict[str, str] = Field(description="Running trades that stay on the name, each with the reason.")


def _succession_of(result: SuccessionResult) -> dict[str, Any]:
    return change_of(result) | {"not_moved": dict(result.not_moved)}


def _convert(request: Request, caller: Caller, sent: BaseModel) -> Any:
    return call(Swapbook.credit_convert, caller.book, sent.model_dump())


routes.change("/credit/events", Swapbook.credit_event, Role.operations, RulingResult)
routes.change("/credit/auctions", Swapbook.credit_auction, Role.operations, RulingResult)
routes.change(f"{TRADE}/credit-trigger", Swapbook.credit_trigger, Role.trader, Change, shape=change_of)
routes.change(f"{TRADE}/credit-settle", Swapbook.credit_settle, Role.trader, Change, shape=change_of)
_shares = Field(description="Each successor's share, or null for equal shares.")
_own = {"successors": (dict[Text, Exact | None], _shares)}
routes.change("/credit/successions", Swapbook.succession, Role.operations, Succession, own=_own, shape=_succession_of)
_enquiry = model_of("credit_convert", Swapbook.credit_convert, is_json=False)
_takes = {"caller": Viewer, "sent": Annotated[_enquiry, Query()]}
routes.add(
    "GET", "/credit/convert", "credit_convert", Swapbook.credit_convert, _convert, _takes, response_model=CreditQuote
)
