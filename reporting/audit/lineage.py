"""Where a mark came from, down to each quote and fixing, and whether those inputs still give it."""

from collections.abc import Iterator
from math import isnan
from typing import NamedTuple

import numpy as np

from events.entries.close import DayClosed
from events.entries.trades import TradeEvent
from lifecycle.close.mark_details import mark_models
from lifecycle.market.markets import Markets
from lifecycle.payments.due import listed_flows
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Close, Closes, marks_of
from persistence.queries.market_queries import stored_fixings
from persistence.queries.trade_queries import Styles, latest_versions, version_entries
from products.core.dates.days import iso
from products.core.errors import Problem, RefusedError
from products.portfolio import Portfolio
from reporting.audit.descriptions import describe
from reporting.inputs.closes import close_on
from reporting.report import Column, Report, columns
from reporting.wording import SEE_EXCEPTIONS
from valuation.market.fx import present_value_factors
from valuation.market.market import Market, Trace
from valuation.portfolio.pricer import PortfolioPricer

_LAYOUT = (
    *columns("text", "section name"),
    Column("date", "date"),
    Column("value", "number"),
    Column("sequence", "integer"),
    Column("details"),
)
# Another machine's exp and log may differ in the last bit. A real difference is far larger.
_SAME_WITHIN = 1e-4


class _Line(NamedTuple):
    section: str
    name: str
    date: str | None = None
    value: float | None = None
    sequence: int | None = None  # of the journal entry that gave it
    details: str | None = None


def lineage_report(view: View, trade_id: str, day: int | None) -> Report:
    """A mark that was carried is traced to the close that valued it, as the store was then."""
    closes = Closes(view)
    version_entries(view, trade_id)  # refuses a trade that is not booked
    asked = close_on(closes, day)
    mark = _stored_mark(view, asked, trade_id)
    valued_in = closes.by_id[int(mark["valued_in"][0])]
    then = view.at(valued_in.sequence)
    version = latest_versions(then, [trade_id])[trade_id]
    market = Markets(then).on(valued_in.day)
    pricer = PortfolioPricer(Portfolio([version], Styles(then), valued_in.day), then.reference, valued_in.day)
    with market.traced() as trace:
        pv = pricer.present_values(market)
        recomputed = {
            "pv": float(pv[0]),
            "pv_base": float(pricer.in_base(market, view.base_currency, pv)[0]),
            "accrued": float(pricer.accrued(market)[0]),
        }

    lines: list[_Line] = []
    for name, value in recomputed.items():
        currency = view.base_currency if name == "pv_base" else version.currency
        stored = float(mark[name][0])
        lines.append(_Line("mark", name, asked.date, stored, asked.sequence, f"{currency}, {mark.status[0]}"))
        lines.append(_Line("recomputed", name, valued_in.date, None if isnan(value) else value, details=currency))
    lines += _provenance(then.entry(version.sequence), then.entry(valued_in.sequence), valued_in)
    lines += _flows(pricer, market)
    lines += _quotes(trace)
    lines += _fixings(then, pricer, market)
    lines += _determinations(then, pricer, market)

    title = f"Lineage of {trade_id} on {asked.date}"
    if all(abs(value - mark[name][0]) <= _SAME_WITHIN for name, value in recomputed.items()):
        return Report(title, _LAYOUT, lines, ["Recomputing from these inputs gives the stored mark."])
    return Report(title, _LAYOUT, lines, ["Recomputing does NOT give the stored mark."], needs_attention=True)


def _stored_mark(view: View, close: Close, trade_id: str) -> Marks:
    mark = marks_of(view, close.close_id, [trade_id])
    if not len(mark):
        fault = f"is not in the close of {close.date}: it was not yet booked or traded, or had ended."
        raise RefusedError(Problem(fault, place=trade_id))
    if np.isnan(mark["valued_in"][0]):
        raise RefusedError(Problem(f"has never been valued. {SEE_EXCEPTIONS}", place=trade_id))
    return mark


