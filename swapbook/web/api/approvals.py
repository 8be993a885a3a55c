"""The four-eyes rule, and the changes that it holds."""

from typing import Annotated

from pydantic import BaseModel, Field

from swapbook.access.roles import Role
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import ApprovalRequest
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes
from swapbook.web.requests.arguments import Moment, Whole
from swapbook.web.requests.callers import Viewer

routes = Routes("approvals")
_REQUEST = "/approvals/{request_id}"


class RuleSet(BaseModel):
    """The four-eyes rule is as it was asked to be."""

    changed: Annotated[bool, Field(description="False if it was so already.")]


def _rule_set(has_changed: bool) -> dict[str, bool]:
    return {"changed": has_changed}


@routes.router.get(_REQUEST)
def get_approval(caller: Viewer, request_id: Whole, known_at: Moment | None = None) -> ApprovalRequest:
    """One request, with its status."""
    return caller.api.approval(request_id, known_at=known_at)


routes.table("/approvals", ServerApi.approvals_table)
routes.table(f"{_REQUEST}/changes", ServerApi.approval_changes_table)
routes.table(f"{_REQUEST}/effect", ServerApi.approval_effect_table)
routes.change(f"{_REQUEST}/approve", Swapbook.approve, Role.operations, ApprovalRequest)
routes.change(f"{_REQUEST}/reject", Swapbook.reject, Role.operations, ApprovalRequest)
routes.change(f"{_REQUEST}/withdraw", Swapbook.withdraw, Role.trader, ApprovalRequest)
routes.change("/settings/four-eyes", Swapbook.set_four_eyes, Role.administrator, RuleSet, shape=_rule_set)
