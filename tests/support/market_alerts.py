"""Alerts about market data that a test plants, so that it does not depend on what the checks find suspect."""

from operations.controls.alerts import replace_alerts
from operations.controls.items import QueueItem
from products.core.dates.days import day_of, iso


def plant(store, kind, subject, date):
    item = QueueItem(
        kind, "high", subject, day_of(date), None, "It looks wrong. See `report('quotes')`.", key="planted"
    )
    with store._writing() as work:
        replace_alerts(work, {_scope(item): [item]})
    return item


def clear(store, item):
    with store._writing() as work:
        replace_alerts(work, {_scope(item): []})


def accept(store, item):
    store.acknowledge(item.id, reason="Checked with the broker")


def _scope(item):
    return f"planted {item.kind} {item.subject} {iso(item.day)}"
