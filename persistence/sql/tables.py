"""The store's tables, as queries see them. Types, indexes and triggers are in `migrations`.

Rows are only ever added, and each carries the sequence of the journal entry that made it, directly or by its close.
So the store as it was at any moment is the rows up to a sequence. Dates and JSON travel as text on both databases.
Only marks are ever moved, to the archive and back, and a view reads them wherever they are.
"""

from typing import Any

from sqlalchemy import BindParameter, Column, ColumnElement, MetaData, Table
from sqlalchemy.sql import operators
from sqlalchemy.types import UserDefinedType

from persistence.sql.planning import UnseenValue

metadata = MetaData()


class _AsStored(UserDefinedType[Any]):
    """Values pass to and from the driver untouched, and the database reads each as its column's type."""

    cache_ok = True


class _CloseOfMarks(_AsStored):
    """The id of a close, as a query of marks names it.

    PostgreSQL's statistics seldom know the last close, so it would expect one mark of it. It would then join each trade
    to them by reading them all. Of an id that it cannot see, it expects as many as a close usually has.
    """

    cache_ok = True

    def bind_expression(self, bindvalue: BindParameter[Any]) -> ColumnElement[Any]:
        return UnseenValue(bindvalue)

    def coerce_compared_value(self, op: operators.OperatorType | None, value: Any) -> _AsStored:
        """A list of closes is left as it is. No query joins trades to the marks of several."""
        return self if op is operators.eq else _AsStored()


def _table(name: str, key: str, others: str) -> Table:
    """`key` and `others` are the names of its columns, in order, with spaces between."""
    types = {("marks", "close_id"): _CloseOfMarks}
    keys = (Column(column, types.get((name, column), _AsStored)(), primary_key=True) for column in key.split())
    return Table(name, metadata, *keys, *(Column(column, _AsStored()) for column in others.split()))


PNL_COLUMNS = (
    *("cash", "total", "corrections", "carry", "fixings", "rates", "credit", "fx", "volatility", "other_market"),
    *("credit_events", "amendments", "new_trades", "unexplained"),
)

journal = _table(
    "journal", "sequence", "type trade_id effective_date recorded_at user_name reason payload_version payload hash"
)
# Named values that are too few for a table of their own, such as users, settings and breaks. The latest one counts.
records = _table("records", "topic name sequence", "body")

# `points` are the packed terms. `earlier` has the counterparties and books that the trade has left, and any
# adjustments to the flows from before its take-on. `opening_pv` is decimal text.
trade_versions = _table(
    "trade_versions",
    "sequence",
    "trade_id version replaces cancelled product trade_date counterparty book currency notional_currency notional rate "
    "start_date end_date earlier points taken_on opening_pv",
)
# What each version of a trade is searched by. `products/labels.py` has the kinds.
trade_labels = _table("trade_labels", "sequence kind label", "")
leg_styles = _table("leg_styles", "style_id", "sequence style")
parties = _table("parties", "role name", "sequence")

definitions = _table("definitions", "kind name sequence", "pinned body")
fixings = _table("fixings", "index_name fixing_date revision", "sequence value")
quotes = _table("quotes", "quote_date curve tenor sequence", "value")
determinations = _table("determinations", "subject kind name sequence", "effective_date facts")

trade_events = _table(
    "trade_events", "trade_id type leg period event_date revision", "sequence withdrawn rate notional amount"
)
payments = _table(
    "payments",
    "trade_id leg kind due_date currency counterparty revision",
    "sequence pay_date amount_minor minor_unit is_adjustment accrual_start accrual_end notional rate",
)
# Cash that no trade calls for, such as collateral. The rows of one payment add up.
cash_movements = _table(
    "cash_movements",
    "sequence position",
    "purpose reference kind pay_date counterparty currency amount_minor nets_with_trades",
)
# With no purpose and no reference, a status is of the net of all trades.
payment_statuses = _table(
    "payment_statuses",
    "pay_date counterparty currency sequence",
    "status amount_minor purpose reference settled_minor value_date transfer_id",
)

closes = _table("closes", "close_id", "sequence close_date version completes trades blocked")
# `valued_in` is the close that last valued the trade. `finished` says that nothing of it is left to value.
marks = _table(
    "marks",
    "close_id trade_id",
    f"status currency version valued_in finished pv pv_base accrued {' '.join(PNL_COLUMNS)} deltas",
)
# The marks of archived closes, in place of their rows above. Each part packs a run of them, in order of trade id.
archived_marks = _table("archived_marks", "close_id part", "first_trade_id packed")
exceptions = _table("exceptions", "close_id trade_id message", "kind")

# Not derived from the journal, and updated in place: webhooks' cursors and retries, and the server's jobs.
operating_state = _table("operating_state", "topic name", "body")
