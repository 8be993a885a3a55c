"""Finding stored cash by its amount, or by a reference that a bank knows it by."""

from decimal import Decimal
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Text, cast, or_, select

from persistence.journal.view import Row, View
from persistence.sql.tables import payments, records

_MINOR_UNITS = range(4)  # the decimal places that a currency may have
_MOST_RECORDS_READ = 200


def flows_of_amount(view: View, amount: Decimal, most: int) -> list[Row]:
    """The trade, leg, due date, pay date, counterparty, currency, minor units and places of flows paid either way."""
    columns = payments.c
    units = {places: int(scaled) for places in _MINOR_UNITS if (scaled := amount.scaleb(places)) % 1 == 0}
    if not units:
        return []
    names = "trade_id leg due_date pay_date counterparty currency amount_minor minor_unit"
    either_way = [sign * count for count in units.values() for sign in (1, -1)]
    is_exact = or_(*((columns.minor_unit == at) & columns.amount_minor.in_([n, -n]) for at, n in units.items()))
    query = select(*(columns[name] for name in names.split())).where(columns.amount_minor.in_(either_way), is_exact)
    # An expression, so that the index of amounts is used, and not that of sequences.
    latest_first = (columns.sequence + 0).desc()
    return view.rows(query.where(view.known(payments)).order_by(latest_first).limit(most))


def records_mentioning(view: View, topic: str, text: str) -> list[tuple[str, int, Any]]:
    """The name, entry and body of the latest records whose name or body has the text."""
    mentions = _contains(view, records.c.name, text) | _contains(view, cast(records.c.body, Text), text)
    query = select(records.c.name, records.c.sequence, records.c.body).where(records.c.topic == topic, mentions)
    rows = view.rows(query.where(view.known(records)).order_by(records.c.sequence.desc()).limit(_MOST_RECORDS_READ))
    return [(name, sequence, orjson.loads(body)) for name, sequence, body in rows if body]


def _contains(view: View, column: ColumnElement[Any], text: str) -> ColumnElement[bool]:
    """The column holds the text, in any case. A % or _ in it is only itself."""
    if view.connection.dialect.name == "sqlite":  # its LIKE ignores case already, and lowering would double the cost
        return column.contains(text, autoescape=True)
    return column.icontains(text, autoescape=True)
