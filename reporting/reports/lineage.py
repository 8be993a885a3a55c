"""Where a mark came from, down to each quote and fixing, and whether those inputs still give it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from events.entries.close import DayClosed
from events.entries.trades import TradeEvent
from lifecycle.close.mark_details import mark_models
from lifecycle.market.markets import Markets
from lifecycle.payments.due import listed_flows
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes, marks_of
from persistence.queries.market_queries import stored_fixings
from persistence.queries.trade_queries import Styles, latest_versions, version_entries
from products.core.dates.days import iso
from products.core.errors import Problem, RefusedError
from products.portfolio import Portfolio
from reporting.report import Column, Report, columns
from reporting.reports.closed import close_on
from reporting.reports.descriptions import describe
from reporting.wording import SEE_EXCEPTIONS
from valuation.market.fx import present_value_factors
from valuation.market.market import Market, Trace
from valuation.portfolio.pricer import PortfolioPricer

Line = tuple[str, str, str | None, Any, int | None, str | None]
_LAYOUT = (
    *columns("text", "section name"),
    Column("date", "date"),
    Column("value", "number"),
    Column("sequence", "integer"),
    Column("details"),
)
# Another machine's exp and log may differ in the last bit. A real difference is far larger.
_SAME_WITHIN = 1e-4


def lineage_report(view: View, trade_id: str, day: int | None) -> Report:
    version_entries(view, trade_id)
    closes = Closes(view)
    asked = close_on(closes, day)
    mark = marks_of(view, asked.close_id, [trade_id])
    if not len(mark):
        raise RefusedError(
            f"{trade_id}: is not in the close of {asked.date}: it was not yet booked or traded, or had ended."
        )
    if np.isnan(mark["valued_in"][0]):
        raise RefusedError(Problem(f"has never been valued. {SEE_EXCEPTIONS}", place=trade_id))
    close = closes.by_id[int(mark["valued_in"][0])]
    then = view.at(close.sequence)
    version = latest_versions(then, [trade_id])[trade_id]
    market = Markets(then).on(close.day)
    pricer = PortfolioPricer(Portfolio([version], Styles(then), close.day), then.reference, close.day)
    with market.traced() as trace:
        pv = pricer.present_values(market)
        recomputed = {
            "pv": pv[0],
            "pv_base": pricer.in_base(market, view.base_currency, pv)[0],
            "accrued": pricer.accrued(market)[0],
        }
    is_same = all(abs(value - mark[name][0]) <= _SAME_WITHIN for name, value in recomputed.items())

    lines: list[Line] = []
    for name, value in recomputed.items():
        currency = view.base_currency if name == "pv_base" else version.currency
        lines.append(("mark", name, asked.date, float(mark[name][0]), asked.sequence, f"{currency}, {mark.status[0]}"))
        lines.append(("recomputed", name, close.date, None if np.isnan(value) else float(value), None, currency))
    lines += _provenance(then.entry(version.sequence), then.entry(close.sequence), close)
    lines += [*_flows(pricer, market), *_market_data(then, pricer, market, trace)]
    note = (
        "Recomputing from these inputs gives the stored mark."
        if is_same
        else "Recomputing does NOT give the stored mark."
    )
    return Report(f"Lineage of {trade_id} on {asked.date}", _LAYOUT, lines, [note], needs_attention=not is_same)


def _provenance(trade: Entry, closing: Entry, close: Close) -> Iterator[Line]:
    def by(entry: Entry) -> str:
        return f"{entry.type} by {entry.user} at {entry.recorded_at}" + f": {entry.reason}" * bool(entry.reason)

    version = trade.event_as(TradeEvent).trade["version"]
    closed = closing.event_as(DayClosed)
    yield "trade", "version", trade.effective_date, version, trade.sequence, by(trade)
    yield "close", "version", close.date, close.version, close.sequence, f"{by(closing)}; hash {closing.hash}"
    yield from (("model", name, None, None, close.sequence, str(setting)) for name, setting in closed.model.items())
    if own := mark_models(closed.models).get(trade.trade_id or ""):
        yield "model", "valued_by", None, None, close.sequence, own.model
        if own.standard_error is not None:
            yield "model", "standard_error", None, own.standard_error, close.sequence, None


def _flows(pricer: PortfolioPricer, market: Market) -> list[Line]:
    """The values add up to the PV."""
    lines: list[Line] = []
    for leg_pricer in pricer.pricers:
        block, batches = leg_pricer.block, leg_pricer.flows(market)
        rest = leg_pricer.present_value(market, batches)
        for batch in batches:
            factors = present_value_factors(market, batch.currency, batch.pay, block.currency, block.collateral)
            np.subtract.at(rest, batch.leg, batch.amount * factors)
            listed = listed_flows(pricer.portfolio, leg_pricer, batch, market)
            for flow, amount, factor in zip(listed, batch.amount.tolist(), factors.tolist(), strict=True):
                details = f"{flow.currency} {amount:,.6f} ({'fixed' if flow.is_fixed else 'projected'}) x {factor:.12f}"
                lines.append(("flow", f"leg {flow.leg} {flow.kind}", flow.due_date, amount * factor, None, details))
        for number, value in zip(block.number.tolist(), rest.tolist(), strict=True):
            if abs(value) > _SAME_WITHIN:
                lines.append(
                    ("flow", f"leg {number} contingent", None, value, None, "the model's value beyond the flows")
                )
    return sorted(lines, key=lambda line: (line[2] or "9", line[1]))


def _market_data(view: View, pricer: PortfolioPricer, market: Market, trace: Trace) -> Iterator[Line]:
    for name, quotes in sorted((name, quotes) for name, quotes in trace.quotes.items() if quotes):
        yield from (
            ("quote", f"{name} {tenor}", iso(quotes.day), value, quotes.sequence, None)
            for tenor, value in quotes.values.items()
        )
    used = sorted({(index, day) for leg_pricer in pricer.pricers for _, index, day in leg_pricer.observations(market)})
    stored = {index: stored_fixings(view, index) for index in {index for index, _ in used}}
    for index, day in used:
        if fixing := stored[index].get(day):
            yield "fixing", index, iso(day), fixing.value, fixing.sequence, f"revision {fixing.revision}"
    observed = {name for leg_pricer in pricer.pricers for name in leg_pricer.observes(leg_pricer.style, view.reference)}
    for found in market.snapshot.determinations:
        if found.subject in observed:
            entry = view.entry(found.sequence)
            yield "determination", found.kind, iso(found.day), None, found.sequence, describe(entry.event)
