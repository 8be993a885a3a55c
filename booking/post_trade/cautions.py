"""What the author of a termination or an increase may not expect it to do."""

from collections.abc import Iterator

from booking.post_trade.history import History
from booking.post_trade.instructions import Increase, Termination
from booking.post_trade.premiums import unpaid_premiums
from lifecycle.market.markets import Markets
from lifecycle.payments.due import Flow, listed_flows
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.families.fx_linked.legs import OPTION_KINDS
from products.legs.packing import LEG_TYPES
from products.legs.portfolio import Portfolio
from valuation.portfolio.pricer import PortfolioPricer


def resize_cautions(history: History, resize: Termination | Increase, markets: Markets) -> Iterator[str]:
    """Every flow paid after the date is resized, even one that has been earned by then."""
    trade_id, date = history.terms["trade_id"], resize.date.isoformat()
    for version, earlier in history.changes():
        if earlier == resize:
            yield f"Version {version} of {trade_id} is the same {resize.TYPE}. If this repeats it, reverse one."
    for leg, amount in unpaid_premiums(history.terms, resize.date, markets.reference):
        yield (
            f"We still {leg['direction']} the premium of {leg['currency']} {amount:,} due {leg['date']} in full. "
            "Do not count it in --fee."
        )
    first = history.terms["legs"][0]
    has_expired = first["kind"] in OPTION_KINDS and first["expiry"] <= date
    has_upfront = first["kind"] in ("credit", "credit_basket")
    has_ended_first = LEG_TYPES[first["kind"]].MAY_END_FIRST and first["end"] <= date
    flows = list(_flows_after(history, day_of(resize.date), markets))
    # A dividend has no dates of its own, and is paid with its period's return.
    ended = {(flow.leg, flow.due_date) for flow in flows if (flow.accrual_end or "9") <= date}
    earned = [
        flow
        for flow in flows
        if flow.kind == "protection"
        or (flow.accrual_end or "9") <= date
        or (flow.kind == "dividend" and (flow.leg, flow.due_date) in ended)
        or (flow.leg == 1 and (has_expired or (has_upfront and flow.kind == "fee")))
        or (has_ended_first and flow.kind == "principal")
    ]
    if isinstance(resize, Increase) and any(flow.kind == "protection" for flow in earned):
        raise RefusedError(f"has a credit event that is not settled by {date}. Book the addition as a new trade.")
    if earned:
        listed = "; ".join(f"{flow.kind} of {_amount(flow, markets)} due {flow.due_date}" for flow in earned)
        yield (
            f"This also resizes what {trade_id} has earned by {date} and is paid later: {listed}. "
            f"Allow for that in --fee, or reverse this and date it {max(flow.due_date for flow in earned)} or later."
        )


def _flows_after(history: History, day: int, markets: Markets) -> Iterator[Flow]:
    portfolio, market = Portfolio.of([history.terms]), markets.on(day)
    for pricer, flows in PortfolioPricer(portfolio, markets.reference, day).flows(market):
        yield from listed_flows(portfolio, pricer, flows, market)


def _amount(flow: Flow, markets: Markets) -> str:
    if flow.units is None:
        return f"an amount in {flow.currency}"
    return f"{flow.currency} {from_minor_units(flow.units, markets.reference.currency(flow.currency).minor_unit):,}"
