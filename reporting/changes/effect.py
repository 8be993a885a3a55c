"""What a change does to trades' flows and PV."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import isnan, nan
from typing import NamedTuple

from lifecycle.market.markets import Markets
from lifecycle.payments.due import history_flows, listed_flows
from lifecycle.payments.outlook import CashflowOutlook
from persistence.journal.view import View
from persistence.queries.market_queries import stored_determinations
from persistence.queries.trade_queries import Selection, Styles, latest_versions
from products.core.dates.days import BEGINNING
from products.portfolio import Portfolio
from reporting.cells import cash_cell
from reporting.report import Column, Report, columns
from valuation.portfolio.pricer import PortfolioPricer

PV = "pv"  # the kind of a row that is not a flow
_LAYOUT = (
    Column("trade_id"),
    Column("date", "date"),
    Column("leg", "integer"),
    *columns("text", "kind counterparty currency"),
    *columns("cash", "before after", hides_zero=True),  # of a flow or a trade that is new, or gone
    Column("change", "cash"),
)


class _EffectRow(NamedTuple):
    trade_id: str
    date: str
    leg: int | None
    kind: str
    counterparty: str | None
    currency: str
    before: Decimal | None  # positive if we receive it; None if it cannot be worked out
    after: Decimal | None
    change: Decimal | None


class _FlowKey(NamedTuple):
    trade_id: str
    date: str
    leg: int
    kind: str
    counterparty: str
    currency: str


class _Valued(NamedTuple):
    """Trades as one view of the store has them. An amount that cannot be worked out is NaN."""

    flows: dict[_FlowKey, float]  # past and future, in minor units
    pv: dict[tuple[str, str], float]  # by trade and currency


def effect_report(before: View, after: View, trade_ids: Sequence[str]) -> Report:
    """On the market of the last close. A change to a flow that has been paid becomes an adjustment."""
    outlook = CashflowOutlook(after, Selection())
    old = _valued(before, trade_ids, outlook.day)
    new = _valued(after, trade_ids, outlook.day)
    rows = [*_flow_rows(old, new, outlook), *_pv_rows(old, new, outlook)]
    return Report(f"Effect on flows and PV, as seen on {outlook.date}", _LAYOUT, rows, list(_notes(rows, outlook)))


def _valued(view: View, trade_ids: Sequence[str], day: int) -> _Valued:
    portfolio = Portfolio(list(latest_versions(view, trade_ids).values()), Styles(view))
    pricer = PortfolioPricer(portfolio, view.reference, BEGINNING)
    market = Markets(view).on(day)
    flows: dict[_FlowKey, float] = defaultdict(int)
    listed = list(history_flows(portfolio, view.reference))
    for leg_pricer, batch in pricer.flows(market):
        listed += listed_flows(portfolio, leg_pricer, batch, market)
    for flow in listed:
        key = _FlowKey(flow.trade_id, flow.due_date, flow.leg, flow.kind, flow.counterparty, flow.currency)
        flows[key] += nan if flow.units is None else flow.units
    trades = [(version.trade_id, version.currency) for version in portfolio.versions]
    return _Valued(flows, dict(zip(trades, pricer.present_values(market).tolist(), strict=True)))


def _flow_rows(old: _Valued, new: _Valued, outlook: CashflowOutlook) -> Iterator[_EffectRow]:
    """Of the flows that change. One that is unknown both before and after is taken not to."""
    for key in sorted({*old.flows, *new.flows}):
        was = old.flows.get(key, 0)
        now = new.flows.get(key, 0)
        if was != now and not (isnan(was) and isnan(now)):
            amounts = (cash_cell(units, key.currency, outlook.view.reference) for units in (was, now, now - was))
            yield _EffectRow(*key, *amounts)


def _pv_rows(old: _Valued, new: _Valued, outlook: CashflowOutlook) -> Iterator[_EffectRow]:
    reference = outlook.view.reference
    for trade_id, currency in sorted({*old.pv, *new.pv}):
        was = old.pv.get((trade_id, currency), 0.0)
        now = new.pv.get((trade_id, currency), 0.0)
        scale = 10 ** reference.currency(currency).minor_unit
        units = (None if isnan(value) else round(value * scale) for value in (was, now, now - was))
        amounts = (cash_cell(count, currency, reference) for count in units)
        yield _EffectRow(trade_id, outlook.date, None, PV, None, currency, *amounts)


def _notes(rows: Sequence[_EffectRow], outlook: CashflowOutlook) -> Iterator[str]:
    if any(row.change is None for row in rows):
        yield f"An empty amount needs a fixing, or the quotes for {outlook.date}."
    if outlook.closes.latest and any(row.kind != PV and row.date <= outlook.date for row in rows):
        yield f"The next close issues adjustments for the flows due by {outlook.date}."
    if any(determination.day > outlook.day for determination in stored_determinations(outlook.view).values()):
        yield f"Credit events, auctions and notices dated after {outlook.date} are not in these figures."
