"""set-curve."""

from typing import Annotated

import typer

from swapbook.commands.terminal import Reason, group, opened, say

app = group()


@app.command()
def set_curve(
    context: typer.Context,
    curve: Annotated[str, typer.Argument(metavar="CURVE", show_default=False)],
    reason: Reason,
    interpolation: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as log_linear, linear_zero, monotone_cubic or smoothest_forward."),
    ] = None,
    futures_volatility: Annotated[
        str | None,
        typer.Option(metavar="RATE", help="A normal volatility, such as 90bp, for the convexity of futures."),
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="The first day that it applies. Default: the next close.")
    ] = None,
) -> None:
    """Choose a curve's interpolation or futures convexity."""
    opened(context).set_curve(**context.params)
    say(f"{curve} is built that way from {date or 'the next close'}.")
