"""Checking a credit default swap's trigger or settlement notice against the rulings that stand when it is given."""

from booking.credit.coverage import coverage, market_with_all_rulings
from booking.credit.firing import fire_credit_events
from booking.credit.positions import trade_alone
from booking.families.credit.cover import protection_owed
from booking.instructions import CreditSettlement, CreditTrigger
from booking.post_trade.history import TradeHistory
from booking.post_trade.proposal import Proposal
from booking.registry import credit_rules_for
from booking.rules.draft import changed
from persistence.journal.unit_of_work import UnitOfWork
from products.core.dates.days import day_of, iso
from products.core.errors import RefusedError
from products.families.credit.legs import CreditLeg
from products.reference.credit_fields import RESTRUCTURING
from products.trade import Trade
from valuation.families.credit.defaults import rulings_on


def takes_notices(trade: Trade) -> bool:
    return any(rules and rules.TAKES_NOTICES for rules in map(credit_rules_for, trade.legs))


def _credit_leg(trade: Trade) -> CreditLeg:
    legs = trade.legs_of(CreditLeg)
    if not legs:
        raise RefusedError("is not a credit default swap.")
    return legs[0]


def with_entity(proposal: Proposal, notice: CreditTrigger) -> CreditTrigger:
    """By default, the trade's only name."""
    entity = notice.entity or _credit_leg(proposal.history.trade).entity
    if entity is None:
        raise RefusedError("is required for an index. Name the constituent that restructured.", field="entity")
    return changed(notice, entity=entity)


def fire_restructuring(work: UnitOfWork, trade_id: str, notice: CreditTrigger) -> None:
    """Refuses a notice that triggers nothing. Otherwise the credit event reaches the trade now."""
    entity = notice.entity
    assert entity is not None
    day = notice.date
    seniority = _credit_leg(TradeHistory.of(work, trade_id).trade).seniority
    market = market_with_all_rulings(work)
    rulings = rulings_on({entity}, market.snapshot.determinations).get(entity)
    known_events = rulings.events if rulings else ()
    events = [event for event in known_events if event.type == RESTRUCTURING and event.date <= day]
    if not rulings or not events:
        raise RefusedError(f"{entity} has no restructuring on or before {day}. Record it with `credit_event()`.")
    of_its_debt = [event for event in events if event.applies_to(seniority)]
    event = (of_its_debt or events)[-1]
    auction = rulings.auction(event, seniority)
    if auction and auction.date < day:
        raise RefusedError(f"notice on {day} is too late for the auction of {auction.date}.", field="date")
    portfolio = trade_alone(work, trade_id)
    lines = coverage(market, portfolio, entity, event)
    if not any(line.is_covered for line in lines):
        raise RefusedError(f"cannot be triggered: {lines[0].reason}.")
    fire_credit_events(work, portfolio, day_of(day), reason="")


def with_protected_notional(proposal: Proposal, notice: CreditSettlement) -> CreditSettlement:
    """With the notional that the credit event has reached, so that no replay depends on the rulings."""
    work = proposal.work
    if _credit_leg(proposal.history.trade).credit_index:
        raise RefusedError("an index settles with each name's auction. Use `credit_auction()`.")
    owed = protection_owed(trade_alone(work, proposal.history.trade_id), market_with_all_rulings(work))
    if not owed:
        raise RefusedError("no credit event has reached it, so there is nothing to settle.")
    reached_on = max(protection.since for protection in owed)
    if day_of(notice.date) < reached_on:
        raise RefusedError(f"{notice.date} is before the credit event reached it, on {iso(reached_on)}.")
    notional = round(sum(protection.notional for protection in owed), 6)
    return CreditSettlement.read(notice.serialised() | {"notional": notional})
