"""Credit events, their settlement, successions, and the conversion of credit quotes."""

from typing import Annotated, Any

from fastapi import Query, Request
from pydantic import BaseModel, Field, TypeAdapter

from swapbook.access.roles import Role
from swapbook.api.internal.operations import Auction, CreditEvent
from swapbook.api.internal.values import CreditQuote, RulingResult, SuccessionResult
from swapbook.api.store import Swapbook
from swapbook.web.api.post_trade import Change, add_instruction_routes, change_of
from swapbook.web.api.routes import Routes
from swapbook.web.api.wording import for_http
from swapbook.web.requests.arguments import Exact, Text, call, model_of
from swapbook.web.requests.callers import Caller, Viewer

routes = Routes("credit")
_RULING = TypeAdapter(RulingResult)
_SUCCESSORS = {
    "successors": (dict[Text, Exact | None], Field(description="Each successor's share, or null for equal shares."))
}


class Succession(Change):
    """The versions that a succession made, and the trades that it left alone."""

    not_moved: dict[str, str] = Field(description="Running trades that stay on the name, each with the reason.")


def _succession_of(result: SuccessionResult) -> dict[str, Any]:
    not_moved = {trade_id: for_http(reason) for trade_id, reason in result.not_moved.items()}
    return change_of(result) | {"not_moved": not_moved}


def _ruling_of(result: RulingResult) -> dict[str, Any]:
    body: dict[str, Any] = _RULING.dump_python(result, mode="json")
    for trade in body["trades"]:
        trade["reason"] = for_http(trade["reason"])
    return body


def _convert(request: Request, caller: Caller, sent: BaseModel) -> Any:
    return call(Swapbook.credit_convert, caller.api, sent.model_dump())


for path, ruling in (("/credit/events", CreditEvent), ("/credit/auctions", Auction)):
    method = getattr(Swapbook, ruling.OPERATION)
    routes.change(path, method, Role.operations, RulingResult, declared=ruling.arguments(), shape=_ruling_of)
add_instruction_routes(routes, of_credit=True)
routes.change(
    "/credit/successions", Swapbook.succession, Role.operations, Succession, own=_SUCCESSORS, shape=_succession_of
)
_enquiry = model_of("credit_convert", Swapbook.credit_convert, is_json=False)
_takes = {"caller": Viewer, "sent": Annotated[_enquiry, Query()]}
routes.add(
    "GET", "/credit/convert", "credit_convert", Swapbook.credit_convert, _convert, _takes, response_model=CreditQuote
)
