"""The limits that a store has been given."""

from typing import Final, NamedTuple

from events.entries.limits import LimitChanged, LimitMeasure, LimitRecord, LimitRole, StoredLimit
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from products.core.errors import RefusedError

TOPIC: Final = "limit"
MEASURES: tuple[LimitMeasure, ...] = ("notional", "dv01", "exposure")


class Limit(NamedTuple):
    """The most of one measure that a book or a counterparty may have."""

    role: LimitRole
    name: str
    measure: LimitMeasure
    amount: float  # in base currency

    @property
    def label(self) -> str:
        return _label(self.role, self.name, self.measure)


def _label(role: LimitRole, name: str, measure: LimitMeasure) -> str:
    return f"{'DV01' if measure == 'dv01' else measure} limit of {role} {name}"


def stored_limits(view: View) -> list[Limit]:
    bodies = stored_records(view, TOPIC).values()
    return sorted(Limit(body["role"], body["name"], body["measure"], body["amount"]) for body in bodies)


def set_limit(work: UnitOfWork, limit: Limit, reason: str) -> bool:
    """Says whether that changed it."""
    body = StoredLimit(role=limit.role, name=limit.name, measure=limit.measure, amount=limit.amount)
    if stored_record(work, TOPIC, limit.label) == body:
        return False
    record = LimitRecord(topic=TOPIC, name=limit.label, body=body)
    work.record(LimitChanged(summary=f"the {limit.label} is {limit.amount:,.2f}", records=[record]), reason=reason)
    return True


def remove_limit(work: UnitOfWork, role: LimitRole, name: str, measure: LimitMeasure, reason: str) -> None:
    label = _label(role, name, measure)
    if stored_record(work, TOPIC, label) is None:
        raise RefusedError(f"there is no {label}. See `report('limits')`.")
    record = LimitRecord(topic=TOPIC, name=label, body=None)
    work.record(LimitChanged(summary=f"the {label} is removed", records=[record]), reason=reason)
