"""Reading the net payments that are outstanding, and those that were written off."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, func, literal_column, select, union_all

from persistence.journal.view import View
from persistence.queries.lifecycle_queries import NetKey, StoredPayment
from persistence.sql.tables import payment_statuses, payments
from products.core.dates.days import day_of, iso

# Not a parameter, so that the database can see that the index of adjustments serves.
_IS_ADJUSTMENT = payments.c.is_adjustment == literal_column("1")


class OutstandingNet(NamedTuple):
    """The net of the flows issued for one day, counterparty and currency, which is neither settled nor written off."""

    pay_date: str
    counterparty: str
    currency: str
    amount_minor: int  # in minor units; positive if we receive it
    status: str | None  # None if it was never given one


def _latest_status(view: View, *net: ColumnElement[Any]) -> Select[Any]:
    given = payment_statuses.alias("given")
    key = given.c.pay_date, given.c.counterparty, given.c.currency
    is_of_net = (own == other for own, other in zip(key, net, strict=True))
    query = select(given.c.status).where(*is_of_net, given.c.sequence <= view.known_at)
    return query.order_by(given.c.sequence.desc()).limit(1)


def outstanding_nets(view: View, after: int, through: int) -> list[OutstandingNet]:
    """Those to be paid in (after, through], in order of date. The database does the netting."""
    columns = payments.c
    flows = select(columns.pay_date, columns.counterparty, columns.currency, columns.amount_minor)
    flows = flows.where(view.known(payments))
    # Any other flow is paid on its due date, which has an index.
    on_time = flows.where(columns.is_adjustment == 0, columns.due_date > iso(after), columns.due_date <= iso(through))
    adjustments = flows.where(_IS_ADJUSTMENT, columns.pay_date > iso(after), columns.pay_date <= iso(through))
    paid = union_all(on_time, adjustments).subquery()
    key = paid.c.pay_date, paid.c.counterparty, paid.c.currency
    total = func.sum(paid.c.amount_minor)
    status = _latest_status(view, *key).scalar_subquery()
    nets = select(*key, total.label("units"), status.label("status")).group_by(*key).subquery()
    is_outstanding = func.coalesce(nets.c.status, "due").not_in(("settled", "written_off"))
    rows = view.rows(select(nets).where(nets.c.units != 0, is_outstanding))
    return [OutstandingNet(date, party, code, int(units), given) for date, party, code, units, given in sorted(rows)]


def adjustments_paid_after(view: View, day: int) -> list[StoredPayment]:
    """Those of flows that were due by the day."""
    # Compared as an expression, so that the index of adjustments is used and not the one on due date.
    is_due = func.coalesce(payments.c.due_date, payments.c.due_date) <= iso(day)
    query = select(payments).where(_IS_ADJUSTMENT, payments.c.pay_date > iso(day), is_due, view.known(payments))
    return sorted(map(StoredPayment._make, view.rows(query)))


def first_due_day(view: View) -> int | None:
    """Of any payment. None if there has been none."""
    date = view.value(select(payments.c.due_date).where(view.known(payments)).order_by(payments.c.due_date))
    return day_of(date) if date else None


def written_off_nets(view: View, after: int) -> dict[NetKey, int]:
    """The net payments dated after a day that stand written off, each with the minor units that it had then."""
    columns = payment_statuses.c
    key = columns.pay_date, columns.counterparty, columns.currency
    still_stands = _latest_status(view, *key).scalar_subquery() == "written_off"
    query = select(*key, columns.amount_minor).where(view.known(payment_statuses), columns.pay_date > iso(after))
    query = query.where(columns.status == "written_off", still_stands).order_by(columns.sequence)
    return {row[:3]: int(row[3]) for row in view.rows(query)}
