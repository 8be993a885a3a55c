"""amend, cancel, terminate, increase, novate, exercise, transfer, transition and reverse."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swapbook.cli.reading import read_options, reads_tables
from swapbook.cli.terminal import DryRun, OptionalReason, Reason, TradeId, group, opened, say, show, tell_some

if TYPE_CHECKING:
    from swapbook.api.post_trade import ChangeResult

app = group()
IfVersion = Annotated[int | None, typer.Option(metavar="N", help="Refuse unless the trade is at this version.")]
OnDate = Annotated[str, typer.Option(metavar="D", help="Flows paid on or before it do not change.")]
Part = Annotated[str | None, typer.Option(metavar="N", help="How much of the outstanding notional. Default: all.")]
Fee = Annotated[str | None, typer.Option(metavar="X", help="Cash that we receive on the date; negative if we pay.")]


def report_change(result: "ChangeResult") -> None:
    from products.differences import summary

    for version in result.versions:
        changes = (
            f" {summary(list(version.differences))}" if version.type in ("amendment", "inheritance", "reversal") else ""
        )
        verb = "would be" if result.dry_run else "is"
        say(f"{version.trade_id}: {version.type} {verb} version {version.version}.{changes}".rstrip())
    tell_some(result.warnings)
    if result._effect:
        say("")
        show(result._effect)
        say("\nDry run: nothing was written.")


def _assignments(settings: list[str]) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in settings]
    changes = {name.strip().lower(): value for name, equals, value in pairs if equals}
    if len(changes) < len(settings):
        raise typer.BadParameter("write each as FIELD=VALUE, and each field once.", param_hint="--set")
    return changes


@app.command()
@reads_tables
def amend(
    context: typer.Context,
    words: Annotated[list[str] | None, typer.Argument(metavar="ID", show_default=False)] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help="Such as rate=4.25% or legs.2.spread=10bp.")
    ] = None,
    reason: OptionalReason = None,
    effective: Annotated[
        str | None, typer.Option(metavar="D", help="Change only periods that start on or after it.")
    ] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="Amendments in bulk, in place of ID and --set.")
    ] = None,
) -> None:
    """Correct a trade from inception, or change it from a date."""
    if file:
        if words or settings or effective or if_version is not None:
            raise typer.BadParameter(
                "the file gives each trade, field, effective date and version.", param_hint="--file"
            )
        report_change(
            opened(context).amend_from_file(file, reason=reason, dry_run=dry_run, options=read_options(context))
        )
        return
    if not words or not settings or reason is None:
        raise typer.BadParameter("give ID, --set FIELD=VALUE and --reason TEXT, or else --file.")
    # One --set may be followed by several FIELD=VALUE words.
    changes = _assignments([*settings, *words[1:]])
    report_change(
        opened(context).amend(
            words[0], changes, reason=reason, effective=effective, if_version=if_version, dry_run=dry_run
        )
    )


@app.command()
def cancel(
    context: typer.Context, trade_id: TradeId, reason: Reason, if_version: IfVersion = None, dry_run: DryRun = False
) -> None:
    """Cancel a trade that should never have existed. Its cash and P&L reverse."""
    report_change(opened(context).cancel(**context.params))


@app.command()
def terminate(
    context: typer.Context,
    trade_id: TradeId,
    date: OnDate,
    reason: Reason,
    notional: Part = None,
    fee: Fee = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """End all or part of a trade."""
    report_change(opened(context).terminate(**context.params))


@app.command()
def increase(
    context: typer.Context,
    trade_id: TradeId,
    date: OnDate,
    notional: Annotated[str, typer.Option(metavar="N", help="How much to add to the outstanding notional.")],
    reason: Reason,
    fee: Fee = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Add to a trade."""
    report_change(opened(context).increase(**context.params))


@app.command()
def novate(
    context: typer.Context,
    trade_id: TradeId,
    to: Annotated[str, typer.Option(metavar="PARTY", help="The new counterparty.")],
    date: OnDate,
    reason: Reason,
    notional: Part = None,
    new_trade_id: Annotated[
        str | None, typer.Option(metavar="ID", help="For the part that moves. Default: ID-N1.")
    ] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Move all or part of a trade to another counterparty."""
    report_change(opened(context).novate(**context.params))


@app.command()
def exercise(
    context: typer.Context,
    trade_id: TradeId,
    date: Annotated[str, typer.Option(metavar="D", help="One of the trade's exercise dates.")],
    reason: OptionalReason = None,
    notional: Part = None,
    rate: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="The swap rate of a cash settlement, or the agreed upfront (not the spread) of a credit option with "
            "a strike. Default: from the curves.",
        ),
    ] = None,
    amount: Annotated[
        str | None, typer.Option(metavar="X", help="The cash settlement that the holder is paid, in place of --rate.")
    ] = None,
    new_trade_id: Annotated[
        str | None, typer.Option(metavar="ID", help="For the swap that it books. Default: ID-X1.")
    ] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Exercise a swaption, an FX or credit option, or a right to cancel or extend a swap."""
    report_change(opened(context).exercise(**context.params))


@app.command()
def transfer(
    context: typer.Context,
    trade_id: TradeId,
    to: Annotated[str, typer.Option(metavar="BOOK", help="The new book.")],
    date: Annotated[str, typer.Option(metavar="D", help="Its first close in the new book.")],
    reason: Reason,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Move a trade to another book."""
    report_change(opened(context).transfer(**context.params))


@app.command()
def transition(
    context: typer.Context,
    trade_id: TradeId,
    index: Annotated[str, typer.Option(metavar="NAME", help="The overnight index to move to.")],
    spread: Annotated[str, typer.Option(metavar="RATE", help="Added to the leg's own spread, such as 26.161bp.")],
    date: Annotated[str, typer.Option(metavar="D", help="Periods that start on or after it move.")],
    reason: Reason,
    from_index: Annotated[
        str | None, typer.Option(metavar="NAME", help="The retired index, if the trade has several.")
    ] = None,
    averaging: Annotated[str, typer.Option(metavar="compounded|weighted")] = "compounded",
    lookback_days: Annotated[int, typer.Option(metavar="N")] = 2,
    observation_shift: bool = True,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Move a leg from a retired index to an overnight rate plus a spread."""
    report_change(opened(context).transition(**context.params))


@app.command()
def reverse(
    context: typer.Context,
    trade_id: TradeId,
    reason: Reason,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="The version whose change to undo. Default: the latest.")
    ] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Undo an amendment, cancellation or other change, by a new version."""
    report_change(opened(context).reverse(**context.params))
