"""sign-off, reopen and withdraw-close."""

from typing import Annotated

import typer

from swapbook.cli.terminal import OptionalReason, Reason, group, opened, say, tell_some

app = group()


@app.command("sign-off")
def sign_off(
    context: typer.Context,
    date: Annotated[str, typer.Option(metavar="D", help="A day that has been closed.")],
    reason: OptionalReason = None,
) -> None:
    """Lock the closes through a day."""
    result = opened(context).sign_off(date, reason=reason)
    say(f"The closes through {result.locked_through} are signed off{'' if result.is_new else ' already'}.")
    tell_some([f"Warning: {text}" for text in result.warnings])


@app.command()
def reopen(
    context: typer.Context,
    date: Annotated[str, typer.Option(metavar="D", help="Every sign-off of this day or a later one is undone.")],
    reason: Reason,
) -> None:
    """Unlock a day that has been signed off."""
    locked_through = opened(context).reopen(date, reason=reason).locked_through
    state = f"The closes through {locked_through} stay signed off." if locked_through else "No close is signed off."
    say(f"Reopened {date}. {state}")


@app.command("withdraw-close")
def withdraw_close(
    context: typer.Context,
    date: Annotated[str, typer.Option(metavar="D", help="The day of the last close.")],
    reason: Reason,
) -> None:
    """Take back the last close, as when its date was mistyped."""
    result = opened(context).withdraw_close(date, reason=reason)
    events = ", ".join(f"{type} {count:,}" for type, count in sorted(result.events.items())) or "none"
    state = f"The last close is {result.last_close}." if result.last_close else "No day is closed."
    say(f"Withdrew the close of {result.date}. Events taken back: {events}. {state}")
    tell_some([f"Warning: {text}" for text in result.warnings])
