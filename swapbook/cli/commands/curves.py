"""set-curve and set-model."""

from typing import Annotated

import typer

from swapbook.cli.terminal import Reason, group, opened, say

app = group()
FirstDay = Annotated[
    str | None, typer.Option(metavar="D", help="The first day that it applies. Default: the next close.")
]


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
    date: FirstDay = None,
) -> None:
    """Choose a curve's interpolation or futures convexity."""
    opened(context).set_curve(**context.params)
    say(f"{curve} is built that way from {date or 'the next close'}.")


@app.command()
def set_model(
    context: typer.Context,
    product: Annotated[
        str, typer.Argument(metavar="PRODUCT", help="Such as swaption, bermudan_swaption or cap.", show_default=False)
    ],
    reason: Reason,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as bachelier, black, sabr, hull_white or market_model.")
    ] = None,
    paths: Annotated[int | None, typer.Option(metavar="N", help="Of a simulation: a power of two.")] = None,
    factors: Annotated[int | None, typer.Option(metavar="N", help="Of the market model.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="A year, of a tree.")] = None,
    date: FirstDay = None,
) -> None:
    """Choose the model of a kind of option. A trade's own model comes first."""
    opened(context).set_model(**context.params)
    say(f"{product} is valued that way from {date or 'the next close'}.")
