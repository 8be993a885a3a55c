"""Limits, and the list of approved counterparties."""

from swapbook.access.roles import Role
from swapbook.api.limits import LimitResult
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes
from swapbook.web.requests.arguments import Moment
from swapbook.web.requests.callers import Viewer

routes = Routes("limits")


@routes.router.get("/counterparties/approved")
def approved_counterparties(caller: Viewer, known_at: Moment | None = None) -> list[str]:
    """The approved counterparties. With none, any may be dealt with."""
    return caller.api.approved_counterparties(known_at=known_at)


routes.change("/limits/set", Swapbook.set_limit, Role.operations, LimitResult)
routes.change("/limits/remove", Swapbook.remove_limit, Role.operations, LimitResult)
routes.change("/counterparties/approve", Swapbook.approve_counterparties, Role.operations, LimitResult)
routes.change("/counterparties/unapprove", Swapbook.unapprove_counterparties, Role.operations, LimitResult)
