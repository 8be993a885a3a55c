"""approvals: the four-eyes rule and its queue."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from swapbook.cli.terminal import (
    FormatOption,
    KnownAtOption,
    OptionalReason,
    OutputOption,
    Reason,
    group,
    opened,
    say,
    show,
)

if TYPE_CHECKING:
    from swapbook.api.internal.values import ApprovalRequest

app = group()
approvals = group("Hold bookings, amendments and corrections until a second user approves.")
app.add_typer(approvals, name="approvals")
RequestId = Annotated[int, typer.Argument(metavar="REQUEST", show_default=False)]


class Setting(StrEnum):
    """Of the four-eyes rule."""

    on = "on"
    off = "off"


def _decided(request: "ApprovalRequest") -> None:
    say(f"Request {request.request_id} is {request.status}, by {request.decided_by}: {request.summary}.")


@approvals.command()
def rule(
    context: typer.Context, setting: Annotated[Setting, typer.Argument(show_default=False)], reason: Reason
) -> None:
    """Turn the four-eyes rule on, or ask for it to be turned off."""
    is_new = opened(context).set_four_eyes(setting is Setting.on, reason=reason)
    say(f"The four-eyes rule is {setting.value}{'' if is_new else ' already'}.")


@approvals.command("list")
def list_requests(
    context: typer.Context,
    include_decided: Annotated[bool, typer.Option("--all", help="Also those that have been decided.")] = False,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List the requests that wait."""
    show(opened(context).approvals_table(include_decided=include_decided, known_at=known_at), format, output)


@approvals.command()
def changes(
    context: typer.Context, request_id: RequestId, format: FormatOption = None, output: OutputOption = None
) -> None:
    """Show each field or value that a request would change."""
    show(opened(context).approval_changes_table(request_id), format, output)


@approvals.command()
def effect(
    context: typer.Context, request_id: RequestId, format: FormatOption = None, output: OutputOption = None
) -> None:
    """Show a request's effect on flows and PV."""
    show(opened(context).approval_effect_table(request_id), format, output)


@approvals.command()
def approve(context: typer.Context, request_id: RequestId, reason: OptionalReason = None) -> None:
    """Make the change that another user asked for."""
    _decided(opened(context).approve(request_id, reason=reason))


@approvals.command()
def reject(context: typer.Context, request_id: RequestId, reason: Reason) -> None:
    """Turn down another user's request."""
    _decided(opened(context).reject(request_id, reason=reason))


@approvals.command()
def withdraw(context: typer.Context, request_id: RequestId, reason: OptionalReason = None) -> None:
    """Take back a request of your own."""
    _decided(opened(context).withdraw(request_id, reason=reason))
