"""Confirmations and notes. Both are listed by reports."""

from typing import Annotated

from pydantic import Strict

from swapbook.access.roles import Role
from swapbook.api.internal.values import ConfirmResult
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes
from swapbook.web.requests.arguments import Whole

routes = Routes("confirmations")

# Other routes insist on a version, but this one may be about many trades.
_OPTIONAL_VERSION = {"if_version": (Annotated[Whole, Strict()] | None, None)}

routes.change("/confirmations", Swapbook.confirm, Role.operations, ConfirmResult, own=_OPTIONAL_VERSION)
routes.change("/notes", Swapbook.note, Role.trader)
