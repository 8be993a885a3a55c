"""report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from products.core.errors import RefusedError
from swapbook.cli.commands.pack import report_pack
from swapbook.cli.commands.scale_out import ClusterOption, WorkersOption, saying_if_interrupted
from swapbook.cli.reading import own_parameters, read_options, reads_tables
from swapbook.cli.terminal import Format, KnownAtOption, OutputOption, group, opened, show

app = group()
BookFilter = Annotated[str | None, typer.Option(metavar="NAME", help="Only this book.")]
CounterpartyFilter = Annotated[str | None, typer.Option(metavar="NAME", help="Only this counterparty.")]
TradeFilter = Annotated[str | None, typer.Option(metavar="ID", help="Only this trade.")]


class ReportFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"
    html = "html"


@app.command()
@reads_tables
def report(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", show_default=False)],
    date: Annotated[str | None, typer.Option(metavar="D", help="Default: the last close.")] = None,
    known_at: KnownAtOption = None,
    book: BookFilter = None,
    counterparty: CounterpartyFilter = None,
    trade: TradeFilter = None,
    from_date: Annotated[
        str | None, typer.Option("--from", metavar="FIRST", help="pnl, payments, events, backtest: the first day.")
    ] = None,
    buckets: Annotated[str | None, typer.Option(metavar="daily|standard", help="ladder: default standard.")] = None,
    in_base: Annotated[bool, typer.Option("--in-base", help="ladder: add base equivalents at spot.")] = False,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", help="diary: days ahead (30). theta: horizon (1). curves, exposure: a row every N."),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="GROUP", help="risk, pnl --predicted: trade or book. var, stress: also counterparty or class."
        ),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="risk: delta, vega, zero, forward, parallel, theta, hedge, fx or default."),
    ] = None,
    predicted: Annotated[bool, typer.Option("--predicted", help="pnl: from deltas, beside full revaluation.")] = False,
    curve: Annotated[
        str | None, typer.Option(metavar="NAME", help="curves, models, components: only this one.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="var, backtest: historical (default), age_weighted, volatility_scaled, historical_delta, delta, "
            "delta_gamma or monte_carlo. hedges: delta (default), gamma, rotation, options or minimum_var.",
        ),
    ] = None,
    confidence: Annotated[
        str | None, typer.Option(metavar="P", help="var, backtest: default 0.99. exposure: 0.95.")
    ] = None,
    horizon: Annotated[int | None, typer.Option(metavar="DAYS", help="var: default 1, or 10 if stressed.")] = None,
    window: Annotated[int | None, typer.Option(metavar="DAYS", help="Of history. Default: up to 500.")] = None,
    window_end: Annotated[str | None, typer.Option(metavar="D", help="var: the last day of history to use.")] = None,
    stressed: Annotated[bool, typer.Option("--stressed", help="var: on the book's worst year of history.")] = False,
    decay: Annotated[
        str | None, typer.Option(metavar="X", help="age_weighted: default 0.99. volatility_scaled: 0.94.")
    ] = None,
    simulations: Annotated[
        int | None, typer.Option(metavar="N", help="monte_carlo: default 2,000. delta_gamma: 20,000. exposure: 2,048.")
    ] = None,
    quantile: Annotated[str | None, typer.Option(metavar="rank|interpolated", help="var, backtest.")] = None,
    tail: Annotated[str | None, typer.Option(metavar="exponential|pareto", help="var, backtest: fit the tail.")] = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="stress: a table of shocks. Default: a standard set.")
    ] = None,
    replay: Annotated[
        list[str] | None, typer.Option(metavar="D1:D2", help="stress: the move between two days. May be repeated.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="stress: other quotes follow the shocks.")] = False,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    instruments: Annotated[Path | None, typer.Option(metavar="FILE", help="hedges: tickets to hedge with.")] = None,
    objective: Annotated[str | None, typer.Option(metavar="sum|largest", help="hedges --method options.")] = None,
    residuals: Annotated[bool, typer.Option("--residuals", help="hedges: the risk before and after.")] = False,
    with_counterparty: Annotated[
        str | None, typer.Option("--with", metavar="NAME", help="hedges: the counterparty of the trades.")
    ] = None,
    profile: Annotated[bool, typer.Option("--profile", help="exposure: by future date.")] = False,
    current: Annotated[bool, typer.Option("--current", help="exposure: today's alone, with no history.")] = False,
    rate_volatility: Annotated[
        str | None, typer.Option(metavar="RATE", help="exposure: such as 100bp, in place of history.")
    ] = None,
    fx_volatility: Annotated[str | None, typer.Option(metavar="RATE", help="exposure: such as 10%.")] = None,
    spread_volatility: Annotated[str | None, typer.Option(metavar="RATE", help="exposure: such as 50%.")] = None,
    format: Annotated[
        ReportFormat | None, typer.Option(help="Default: by the extension of --output, or table. pack: html.")
    ] = None,
    output: OutputOption = None,
) -> None:
    """Show a report: trades, cashflows, marks, pnl, ladder, risk, var, exposure and others.

    Others: payments, events, diary, exceptions, approvals, curves, models, figures, backtest, stress, hedges and
    components.
    pack is the whole close in one file: give --output FILE.html or FILE.xlsx.
    """
    given = {key: value for key, value in own_parameters(context).items() if key not in ("format", "output")}
    with saying_if_interrupted("No report was written."):
        if name == "pack":
            report_pack(context, given, format, output)
            return
        if format == "html":
            raise RefusedError("--format: only the pack is written as html. Choose table, csv, json or xlsx.")
        found = opened(context)._report(**given, options=read_options(context))
    show(found, Format(format) if format else None, output)
