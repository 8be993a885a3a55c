"""What a change does to trades' flows and PV."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lifecycle.market.markets import Markets
from lifecycle.payments.due import listed_flows
from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from persistence.queries.market_queries import stored_determinations
from persistence.queries.trade_queries import Selection, Styles, latest_versions
from products.core.dates.days import BEGINNING
from products.portfolio import Portfolio
from reporting.cells import cash_cell
from reporting.report import Column, Report, columns
from valuation.portfolio.pricer import PortfolioPricer


@dataclass(frozen=True)
class _State:
    flows: dict[tuple[Any, ...], float]
    pv: dict[tuple[str, str], float]


def _state(view: View, trade_ids: Sequence[str], day: int) -> _State:
    portfolio = Portfolio(list(latest_versions(view, trade_ids).values()), Styles(view))
    pricer, market = PortfolioPricer(portfolio, view.reference, BEGINNING), Markets(view).on(day)
    flows: dict[tuple[Any, ...], float] = defaultdict(int)
    for leg_pricer, batch in pricer.flows(market):
        for trade_id, leg, kind, date, currency, counterparty, units, *_ in listed_flows(
            portfolio, leg_pricer, batch, market
        ):
            flows[trade_id, date, leg, kind, counterparty, currency] += float("nan") if units is None else units
    keys = [(version.trade_id, version.currency) for version in portfolio.versions]
    return _State(flows, dict(zip(keys, pricer.present_values(market).tolist(), strict=True)))


def effect_report(before: View, after: View, trade_ids: Sequence[str]) -> Report:
    """On the market of the last close. A change to a flow that has been paid becomes an adjustment."""
    outlook = Outlook(after, Selection())
    old, new = _state(before, trade_ids, outlook.day), _state(after, trade_ids, outlook.day)
    rows: list[tuple[Any, ...]] = []
    for key in sorted({*old.flows, *new.flows}):
        was, now = old.flows.get(key, 0), new.flows.get(key, 0)
        if was != now and (was == was or now == now):
            rows.append((*key, *(cash_cell(units, key[-1], after.reference) for units in (was, now, now - was))))
    for trade_id, currency in sorted({*old.pv, *new.pv}):
        was, now = old.pv.get((trade_id, currency), 0.0), new.pv.get((trade_id, currency), 0.0)
        digits = after.reference.currency(currency).minor_unit
        units = (round(value * 10**digits) if value == value else None for value in (was, now, now - was))
        rows.append(
            (
                trade_id,
                outlook.date,
                None,
                "pv",
                None,
                currency,
                *(cash_cell(n, currency, after.reference) for n in units),
            )
        )
    layout = [
        Column("trade_id"),
        Column("date", "date"),
        Column("leg", "integer"),
        *columns("text", "kind counterparty currency"),
        *columns("cash", "before after change"),
    ]
    notes = (
        [f"An empty amount needs a fixing, or the quotes for {outlook.date}."]
        if any(row[-1] is None for row in rows)
        else []
    )
    if outlook.closes.latest and any(row[3] != "pv" and row[1] <= outlook.date for row in rows):
        notes.append(f"The next close issues adjustments for the flows due by {outlook.date}.")
    if any(found.day > outlook.day for found in stored_determinations(after).values()):
        notes.append(f"Credit events, auctions and notices dated after {outlook.date} are not in these figures.")
    return Report(f"Effect on flows and PV, as seen on {outlook.date}", layout, rows, notes)
