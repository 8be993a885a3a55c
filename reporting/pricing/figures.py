"""The figures that a product gives beyond its mark, such as an option's forward rate or a loan's forward prices."""

from collections.abc import Iterator
from typing import NamedTuple

from products.core.dates.days import iso
from reporting.cells import value_cells
from reporting.report import Column, columns
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

FIGURE_COLUMNS = (*columns("text", "trade_id figure"), Column("date", "date"), Column("value", "number"))
_DECIMALS = {"value": 6, "rate": 12, "number": 12}


class TradeFigure(NamedTuple):
    row: int  # of the trade in its portfolio
    column: Column  # the figure's name and kind
    date: str | None  # if it is one of a series
    value: float | None


class FigureRow(NamedTuple):
    trade_id: str
    figure: str
    date: str | None
    value: float | None


def figures_of(pricer: PortfolioPricer, market: Market) -> Iterator[TradeFigure]:
    for leg_pricer in pricer.pricers:
        for name, kind, legs, values, days in leg_pricer.figures(market):
            column = Column(name, kind)
            rows = leg_pricer.block.trade[legs].tolist()
            dates = [None] * len(legs) if days is None else map(iso, days.tolist())
            for row, date, value in zip(rows, dates, value_cells(values, _DECIMALS[kind]), strict=True):
                yield TradeFigure(row, column, date, value)


def figure_rows(pricer: PortfolioPricer, market: Market) -> list[FigureRow]:
    """In the order of the trades."""
    figures = sorted(figures_of(pricer, market), key=lambda figure: figure.row)
    return [FigureRow(pricer.portfolio.ids[row], column.name, date, value) for row, column, date, value in figures]
