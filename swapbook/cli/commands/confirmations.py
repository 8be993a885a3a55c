"""confirm and note."""

from enum import StrEnum
from typing import Annotated

import typer

from swapbook.cli.terminal import OptionalReason, TradeId, counted, group, opened, say, some_names

app = group()
_MOST_IDS_SHOWN = 10


class Status(StrEnum):
    """Where a confirmation stands."""

    sent = "sent"
    confirmed = "confirmed"
    disputed = "disputed"
    unconfirmed = "unconfirmed"


@app.command()
def confirm(
    context: typer.Context,
    status: Annotated[Status, typer.Option(help="unconfirmed takes back a mistake.", show_default=False)],
    trade_ids: Annotated[list[str] | None, typer.Argument(metavar="ID...", show_default=False)] = None,
    reason: OptionalReason = None,
    if_version: Annotated[
        int | None, typer.Option(metavar="N", help="Refuse unless the trade is at this version.")
    ] = None,
    traded_by: Annotated[
        str | None, typer.Option(metavar="D", help="In place of ids: every open deal up to D that is not disputed.")
    ] = None,
    counterparty: Annotated[str | None, typer.Option(metavar="NAME", help="With --traded-by: only theirs.")] = None,
) -> None:
    """Record where trades' confirmations stand."""
    result = opened(context).confirm(
        trade_ids or (),
        status=status.value,
        reason=reason,
        if_version=if_version,
        traded_by=traded_by,
        counterparty=counterparty,
    )
    for ids, state in ((result.changed, status), (result.unchanged, f"{status} already")):
        if ids:
            say(f"{counted(len(ids), 'trade')} {state}: {some_names(ids, _MOST_IDS_SHOWN)}.")
    if not result.changed and not result.unchanged:
        say("No such confirmation is open, so nothing has changed.")


@app.command()
def note(
    context: typer.Context, trade_id: TradeId, text: Annotated[str, typer.Argument(metavar="TEXT", show_default=False)]
) -> None:
    """Add a note to a trade."""
    opened(context).note(trade_id, text)
    say(f"Noted on {trade_id}.")
