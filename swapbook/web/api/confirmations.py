"""Confirmations and notes. Both are listed by reports."""

from swapbook.access.roles import Role
from swapbook.api.internal.values import ConfirmResult
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes

routes = Routes("confirmations")

routes.change("/confirmations", Swapbook.confirm, Role.operations, ConfirmResult)
routes.change("/notes", Swapbook.note, Role.trader)
