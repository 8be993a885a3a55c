"""A journal entry in one line."""

from collections.abc import Mapping
from typing import Any

from persistence.journal.chain import Entry
from products.core.notation import decimal_of, percent

Payload = Mapping[str, Any]


def _pairs(values: Payload) -> str:
    return ", ".join(f"{name} {value}" for name, value in values.items() if value is not None)


def _revision(body: Payload) -> str:
    return f" (revision {body['revision']})" if body["revision"] > 1 else ""


def _event(event: Payload) -> str:
    result, leg = event["result"], f"leg {event['leg']}: " if event["leg"] else ""
    if result is None:
        return f"{leg}withdrawn"
    parts = []
    if "notional_before" in result:
        parts.append(f"notional {result['notional_before']:,.2f} -> {result['notional']:,.2f}")
    if (rate := result.get("rate")) is not None:
        parts.append(
            f"{result['index']} {rate:.10g}" if "fixing_date" in result else percent(round(decimal_of(rate), 10))
        )
    if result.get("amount") is not None:
        parts.append(f"{result['currency']} {result['amount']}")
    if "note" in result:
        parts.append(result["note"])
    return leg + ", ".join(parts or [_pairs(result)]) + _revision(event)


def _payment(paid: Payload) -> str:
    kind = f"adjustment to {paid['kind']} due {paid['due_date']}" if paid["is_adjustment"] else paid["kind"]
    return f"leg {paid['leg']}: {kind} {paid['currency']} {paid['amount']}"


def describe(entry: Entry, payload: Payload) -> str:
    said = _said(entry, payload)
    if approval := payload.get("approval"):
        return f"approved by {approval['approved_by']} as request {approval['request']}" + f"; {said}" * bool(said)
    return said


def _said(entry: Entry, payload: Payload) -> str:
    match payload:
        case {"events": events}:
            return "; ".join(map(_event, events))
        case {"payments": payments}:
            return "; ".join(map(_payment, payments))
        case {"instruction": {"terms": terms}}:
            return f"follows {terms['parent']}"
        case {"instruction": {"version": version}}:
            return f"undoes version {version}"
        case {"instruction": instruction}:
            return _pairs({name: value for name, value in instruction.items() if name != "changes"})
        case {"trade": trade}:
            return f"{trade['terms']['product']} with {trade['terms']['counterparty']}, from {payload['source']}"
        case {"fixing": fixing}:
            return f"{fixing['index']} {fixing['value']}" + _revision(fixing)
        case {"quotes": quotes}:
            return f"{quotes['curve']}: {' '.join(quotes['values'])}"
        case {"definition": definition}:
            return f"{definition['kind']}.{definition['name']}" + (" as shipped" if definition["pinned"] else "")
        case {"determination": found} if entry.type == "notice":
            figures = {name: (found["facts"] or {}).get(name) for name in ("amount", "price")}
            stated = _pairs(figures) if found["facts"] else "withdrawn"
            return f"{found['subject']}: {found['kind']}" + f", {stated}" * bool(stated)
        case {"determination": found}:
            return f"{found['subject']}: {_pairs(found['facts']) if found['facts'] else 'withdrawn'}"
        case {"close": close}:
            return f"version {close['version']}: {close['trades']:,} trades, {close['blocked']:,} blocked"
        case {"payment_status": status}:
            return f"{status['counterparty']} {status['currency']} {status['amount']} {status['status']}"
        case {"summary": str(summary)}:
            return summary
    return _pairs(payload)
