"""Acknowledging items of the queue, and setting the controls."""

from pydantic import BaseModel, Field

from swapbook.access.roles import Role
from swapbook.api.queue import Controls
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Routes

routes = Routes("queue")


class Acknowledged(BaseModel):
    """The items are off the queue."""

    items: int = Field(description="How many were open, counting each member of a group.")


class ControlsSet(BaseModel):
    """The controls are as they were asked to be."""

    changed: list[str] = Field(description="Those that were not so already.")


routes.change(
    "/queue/acknowledge", Swapbook.acknowledge, Role.operations, Acknowledged, shape=lambda count: {"items": count}
)
routes.change(
    "/settings/controls",
    Swapbook.set_controls,
    Role.administrator,
    ControlsSet,
    declared=[argument.without_default() for argument in Controls.arguments()],
    shape=lambda names: {"changed": names},
)
