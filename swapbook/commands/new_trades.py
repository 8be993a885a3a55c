"""book and price."""

from typing import Annotated

import typer

from swapbook.commands.reading import (
    DateOrderOption,
    DecimalMarkOption,
    EncodingOption,
    IgnoreColumnOption,
    SheetOption,
    read_options,
)
from swapbook.commands.terminal import (
    DryRun,
    Files,
    FormatOption,
    KnownAtOption,
    OutputOption,
    counted,
    group,
    opened,
    say,
    show,
    tell_some,
)

app = group()


@app.command()
def book(
    context: typer.Context,
    files: Files,
    dry_run: DryRun = False,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    ignore_column: IgnoreColumnOption = None,
) -> None:
    """Book all the trades in the files, or none."""
    result = opened(context).book(files, dry_run=dry_run, options=read_options(context))
    already = f" {counted(len(result.unchanged), 'trade')} booked already." * bool(result.unchanged)
    say(f"{'Would book' if dry_run else 'Booked'} {counted(len(result.booked), 'trade')}.{already}")
    for label, names in (("counterparties", result.new_counterparties), ("books", result.new_books)):
        if names:
            say(f"New {label}: {', '.join(names[:20])}" + f" and {len(names) - 20:,} more" * (len(names) > 20))
    tell_some(f"Warning: {warning}" for warning in result.warnings)


@app.command()
def price(
    context: typer.Context,
    files: Files,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="Default: the last close, or else the latest quotes.")
    ] = None,
    known_at: KnownAtOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    ignore_column: IgnoreColumnOption = None,
) -> None:
    """Value trades without booking them: PV, DV01, and fair rate or spread."""
    show(opened(context)._price(files, date=date, known_at=known_at, options=read_options(context)), format, output)
