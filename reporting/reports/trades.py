"""The list of trades, and the diary of what is to come."""

from typing import Any

import numpy as np

from lifecycle.events.due import scheduled_events
from lifecycle.payments.outlook import Outlook
from persistence.queries.trade_queries import headlines
from products.core.dates.days import NEVER, iso
from products.core.errors import RefusedError
from products.families.loans.legs import PRODUCT as LOAN_SWAP
from products.legs.portfolio import Portfolio
from reporting.report import Column, Report, columns
from valuation.portfolio.pricer import PortfolioPricer

LONGEST_DIARY_DAYS = 36_600
_DECISIONS = ("exercise_date", "expiry")  # the next of these carries a trade's alert


def trades_report(outlook: Outlook) -> Report:
    rows: list[tuple[Any, ...]] = []
    for everything in outlook.portfolios(with_later_parts=False):
        portfolio = Portfolio(everything.versions, everything.styles, outlook.traded_by)
        pricer, market = outlook.pricer(portfolio), outlook.market
        status = pricer.statuses(market)
        states = (
            status.tolist(),
            np.round(pricer.outstanding(market), 6).tolist(),
            _shares(pricer, outlook.day).tolist(),
        )
        headline_of = headlines(outlook.view, portfolio.versions)
        for version, state, outstanding, share in zip(portfolio.versions, *states, strict=True):
            _, product, currency, notional, rate, start, end = headline_of[version.sequence]
            if outlook.selection.holds(*(holders := outlook.holders(version))):
                identity = (
                    version.trade_id,
                    version.version,
                    state if version.points else "cancelled",
                    product,
                    *holders,
                )
                # A swap on loans has no size of its own: it is the share of their balances.
                size = outstanding if product == LOAN_SWAP else notional and round(notional * share, 6)
                rows.append((*identity, currency, size, rate, start, end, version.trade_date, outstanding))
    layout = [
        Column("trade_id"),
        Column("version", "integer"),
        *columns("text", "status product counterparty book currency"),
        Column("notional", "value"),
        Column("rate", "rate"),
        *columns("date", "start end"),
        Column("trade_date", "date", is_detail=True),
        Column("outstanding", "value", is_detail=True),
    ]
    return Report(f"Trades, with their status on {outlook.date}", layout, rows)


def _shares(pricer: PortfolioPricer, day: int) -> Any:
    """What terminations, increases, novations and exercises have left of each trade."""
    shares = np.ones(len(pricer))
    for block in pricer.portfolio.blocks:
        legs = np.flatnonzero(block.number == 1)
        never = np.full(len(legs), NEVER)
        # A running swap keeps its size until the periods that were cancelled would have begun.
        left = block.unexercised(legs, never if block.style.on_exercise else np.full(len(legs), day))
        shares[block.trade[legs]] = block.share(legs, never) * left
    return shares


def diary_report(outlook: Outlook, days: int) -> Report:
    if not 1 <= days <= LONGEST_DIARY_DAYS:
        raise RefusedError(f"--days: must be from 1 to {LONGEST_DIARY_DAYS:,}.")
    last, market = min(outlook.day + days, NEVER), outlook.market
    found: set[tuple[str, str, str]] = set()
    notes: dict[str, str] = {}
    for portfolio in outlook.portfolios():
        portfolio = portfolio.only(np.array([outlook.selection.holds(*outlook.holders(v)) for v in portfolio.versions]))
        pricer = outlook.pricer(portfolio)
        found |= {
            (date, trade_id, type)
            for (trade_id, type, _, _, date), _ in scheduled_events(pricer, market, outlook.day, last)
        }
        for leg_pricer, flows in pricer.flows(market):
            is_due = flows.pay <= last
            due = zip(flows.pay[is_due].tolist(), leg_pricer.block.trade[flows.leg[is_due]].tolist(), strict=True)
            found |= {(iso(day), portfolio.ids[row], "payment") for day, row in due}
        for legs in pricer.pricers:
            notes |= {portfolio.ids[legs.block.trade[leg]]: alert.message for leg, alert in legs.alerts(market)}
    rows = [(*event, notes.pop(event[1], None) if event[2] in _DECISIONS else None) for event in sorted(found)]
    layout = [Column("date", "date"), *columns("text", "trade_id type")]
    layout.append(Column("note", is_detail=not any(row[-1] for row in rows)))
    return Report(f"Events after {outlook.date}, through {iso(last)}", layout, rows)
