"""credit-event, credit-auction, credit-trigger, credit-settle, credit-convert and succession."""

from typing import TYPE_CHECKING, Annotated

import typer

from products.core.remedies import for_command_line
from swapbook.cli.commands.post_trade import IfVersion, report_change
from swapbook.cli.terminal import (
    DryRun,
    FormatOption,
    OptionalReason,
    OutputOption,
    Reason,
    TradeId,
    counted,
    group,
    opened,
    say,
    show,
    tell_some,
)

if TYPE_CHECKING:
    from booking.credit.rulings import RulingResult

app = group()
EntityName = Annotated[str, typer.Argument(metavar="ENTITY", show_default=False)]
Seniority = Annotated[str | None, typer.Option(metavar="senior|subordinated", help="Default: all of the name's debt.")]
Correct = Annotated[bool, typer.Option("--correct", help="Replace the one that stands. Needs --reason.")]
Withdraw = Annotated[bool, typer.Option("--withdraw", help="Take back the one that stands. Needs --reason.")]


def _required(unless_withdrawn: bool, **options: str | None) -> None:
    for name, value in options.items():
        if value is None and not unless_withdrawn:
            raise typer.BadParameter("is required, except with --withdraw.", param_hint=f"--{name.replace('_', '-')}")


def _report_ruling(result: "RulingResult") -> None:
    is_withdrawn = result.action == "withdrawn"
    verb = "would be" if result.dry_run else "is"
    reach = f"{len(result.covered):,} of {counted(len(result.trades), 'trade')} on the name"
    covers = "covered" if is_withdrawn else "covers"
    say(f"{result.entity}: {result.description} {verb} {result.action}. It {covers} {reach}.")
    for line in result.trades:
        side = f"{'bought' if line.notional > 0 else 'sold'} {line.currency} {abs(line.notional):,.2f}"
        if line.is_covered:
            say(f"{line.trade_id}: {'no longer covered' if is_withdrawn else 'covered'}, {side}.")
        elif not is_withdrawn:
            say(f"{line.trade_id}: not covered: {for_command_line(line.reason)}.")
    tell_some(result.warnings)
    if result.dry_run:
        say("Dry run: nothing was written.")


@app.command("credit-event")
def credit_event(
    context: typer.Context,
    entity: EntityName,
    type: Annotated[
        str | None, typer.Option("--type", metavar="TYPE", help="Such as bankruptcy, failure_to_pay or restructuring.")
    ] = None,
    date: Annotated[str | None, typer.Option(metavar="D", help="Of the event. Premium accrues through it.")] = None,
    seniority: Seniority = None,
    correct: Correct = False,
    withdraw: Withdraw = False,
    reason: OptionalReason = None,
    dry_run: DryRun = False,
) -> None:
    """Record a credit event. It reaches every trade on the name whose terms cover it."""
    _required(withdraw, type=type, date=date)
    result = opened(context).credit_event(
        entity,
        type=type,
        date=date,
        seniority=seniority,
        correct=correct,
        withdraw=withdraw,
        reason=reason,
        dry_run=dry_run,
    )
    _report_ruling(result)


@app.command("credit-auction")
def credit_auction(
    context: typer.Context,
    entity: EntityName,
    price: Annotated[str | None, typer.Option(metavar="P", help="The final price, per 100.")] = None,
    date: Annotated[str | None, typer.Option(metavar="D", help="Of the auction.")] = None,
    settlement_date: Annotated[str | None, typer.Option(metavar="S", help="When protection is paid.")] = None,
    seniority: Seniority = None,
    correct: Correct = False,
    withdraw: Withdraw = False,
    reason: OptionalReason = None,
    dry_run: DryRun = False,
) -> None:
    """Record the final price of a credit event's auction."""
    _required(withdraw, price=price, date=date, settlement_date=settlement_date)
    result = opened(context).credit_auction(
        entity,
        price=price,
        date=date,
        settlement_date=settlement_date,
        seniority=seniority,
        correct=correct,
        withdraw=withdraw,
        reason=reason,
        dry_run=dry_run,
    )
    _report_ruling(result)


