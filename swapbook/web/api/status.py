"""Whether the server can reach its store, and what it knows of the caller."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from swapbook.access.roles import Role
from swapbook.web.api.routes import Routes
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.failures import Failure
from swapbook.web.state.service import service_of

open_router = APIRouter(tags=["server"])  # of what needs no token
routes = Routes("server")


class Health(BaseModel):
    """The server can reach its store."""

    status: Literal["ok"]


class Status(BaseModel):
    """The caller, and the state of the store."""

    user: str
    role: Role
    base_currency: str
    sequence: int = Field(description="The journal's latest entry.")
    four_eyes: bool


@open_router.get("/health", operation_id="health", responses={503: {"model": Failure}})
def health(request: Request) -> Health:
    """Needs no token, and so says nothing about the book."""
    with service_of(request).api.reading():
        return Health(status="ok")


@routes.router.get("/status")
def status(caller: Viewer) -> Status:
    """Who you are, and where the store stands."""
    with caller.api.reading() as reader:
        return Status(
            user=caller.user,
            role=caller.role,
            base_currency=reader.base_currency,
            sequence=reader.known_at,
            four_eyes=reader.four_eyes(),
        )
