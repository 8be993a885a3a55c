"""Triggering and settling one trade. These check the notice against the rulings as they stand when it is given."""

from datetime import date
from typing import Any

from booking.credit.coverage import all_known, coverage, journal_on_trades
from booking.credit.instructions import CreditSettlement, CreditTrigger
from booking.post_trade.recording import NewVersion, apply_instruction
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import Styles, latest_versions, version_entries
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.errors import RefusedError
from products.families.credit.legs import CreditLeg
from products.legs.portfolio import Portfolio
from products.reference.credit_fields import RESTRUCTURING
from valuation.families.credit.defaults import rulings_on
from valuation.families.credit.pricer import CreditPricer
from valuation.portfolio.pricer import PortfolioPricer


def _credit_trade(work: UnitOfWork, trade_id: str) -> tuple[Portfolio, CreditLeg]:
    version_entries(work, trade_id)
    portfolio = Portfolio(list(latest_versions(work, [trade_id]).values()), Styles(work))
    for block in portfolio.blocks:
        if isinstance(block.style, CreditLeg):
            return portfolio, block.style
    raise RefusedError(f"{trade_id}: is cancelled, or is not a credit default swap.")


def trigger_restructuring(
    work: UnitOfWork, trade_id: str, day: date, entity: str | None, reason: str, if_version: int | None
) -> list[NewVersion]:
    if (entity := entity or _credit_trade(work, trade_id)[1].entity) is None:
        raise RefusedError(f"{trade_id}: entity: is required for an index. Name the constituent that restructured.")
    versions = apply_instruction(work, trade_id, CreditTrigger(date=day, entity=entity), reason, if_version)
    (portfolio, style), market = _credit_trade(work, trade_id), all_known(work)
    rulings = rulings_on({entity}, market.snapshot.determinations).get(entity)
    events = [e for e in (rulings.events if rulings else ()) if e.type == RESTRUCTURING and e.date <= day]
    if not rulings or not events:
        raise RefusedError(
            f"{trade_id}: {entity} has no restructuring on or before {day}. Record it with 'swapbook credit-event'."
        )
    event = ([event for event in events if event.applies_to(style.seniority)] or events)[-1]
    if (auction := rulings.auction(event, style.seniority)) and auction.date < day:
        raise RefusedError(f"{trade_id}: notice on {day} is too late for the auction of {auction.date}.")
    lines = coverage(market, portfolio, entity, event)
    if not any(line.is_covered for line in lines):
        raise RefusedError(f"{trade_id}: cannot be triggered: {lines[0].reason}.")
    journal_on_trades(work, portfolio, day_of(day), "")
    return versions


def settle_alone(
    work: UnitOfWork, trade_id: str, day: date, terms: dict[str, Any], reason: str, if_version: int | None
) -> list[NewVersion]:
    (portfolio, style), market = _credit_trade(work, trade_id), all_known(work)
    if style.credit_index:
        raise RefusedError(f"{trade_id}: an index settles with each name's auction. Use 'swapbook credit-auction'.")
    reached = [
        (int(default.effective[leg]), abs(notional))
        for pricer in PortfolioPricer(portfolio, work.reference, BEGINNING).pricers
        if isinstance(pricer, CreditPricer)
        for default in pricer.defaults(market)
        for leg, notional in pricer.protected(default).items()
    ]
    if not reached:
        raise RefusedError(f"{trade_id}: no credit event has reached it, so there is nothing to settle.")
    if day_of(day) < (effective := max(reached)[0]):
        raise RefusedError(f"{trade_id}: {day} is before the credit event reached it, on {iso(effective)}.")
    try:
        notice = CreditSettlement.read({**terms, "date": day, "notional": round(sum(n for _, n in reached), 6)})
    except RefusedError as error:
        raise error.at(trade_id) from None
    return apply_instruction(work, trade_id, notice, reason, if_version)