@app.command("credit-trigger")
def credit_trigger(
    context: typer.Context,
    trade_id: TradeId,
    date: Annotated[str, typer.Option(metavar="D", help="On which notice was given.")],
    reason: Reason,
    entity: Annotated[str | None, typer.Option(metavar="NAME", help="For an index: the constituent.")] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Trigger one trade on a restructuring."""
    book = opened(context)
    report_change(
        book.credit_trigger(trade_id, date=date, reason=reason, entity=entity, if_version=if_version, dry_run=dry_run)
    )


@app.command("credit-settle")
def credit_settle(
    context: typer.Context,
    trade_id: TradeId,
    date: Annotated[str, typer.Option(metavar="D", help="When protection is paid.")],
    reason: Reason,
    price: Annotated[
        str | None, typer.Option(metavar="P", help="Per 100, for cash settlement with no auction.")
    ] = None,
    delivered: Annotated[str | None, typer.Option(metavar="N", help="Face value delivered. Default: all.")] = None,
    if_version: IfVersion = None,
    dry_run: DryRun = False,
) -> None:
    """Settle one defaulted trade by delivery, at its fixed recovery, or at an agreed price."""
    book = opened(context)
    report_change(
        book.credit_settle(
            trade_id, date=date, reason=reason, price=price, delivered=delivered, if_version=if_version, dry_run=dry_run
        )
    )


@app.command()
def succession(
    context: typer.Context,
    entity: EntityName,
    successor: Annotated[list[str], typer.Option(metavar="NAME[=SHARE]", help="Once for each. Default: equal shares.")],
    date: Annotated[str, typer.Option(metavar="D", help="Flows paid after it belong to the new trades.")],
    reason: Reason,
    dry_run: DryRun = False,
) -> None:
    """Move or split the trades on a name among its successors."""
    parts = [word.partition("=") for word in successor]
    shares = {name: share if equals else None for name, equals, share in parts}
    if len(shares) < len(parts):
        raise typer.BadParameter("name each successor once.", param_hint="--successor")
    result = opened(context).succession(entity, successors=shares, date=date, reason=reason, dry_run=dry_run)
    for trade_id, why in result.not_moved.items():
        say(f"{trade_id}: not moved: {for_command_line(why)}.")
    report_change(result)


@app.command("credit-convert")
def credit_convert(
    context: typer.Context,
    date: Annotated[str, typer.Option(metavar="D", help="The trade date, whose discount curve is used.")],
    end: Annotated[str, typer.Option(metavar="TENOR_OR_DATE", help="The maturity, such as 5Y.")],
    coupon: Annotated[str, typer.Option(metavar="RATE", help="Such as 100bp or 500bp.")],
    par_spread: Annotated[str | None, typer.Option(metavar="RATE")] = None,
    conventional_spread: Annotated[str | None, typer.Option(metavar="RATE")] = None,
    upfront: Annotated[str | None, typer.Option(metavar="SHARE", help="Clean, paid by the buyer.")] = None,
    entity: Annotated[str | None, typer.Option(metavar="NAME", help="Use its curve. Default: a flat one.")] = None,
    recovery: Annotated[str | None, typer.Option(metavar="SHARE", help="Default: the entity's, or 40%.")] = None,
    convention: Annotated[str, typer.Option(metavar="NAME")] = "USD-CDS",
    notional: Annotated[str, typer.Option(metavar="N")] = "10m",
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Convert between a par spread, a conventional spread and an upfront."""
    from reporting.report import Column, Report, columns

    quote = opened(context).credit_convert(
        date=date,
        end=end,
        coupon=coupon,
        par_spread=par_spread,
        conventional_spread=conventional_spread,
        upfront=upfront,
        entity=entity,
        recovery=recovery,
        convention=convention,
        notional=notional,
    )
    layout = [
        Column("maturity", "date"),
        *columns("rate", "coupon recovery", detail=True),
        *columns("rate", "par_spread conventional_spread upfront"),
        Column("price", "number", is_detail=True),
        *columns("date", "accrual_start upfront_date", detail=True),
        Column("accrued_days", "integer", is_detail=True),
        Column("currency"),
        *columns("cash", "clean_amount accrued_amount cash_amount"),
    ]
    row = [str(getattr(quote, name)) if kind == "date" else getattr(quote, name) for name, kind, *_ in layout]
    show(Report(f"What the buyer of protection pays on {quote.upfront_date}", layout, [row]), format, output)
