"""set-limit, remove-limit, and the list of approved counterparties."""

from typing import TYPE_CHECKING, Annotated

import typer

from swapbook.cli.terminal import KnownAtOption, Reason, group, opened, say, some_names, tell, tell_some

if TYPE_CHECKING:
    from swapbook.api.limits import LimitResult

app = group()
Measure = Annotated[str, typer.Argument(metavar="notional|dv01|exposure", show_default=False)]
Book = Annotated[str | None, typer.Option(metavar="NAME", help="The book that it is for.")]
Counterparty = Annotated[str | None, typer.Option(metavar="NAME", help="The counterparty that it is for.")]
Names = Annotated[list[str], typer.Argument(metavar="NAME...", show_default=False)]


def _done(result: "LimitResult", outcome: str) -> None:
    say(f"{outcome}{'' if result.is_changed else ' already'}. See 'swapbook report limits'.")
    tell_some(f"Warning: {warning}" for warning in result.warnings)


@app.command()
def set_limit(
    context: typer.Context,
    measure: Measure,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", show_default=False)],
    reason: Reason,
    book: Book = None,
    counterparty: Counterparty = None,
) -> None:
    """Limit the notional, DV01 or exposure of a book or a counterparty, in base currency."""
    _done(opened(context).set_limit(**context.params), "The limit is set")


@app.command()
def remove_limit(
    context: typer.Context, measure: Measure, reason: Reason, book: Book = None, counterparty: Counterparty = None
) -> None:
    """Take a limit away."""
    _done(opened(context).remove_limit(**context.params), "The limit is removed")


@app.command()
def approve_counterparties(context: typer.Context, names: Names, reason: Reason) -> None:
    """Add to the approved list. New business with anyone else is then refused."""
    _done(opened(context).approve_counterparties(names, reason=reason), f"{some_names(names, 5)}: approved")


@app.command()
def unapprove_counterparties(context: typer.Context, names: Names, reason: Reason) -> None:
    """Take counterparties off the approved list."""
    _done(opened(context).unapprove_counterparties(names, reason=reason), f"{some_names(names, 5)}: no longer approved")


@app.command()
def approved_counterparties(context: typer.Context, known_at: KnownAtOption = None) -> None:
    """Print the approved list, a name to a line."""
    names = opened(context).approved_counterparties(known_at=known_at)
    for name in names:
        say(name)
    if not names:
        tell("There is no list, so anyone may be dealt with. Start one with `approve_counterparties()`.")
