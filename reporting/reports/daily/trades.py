"""The trades report: each trade's headline terms, and its status and size on a day."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecycle.payments.outlook import CashflowOutlook
from persistence.queries.trade_queries import headlines
from products.core.arrays import Floats
from products.core.dates.days import NEVER
from products.portfolio import Portfolio
from reporting.cells import VALUE_DECIMALS
from reporting.inputs.defaults import DEFAULTED, defaulted_names, status_with_default
from reporting.inputs.request import ReportRequest
from reporting.options.daily import TradesOptions
from reporting.report import Column, Report, columns

_LAYOUT = (
    Column("trade_id"),
    Column("version", "integer"),
    *columns("text", "status product counterparty book currency"),
    Column("notional", "value"),
    Column("rate", "rate"),
    *columns("date", "start end"),
    Column("trade_date", "date", is_detail=True),
    Column("outstanding", "value", is_detail=True),
    DEFAULTED,
)


class TradeRow(NamedTuple):
    trade_id: str
    version: int
    status: str
    product: str
    counterparty: str
    book: str
    currency: str
    notional: float  # as booked, after any termination, increase, novation or exercise
    rate: float | None
    start: str
    end: str
    trade_date: str
    outstanding: float  # the notional on the day, after amortisation too
    defaulted: str | None  # the names whose default has reached it


def run(request: ReportRequest, options: TradesOptions) -> Report:
    outlook = request.outlook
    rows = [row for chunk in outlook.portfolios(with_later_parts=False) for row in trade_rows(outlook, chunk)]
    return Report(f"Trades, with their status on {outlook.date}", _LAYOUT, rows)


def trade_rows(outlook: CashflowOutlook, trades: Portfolio) -> Iterator[TradeRow]:
    """For those of the trades that the chosen counterparty and book hold on the day."""
    portfolio = Portfolio(trades.versions, trades.styles, outlook.traded_by)
    pricer = outlook.pricer(portfolio)
    statuses = pricer.statuses(outlook.market_for_states).tolist()
    balances = np.round(pricer.outstanding(outlook.market_for_states), VALUE_DECIMALS).tolist()
    shares = _remaining_shares(portfolio, outlook.day).tolist()
    headline_of = headlines(outlook.view, portfolio.versions)
    defaulted = defaulted_names(outlook.view, portfolio.ids, outlook.day)
    for version, status, outstanding, share in zip(portfolio.versions, statuses, balances, shares, strict=True):
        counterparty, book = outlook.holders(version)
        if not outlook.selection.holds(counterparty, book):
            continue
        headline = headline_of[version.sequence]
        # A trade with no size of its own, such as a swap on a share of loans, is as large as what is outstanding.
        notional = outstanding if headline.notional is None else round(headline.notional * share, VALUE_DECIMALS)
        names = defaulted.get(version.trade_id) if version.points else None
        yield TradeRow(
            version.trade_id,
            version.version,
            status_with_default(status, names) if version.points else "cancelled",
            headline.product,
            counterparty,
            book,
            headline.notional_currency,
            notional,
            headline.rate,
            headline.start_date,
            headline.end_date,
            version.trade_date,
            outstanding,
            names,
        )


def _remaining_shares(portfolio: Portfolio, day: int) -> Floats:
    """What terminations, increases, novations and exercises have left of each trade."""
    shares = np.ones(len(portfolio))
    for block in portfolio.blocks:
        legs = np.flatnonzero(block.number == 1)
        never = np.full(len(legs), NEVER)
        # A running swap keeps its size until the periods that were cancelled would have begun.
        left = block.unexercised(legs, never if block.style.on_exercise else np.full(len(legs), day))
        shares[block.trade[legs]] = block.share(legs, never) * left
    return shares
