"""A journal event in one line."""

from collections.abc import Mapping
from typing import Any

from events.base import ApprovableEvent, JournalEvent
from events.entries.close import DayClosed
from events.entries.market_data import DefinitionStored, DeterminationEvent, FixingLoaded, NoticeLoaded, QuotesLoaded
from events.entries.payments import PaidFlow, PaymentDue, PaymentStatusChanged
from events.entries.trades import InstructionReversed, TermsInherited, TradeChanged, TradeCreated
from events.lifecycle.base import LegEvent, LifecycleEvent
from products.core.notation import decimal_of, percent


def describe(event: JournalEvent) -> str:
    """What happened, led by who approved it if anyone had to."""
    description = _what_happened(event)
    if not isinstance(event, ApprovableEvent) or event.approval is None:
        return description
    approval = f"approved by {event.approval['approved_by']} as request {event.approval['request']}"
    return f"{approval}; {description}" if description else approval


def _what_happened(event: JournalEvent) -> str:
    match event:
        case LifecycleEvent(events=leg_events):
            return "; ".join(map(_leg_event, leg_events))
        case PaymentDue(payments=flows):
            return "; ".join(map(_flow, flows))
        case TermsInherited(instruction=inheritance):
            return f"follows {inheritance['terms']['parent']}"
        case InstructionReversed(instruction=reversal):
            return f"undoes version {reversal['version']}"
        case TradeChanged(instruction=instruction):
            return _pairs({name: value for name, value in instruction.items() if name != "changes"})
        case TradeCreated(trade=trade, source=source):
            return f"{trade['terms']['product']} with {trade['terms']['counterparty']}, from {source}"
        case FixingLoaded(fixing=fixing):
            return f"{fixing['index']} {fixing['value']}" + _revision(fixing["revision"])
        case QuotesLoaded(quotes=quotes):
            return f"{quotes['curve']}: {' '.join(quotes['values'])}"
        case DefinitionStored(definition=definition):
            name = f"{definition['kind']}.{definition['name']}"
            return f"{name} as shipped" if definition["pinned"] else name
        case NoticeLoaded():
            return _notice(event)
        case DeterminationEvent(determination=ruling):
            return f"{ruling['subject']}: {_pairs(ruling['facts']) if ruling['facts'] else 'withdrawn'}"
        case DayClosed(close=close):
            return f"version {close['version']}: {close['trades']:,} trades, {close['blocked']:,} blocked"
        case PaymentStatusChanged(payment_status=status):
            return f"{status['counterparty']} {status['currency']} {status['amount']} {status['status']}"
    # The other events carry their own line.
    payload = event.payload()
    return str(payload["summary"]) if "summary" in payload else _pairs(payload)


def _pairs(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in values.items() if value is not None)


def _revision(number: int) -> str:
    return f" (revision {number})" if number > 1 else ""


def _leg_event(event: LegEvent[Any]) -> str:
    """It goes by the fields that results share, so a new type of event needs nothing here."""
    leg = f"leg {event['leg']}: " if event["leg"] else ""
    result = event["result"]
    if result is None:
        return f"{leg}withdrawn"
    parts = []
    if "notional_before" in result:
        parts.append(f"notional {result['notional_before']:,.2f} -> {result['notional']:,.2f}")
    if result.get("rate") is not None:
        is_level = "fixing_date" in result
        rate = result["rate"]
        parts.append(f"{result['index']} {rate:.10g}" if is_level else percent(round(decimal_of(rate), 10)))
    if result.get("amount") is not None:
        parts.append(f"{result['currency']} {result['amount']}")
    if "note" in result:
        parts.append(result["note"])
    return leg + ", ".join(parts or [_pairs(result)]) + _revision(event["revision"])


def _flow(flow: PaidFlow) -> str:
    kind = f"adjustment to {flow['kind']} due {flow['due_date']}" if flow["is_adjustment"] else flow["kind"]
    return f"leg {flow['leg']}: {kind} {flow['currency']} {flow['amount']}"


def _notice(event: NoticeLoaded) -> str:
    notice = event.determination
    title = f"{notice['subject']}: {notice['kind']}"
    facts = notice["facts"]
    if facts is None:
        return f"{title}, withdrawn"
    figures = _pairs({"amount": facts.get("amount"), "price": facts.get("price")})
    return f"{title}, {figures}" if figures else title
