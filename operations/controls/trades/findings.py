"""What a check of trades found, as alerts and as warnings. Both are bounded, however many trades were checked."""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256

from operations.controls.items import QueueItem

OFF_MARKET = "off_market_trade"
DUPLICATE = "duplicate_trade"
MOST_TRADES_LISTED = 200  # on the queue, for each check of one booking or close
_MOST_WARNINGS = 10
_NAMES_IN_A_SUMMARY = 10

Alerts = dict[str, list[QueueItem]]  # by scope


def scope_of(check: str, trade_id: str) -> str:
    return f"{check} of {trade_id}"


def digest_of(*terms: bytes) -> str:
    """The facts of an item about these packed terms: once acknowledged, it returns only if they change."""
    return sha256(b"".join(terms)).hexdigest()[:16]


def alerts_of(
    check: str, checked: Iterable[str], raised: Sequence[QueueItem], standing: Mapping[str, object]
) -> Alerts:
    """A checked trade with no finding is cleared. Beyond the largest findings, the rest are one item."""
    scopes = (scope_of(check, trade_id) for trade_id in (checked if standing else ()))
    alerts: Alerts = {scope: [] for scope in scopes if scope in standing}
    rest = []
    for rank, item in enumerate(_largest_first(raised)):
        scope = scope_of(check, item.subject)
        if rank < MOST_TRADES_LISTED or scope in alerts:
            alerts.setdefault(scope, []).append(item)
        else:
            rest.append(item)
    if rest:
        alerts[f"{check} from {rest[0].subject}"] = [_summary(check, rest)]
    return alerts


def _largest_first(items: Sequence[QueueItem]) -> list[QueueItem]:
    return sorted(items, key=lambda item: (-abs(item.amount or 0), item.subject))


def _summary(check: str, items: Sequence[QueueItem]) -> QueueItem:
    first = items[0]
    amounts = [abs(item.amount) for item in items if item.amount is not None]
    names = ", ".join(item.subject for item in items[:_NAMES_IN_A_SUMMARY])
    return QueueItem(
        kind=first.kind,
        severity=first.severity,
        subject=f"{len(items):,} more trades",
        day=min(item.day for item in items),
        amount=sum(amounts) if amounts else None,
        message=(
            f"{len(items):,} more trades failed the {check} check together, starting with {names}. "
            "Check the file that they came from, and then `acknowledge()` this."
        ),
        key=f"{check} {first.subject}",
    )


def some_warnings(lines: Sequence[str], what: str) -> list[str]:
    """The first few, and a count of the rest."""
    if len(lines) <= _MOST_WARNINGS + 1:
        return list(lines)
    return [*lines[:_MOST_WARNINGS], f"{len(lines) - _MOST_WARNINGS:,} more {what}. See `report('queue')`."]


def warnings_of(raised: Sequence[QueueItem], standing: Mapping[str, list[QueueItem]], what: str) -> list[str]:
    """Of the findings that are news: a transfer to another book does not repeat what the booking said."""
    known = {(item.id, item.facts) for items in standing.values() for item in items}
    news = [item for item in raised if not known or (item.id, item.facts) not in known]
    return some_warnings([item.message for item in _largest_first(news)], what)
