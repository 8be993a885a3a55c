"""The figures that a product gives beyond its mark, such as an option's forward rate or a loan's forward prices."""

from collections.abc import Iterator

import numpy as np

from lifecycle.payments.outlook import Outlook
from products.core.dates.days import iso
from products.legs.portfolio import Portfolio
from reporting.report import Column, Report, columns
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

FIGURE_COLUMNS = (*columns("text", "trade_id figure"), Column("date", "date"), Column("value", "number"))
_DECIMALS = {"value": 6, "rate": 12, "number": 12}


def figures_of(pricer: PortfolioPricer, market: Market) -> Iterator[tuple[int, Column, str | None, float | None]]:
    """The row of the trade, the figure, its date if it is one of a series, and its value."""
    for legs in pricer.pricers:
        for name, kind, leg, values, days in legs.figures(market):
            dates = [None] * len(leg) if days is None else map(iso, days.tolist())
            rounded = (np.round(values, _DECIMALS[kind]) + 0.0).tolist()
            for row, date, value in zip(legs.block.trade[leg].tolist(), dates, rounded, strict=True):
                yield row, Column(name, kind), date, value if value == value else None


def figure_rows(pricer: PortfolioPricer, market: Market) -> list[tuple[str, str, str | None, float | None]]:
    found = sorted(figures_of(pricer, market), key=lambda figure: figure[0])
    return [(pricer.portfolio.ids[row], column.name, date, value) for row, column, date, value in found]


def figures_report(outlook: Outlook) -> Report:
    rows = []
    for everything in outlook.portfolios(with_later_parts=False):
        held = [version for version in everything.versions if outlook.selection.holds(*outlook.holders(version))]
        rows += figure_rows(outlook.pricer(Portfolio(held, everything.styles, outlook.day)), outlook.market)
    notes = ["A figure is empty where market data is missing."] * any(row[-1] is None for row in rows)
    return Report(f"Figures on {outlook.date}", FIGURE_COLUMNS, rows, notes)
