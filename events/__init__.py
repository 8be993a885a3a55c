"""The catalogue of events: a named type, and a JSON Schema, for everything that the journal records.

    event_type.py  `EventType`: every entry type, in one list
    base.py        What all events share
    entries/       What people and the close record: trades, market data, settings, closes, approvals and the rest
    lifecycle/     What happens to a trade as days pass: resets, payments, expiries and the rest
    catalogue.py   The classes of each entry type, and reading a stored entry as one of them
    fields.py      The fields of those classes, with their docstrings
    schema.py      The JSON Schemas, which are worked out from those fields
    feed.py        An event as it is published: without secrets, and as a CloudEvent

An event is a dataclass whose fields are the keys of its stored payload, in their stored order. What lies beneath those
keys is typed as `TypedDict`, so that it costs no more to write than plain JSON. Nothing is validated as it is written:
mypy checks the writers, and the tests check every entry against its schema.

The docstrings here are published, in the schemas and in the manual. Stored entries never change, so a field can be
added, as optional, but never renamed, moved or removed.
"""
