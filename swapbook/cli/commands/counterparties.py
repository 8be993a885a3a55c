"""set-counterparty."""

from typing import Annotated

import typer

from swapbook.cli.terminal import Reason, group, opened, say, tell_some

app = group()


@app.command()
def set_counterparty(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", show_default=False)],
    reason: Reason,
    netting: Annotated[
        bool | None, typer.Option("--netting/--no-netting", help="Whether its trades net on a default.")
    ] = None,
    collateral: Annotated[
        str | None, typer.Option(metavar="none|one_way|two_way", help="With one_way, only they post.")
    ] = None,
    threshold: Annotated[str | None, typer.Option(metavar="AMOUNT", help="The value that is left unsecured.")] = None,
    minimum_transfer: Annotated[str | None, typer.Option(metavar="AMOUNT", help="The smallest call.")] = None,
    independent_amount: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="What they post whatever the trades are worth.")
    ] = None,
    margin_period: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Business days from the last call that is met to close-out.")
    ] = None,
    collateral_held: Annotated[
        str | None, typer.Option(metavar="AMOUNT|unknown", help="All that we hold; negative if we have posted.")
    ] = None,
    entity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose CDS curve gives its default risk. Default: its own.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="The first day that they apply. Default: the last close.")
    ] = None,
    lei: Annotated[str | None, typer.Option(metavar="LEI|none", help="Its legal entity identifier.")] = None,
) -> None:
    """Record a counterparty's LEI, and its netting and collateral terms."""
    result = opened(context).set_counterparty(**context.params)
    tell_some(f"Warning: {warning}" for warning in result.warnings)
    if {option for option, value in context.params.items() if value is not None} <= {"name", "reason", "date", "lei"}:
        say(f"{name} has no LEI now." if str(lei).strip().lower() == "none" else f"{name} has that LEI.")
        return
    since = f" from {date}" if date else ""
    say(f"{name} has those terms{since}. See 'swapbook report exposure'.")
