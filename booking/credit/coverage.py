"""What a ruling means for each trade on the name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from booking.credit.bond_coverage import bond_cover
from booking.credit.loan_coverage import loan_cover
from booking.credit.option_coverage import option_cover
from lifecycle.events.due import scheduled_events
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.close_queries import Closes
from persistence.queries.lifecycle_queries import stored_events
from products.core.dates.days import BEGINNING, NEVER, day_of, iso
from products.families.credit.determinations import Auction, CreditEvent
from products.legs.portfolio import Portfolio
from valuation.families.bonds.pricer import BondTrsPricer
from valuation.families.credit.defaults import Cover, cover, rulings_on
from valuation.families.credit.leg_events import CREDIT_EVENT, CREDIT_SETTLEMENT
from valuation.families.credit.pricer import CreditPricer
from valuation.families.credit_options.pricer import CreditOptionPricer
from valuation.families.loans.pricer import LoanReturnPricer
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

_REASONS = {
    Cover.COVERED: "an earlier event has ended its protection",
    Cover.KNOCKED_OUT: "the event is before its forward start, and cancels its protection and premium on the name",
    Cover.OTHER_TYPE: "its terms do not cover {type}",
    Cover.OTHER_SENIORITY: "it is on {seniority} debt",
    Cover.AFTER_MATURITY: "it matured on {end}",
    Cover.BEFORE_LOOKBACK: "the event is more than {lookback} days before the trade",
    Cover.BEFORE_SUCCESSION: "the event is before it passed to this successor, or came from an exercise",
    Cover.AUCTIONED_BEFORE_TRADE: "it was traded after the auction",
    Cover.NOT_TRIGGERED: "a restructuring counts only if 'swapbook credit-trigger' triggers it by the auction",
}
_ENDED = "it was terminated, or moved to other trades, by the day of the event"
_ENDED_SINCE = "it was terminated or moved after the event; reverse that if its protection is still owed"
_OUTSIDE_LAYER = "the default counts in its basket, but falls outside the layer that it covers"
_APART = "it settles with another auction, or by itself with 'swapbook credit-settle'"


@dataclass(frozen=True, kw_only=True)
class Coverage:
    trade_id: str
    is_covered: bool
    currency: str
    notional: float  # to be settled: positive where we bought protection; zero if the trade is not covered
    reason: str  # why it is not covered


def all_known(work: UnitOfWork) -> Market:
    """A market with every ruling, whatever its date."""
    return Markets(work).on(NEVER - 2)


def coverage(
    market: Market, portfolio: Portfolio, entity: str, event: CreditEvent, auction: Auction | None = None
) -> list[Coverage]:
    """With `auction`, a trade counts as covered only if it settles with that one."""
    rulings, found = rulings_on({entity}, market.snapshot.determinations)[entity], list[Coverage]()
    for pricer in PortfolioPricer(portfolio, market.reference, BEGINNING).pricers:
        debts: Iterable[tuple[float, str]] = ()
        if isinstance(pricer, BondTrsPricer) and pricer.style.entity == entity:
            debts = bond_cover(pricer, market, event, rulings, auction)
        elif isinstance(pricer, LoanReturnPricer):
            debts = loan_cover(pricer, market, entity, event, auction)
        elif isinstance(pricer, CreditOptionPricer) and entity in pricer.style.weights(market.reference):
            debts = option_cover(pricer, market, entity, event)
        for leg, (face, why) in enumerate(debts):
            trade_id, currency = portfolio.ids[pricer.block.trade[leg]], pricer.style.currency
            found.append(Coverage(trade_id=trade_id, is_covered=not why, currency=currency, notional=face, reason=why))
        if not isinstance(pricer, CreditPricer) or entity not in pricer.style.weights(market.reference):
            continue
        block, style, notionals = pricer.block, pricer.style, dict[int, float]()
        reasons = dict[int, str]()
        for default in pricer.defaults(market):
            if (default.entity, default.event) == (entity, event):
                notionals |= pricer.protected(default)
                why = _ENDED_SINCE if default.weight else _OUTSIDE_LAYER
                reasons |= dict.fromkeys(default.is_covered.nonzero()[0].tolist(), why)
        is_ended = block.share(block.legs, block.trade_day.clip(min=day_of(event.date)) + 1) == 0
        words = {"type": event.type, "seniority": style.seniority, "lookback": style.event_lookback_days}
        covers, ends = cover(block, entity, event, rulings, market.day).tolist(), block.days("end").tolist()
        is_apart = block.days("settlement_date", BEGINNING) >= day_of(event.date)
        is_apart |= style.settlement == "physical" or rulings.auction(event, style.seniority) != auction
        for leg, row in enumerate(block.trade.tolist()):
            reason = _ENDED if is_ended[leg] else reasons.get(leg) or _REASONS[covers[leg]]
            if auction and is_apart[leg] and notionals.pop(leg, None):
                reason = _APART
            found.append(
                Coverage(
                    trade_id=portfolio.ids[row],
                    is_covered=leg in notionals,
                    currency=style.currency,
                    notional=round(notionals.get(leg, 0.0), 6),
                    reason="" if leg in notionals else reason.format(end=iso(ends[leg]), **words),
                )
            )
    return sorted(found, key=lambda line: line.trade_id)


def journal_on_trades(work: UnitOfWork, portfolio: Portfolio, through: int, reason: str) -> None:
    """Fires the trades' credit events now, under the keys that a close uses. The close then finds them done."""
    latest = Closes(work).latest
    through = max(through, latest.day if latest else BEGINNING, int(portfolio.trade_days.max(initial=BEGINNING)))
    entries: dict[tuple[str, str, str], list[Any]] = defaultdict(list)
    for (trade_id, type, leg, period, date), revision, result in _changes(work, portfolio, through):
        body = {"type": type, "leg": leg, "period": period, "revision": revision + 1, "result": result}
        entries[trade_id, date, type].append(body)
    for (trade_id, date, type), events in sorted(entries.items()):
        work.append(type, {"events": events}, trade_id=trade_id, effective=date, reason=reason)


def _changes(work: UnitOfWork, portfolio: Portfolio, through: int) -> Iterator[tuple[Any, int, dict[str, Any] | None]]:
    types = CREDIT_EVENT, CREDIT_SETTLEMENT
    stored = {
        key: found for key, found in stored_events(work, portfolio.ids, BEGINNING, NEVER).items() if key[1] in types
    }
    through = max([through, *(day_of(key[4]) for key, found in stored.items() if found.outcome)])
    pricer = PortfolioPricer(Portfolio(portfolio.versions, portfolio.styles, through), work.reference, BEGINNING)
    for key, result in scheduled_events(pricer, Markets(work).on(through), BEGINNING, through):
        if key[1] in types and result:
            revision, outcome = stored.pop(key, (0, None))
            if outcome != (result.get("rate"), result.get("notional"), result.get("amount")):
                yield key, revision, result
    yield from ((key, revision, None) for key, (revision, outcome) in sorted(stored.items()) if outcome)