def _author(entry: Entry) -> str:
    text = f"{entry.type} by {entry.user} at {entry.recorded_at}"
    return f"{text}: {entry.reason}" if entry.reason else text


def _provenance(trade: Entry, closing: Entry, close: Close) -> Iterator[_Line]:
    """The versions of the trade and of the close, and the model settings."""
    version = trade.event_as(TradeEvent).trade["version"]
    yield _Line("trade", "version", trade.effective_date, version, trade.sequence, _author(trade))
    yield _Line(
        "close", "version", close.date, close.version, close.sequence, f"{_author(closing)}; hash {closing.hash}"
    )
    closed = closing.event_as(DayClosed)
    for name, setting in closed.model.items():
        yield _Line("model", name, sequence=close.sequence, details=str(setting))
    if own := mark_models(closed.models).get(trade.trade_id or ""):
        yield _Line("model", "valued_by", sequence=close.sequence, details=own.model)
        if own.standard_error is not None:
            yield _Line("model", "standard_error", value=own.standard_error, sequence=close.sequence)


def _flows(pricer: PortfolioPricer, market: Market) -> list[_Line]:
    """Each flow's present value, and then what each leg's model adds to its flows. Together they are the PV."""
    lines: list[_Line] = []
    for leg_pricer in pricer.pricers:
        block = leg_pricer.block
        batches = leg_pricer.flows(market)
        beyond_flows = leg_pricer.present_value(market, batches)
        for batch in batches:
            factors = present_value_factors(market, batch.currency, batch.pay, block.currency, block.collateral)
            np.subtract.at(beyond_flows, batch.leg, batch.amount * factors)
            listed = listed_flows(pricer.portfolio, leg_pricer, batch, market)
            for flow, amount, factor in zip(listed, batch.amount.tolist(), factors.tolist(), strict=True):
                status = "fixed" if flow.is_fixed else "projected"
                details = f"{flow.currency} {amount:,.6f} ({status}) x {factor:.12f}"
                lines.append(
                    _Line("flow", f"leg {flow.leg} {flow.kind}", flow.due_date, amount * factor, None, details)
                )
        for number, value in zip(block.number.tolist(), beyond_flows.tolist(), strict=True):
            if abs(value) > _SAME_WITHIN:
                details = "the model's value beyond the flows"
                lines.append(_Line("flow", f"leg {number} contingent", value=value, details=details))
    return sorted(lines, key=lambda line: (line.date is None, line.date or "", line.name))


def _quotes(trace: Trace) -> Iterator[_Line]:
    for curve in sorted(trace.quotes):
        quotes = trace.quotes[curve]
        if quotes:
            for tenor, value in quotes.values.items():
                yield _Line("quote", f"{curve} {tenor}", iso(quotes.day), value, quotes.sequence)


def _fixings(view: View, pricer: PortfolioPricer, market: Market) -> Iterator[_Line]:
    used = sorted({(index, day) for leg_pricer in pricer.pricers for _, index, day in leg_pricer.observations(market)})
    stored = {index: stored_fixings(view, index) for index in {index for index, _ in used}}
    for index, day in used:
        if fixing := stored[index].get(day):
            yield _Line("fixing", index, iso(day), fixing.value, fixing.sequence, f"revision {fixing.revision}")


def _determinations(view: View, pricer: PortfolioPricer, market: Market) -> Iterator[_Line]:
    """The credit events, auctions and notices of what the trade observes."""
    observed = {name for leg_pricer in pricer.pricers for name in leg_pricer.observes(leg_pricer.style, view.reference)}
    for determination in market.snapshot.determinations:
        if determination.subject in observed:
            details = describe(view.entry(determination.sequence).event)
            date = iso(determination.day)
            yield _Line("determination", determination.kind, date, None, determination.sequence, details)
