"""What an amendment does to the flows that were paid before its trade was taken on: nothing, unless it is told to."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from math import isnan, nan

from booking.instructions import Amendment
from booking.post_trade.proposal import Proposal
from booking.rules.draft import Draft, changed
from lifecycle.payments.due import Flow, listed_flows
from persistence.queries.lifecycle_queries import PaymentKey
from products.core.dates.days import BEGINNING, date_of, day_of
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.legs.leg import Leg
from products.portfolio import Portfolio
from products.trade import TAKE_ON_FIELDS, HistoryAdjustment, Trade
from valuation.portfolio.pricer import PortfolioPricer

_MOVE_NO_CASH = {"book", "uti", "their_id", "collateral", *TAKE_ON_FIELDS}


def with_history_adjustments(proposal: Proposal, amendment: Amendment) -> Amendment:
    """With `adjust_history`, the amendment as it is recorded has the difference that it makes to each old flow."""
    trade_id = proposal.history.trade_id
    if "taken_on" in amendment.changes:
        if amendment.adjust_history:
            raise RefusedError("cannot go with a change of taken_on. Amend that by itself.", field="adjust_history")
        proposal.warnings.append(
            f"This changes which flows of {trade_id} are ours. The next close takes back any payment that was made "
            "for a flow due by the new date, and pays any flow due after it."
        )
        if "opening_pv" in proposal.history.terms and "opening_pv" not in amendment.changes:
            proposal.warnings.append(
                f"The opening_pv of {trade_id} is still the one given for {proposal.history.terms['taken_on']}. "
                "If it is not its value on the new date, amend it too, or the difference is P&L."
            )
    if "taken_on" not in proposal.history.terms or amendment.changes.keys() <= _MOVE_NO_CASH:
        return amendment
    taken_on = date.fromisoformat(proposal.history.terms["taken_on"])
    if amendment.adjust_history:
        differences = _differences(proposal.replay(), proposal.replay_with(amendment), taken_on, amendment.effective)
        return changed(amendment, adjustments=tuple(differences))
    if (amendment.effective or date.min) <= taken_on:
        proposal.warnings.append(
            f"{trade_id} was taken on as of {taken_on}, so the flows paid by then stand as they were paid. "
            "If they were wrong too, give `adjust_history`."
        )
    return amendment


def _differences(before: Draft, after: Draft, taken_on: date, effective: date | None) -> Iterator[HistoryAdjustment]:
    old = _old_flows(before, taken_on)
    new = _old_flows(after, taken_on)
    for key in sorted({*old, *new}):
        flow = Flow(*key, units=None)
        was = old.get(key, 0)
        now = new.get(key, 0)
        is_out_of_reach = effective is not None and flow.due_date <= effective.isoformat()
        is_untouched = is_out_of_reach or _leg_of(before, flow) == _leg_of(after, flow)
        if was == now or (isnan(was) and isnan(now) and is_untouched):
            continue
        if isnan(now - was):
            raise RefusedError(
                f"the {flow.kind} of leg {flow.leg} that was paid on {flow.due_date} cannot be worked out. "
                "Load the fixings of the old flows first.",
                field="adjust_history",
            )
        is_own = flow.counterparty == _counterparty_paid_on(after.trade, date.fromisoformat(flow.due_date))
        yield HistoryAdjustment.read(
            {
                "leg": flow.leg,
                "kind": flow.kind,
                "due_date": flow.due_date,
                "currency": flow.currency,
                "amount": from_minor_units(int(now - was), after.reference.currency(flow.currency).minor_unit),
                "counterparty": None if is_own else flow.counterparty,
            }
        )


def _trades(draft: Draft) -> dict[str, Trade]:
    """A correction also reaches the parts that were split off."""
    return {draft.trade.trade_id: draft.trade, **draft.split_off}


def _leg_of(draft: Draft, flow: Flow) -> Leg | None:
    trade = _trades(draft).get(flow.trade_id)
    return trade.legs[flow.leg - 1] if trade and flow.leg <= len(trade.legs) else None


def _counterparty_paid_on(trade: Trade, day: date) -> str:
    """As `Version.counterparty_paid_on`."""
    earlier = sorted(trade.earlier_counterparties.items())
    return next((name for until, name in earlier if day <= until), trade.counterparty)


def _old_flows(draft: Draft, taken_on: date) -> dict[PaymentKey, float]:
    """In minor units; NaN where a fixing is missing."""
    market = draft.market_on(taken_on)
    units: dict[PaymentKey, float] = defaultdict(int)
    for trade in _trades(draft).values():
        portfolio = Portfolio.of([trade.serialised()])
        for pricer, flows in PortfolioPricer(portfolio, draft.reference, BEGINNING).flows(market):
            paid = flows.rows((flows.pay <= day_of(taken_on)).nonzero()[0])
            for flow, owed_on in zip(listed_flows(portfolio, pricer, paid, market), paid.owed_on.tolist(), strict=True):
                owed = flow._replace(counterparty=_counterparty_paid_on(trade, date_of(owed_on)))
                units[owed.key] += nan if flow.units is None else flow.units
    return units
