"""Limits, and the list of approved counterparties. `report limits` reads both."""

from swapbook.access.roles import Role
from swapbook.api.limits import LimitResult
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes

routes = Routes("limits")

routes.change("/limits/set", Swapbook.set_limit, Role.operations, LimitResult)
routes.change("/limits/remove", Swapbook.remove_limit, Role.operations, LimitResult)
routes.change("/counterparties/approve", Swapbook.approve_counterparties, Role.operations, LimitResult)
routes.change("/counterparties/unapprove", Swapbook.unapprove_counterparties, Role.operations, LimitResult)
