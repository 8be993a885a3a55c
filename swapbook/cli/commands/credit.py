"""credit-event, credit-auction, succession and credit-convert."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from products.core.remedies import flag_of, for_command_line
from swapbook.api.operation_methods import RulingMethods
from swapbook.cli.commands.post_trade import report_change
from swapbook.cli.declared import Command, add_commands_for, option_for, with_options
from swapbook.cli.terminal import (
    DryRun,
    FormatOption,
    OptionalReason,
    OutputOption,
    Reason,
    counted,
    group,
    opened,
    say,
    show,
    tell_some,
)

if TYPE_CHECKING:
    from swapbook.api.internal.values import RulingResult

app = group()
EntityName = Annotated[str, typer.Argument(metavar="ENTITY", show_default=False)]
Correct = Annotated[bool, typer.Option("--correct", help="Replace the one that stands. Needs --reason.")]
Withdraw = Annotated[bool, typer.Option("--withdraw", help="Take back the one that stands. Needs --reason.")]


def _report_ruling(result: "RulingResult") -> None:
    is_withdrawn = result.action == "withdrawn"
    verb = "would be" if result.dry_run else "is"
    reach = f"{len(result.covered):,} of {counted(len(result.trades), 'trade')} on the name"
    covers = "covered" if is_withdrawn else "covers"
    say(f"{result.entity}: {result.description} {verb} {result.action}. It {covers} {reach}.")
    for trade in result.trades:
        side = f"{'bought' if trade.notional > 0 else 'sold'} {trade.currency} {abs(trade.notional):,.2f}"
        if trade.is_covered:
            say(f"{trade.trade_id}: {'no longer covered' if is_withdrawn else 'covered'}, {side}.")
        elif not is_withdrawn:
            say(f"{trade.trade_id}: not covered: {for_command_line(trade.reason)}.")
    tell_some(result.warnings)
    if result.dry_run:
        say("Dry run: nothing was written.")


def _ruling_command(operation: str) -> Command:
    from swapbook.api.internal.operations import RULINGS_BY_OPERATION

    arguments = RULINGS_BY_OPERATION[operation].arguments()

    def command(
        context: typer.Context,
        entity: EntityName,
        *,
        correct: Correct = False,
        withdraw: Withdraw = False,
        reason: OptionalReason = None,
        dry_run: DryRun = False,
        **facts: Any,
    ) -> None:
        for argument in arguments:
            if argument.is_required and facts[argument.name] is None and not withdraw:
                raise typer.BadParameter("is required, except with --withdraw.", param_hint=flag_of(argument.name))
        rule = getattr(opened(context), operation)
        _report_ruling(rule(entity, **facts, correct=correct, withdraw=withdraw, reason=reason, dry_run=dry_run))

    return with_options(command, [option_for(argument, is_optional=True) for argument in arguments])


add_commands_for(app, RulingMethods, _ruling_command)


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
    from swapbook.api.internal.results import credit_quote_table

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
    show(credit_quote_table(quote), format, output)
