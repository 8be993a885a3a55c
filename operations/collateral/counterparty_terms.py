"""Each counterparty's netting and collateral terms. They hold from a date, and change no mark."""

from collections.abc import Mapping
from typing import Any, Final, cast

from events.entries.settings import CounterpartyChoices, CounterpartyTermsChanged, CounterpartyTermsRecord
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import stored_records
from persistence.queries.trade_queries import Selection
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.errors import RefusedError
from valuation.exposure.collateral import CounterpartyTerms

TOPIC: Final = "counterparty_terms"
_OF_AN_AGREEMENT = ("threshold", "minimum_transfer", "margin_period")


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


class TermsHistory:
    def __init__(self, view: View) -> None:
        self._changes = sorted(stored_records(view, TOPIC).values(), key=lambda change: change["from"])

    def on(self, day: int) -> dict[str, CounterpartyTerms]:
        terms: dict[str, CounterpartyTerms] = {}
        for change in self._changes:
            if day_of(change["from"]) <= day:
                name = change["counterparty"]
                terms[name] = terms.get(name, CounterpartyTerms())._replace(**change["set"])
        return terms

    def held_since(self, name: str, day: int) -> str:
        """The date of the latest balance of collateral."""
        own = (c for c in self._changes if c["counterparty"] == name and "collateral_held" in c["set"])
        return str(max(change["from"] for change in own if day_of(change["from"]) <= day))


def _problems(terms: CounterpartyTerms, chosen: Mapping[str, Any]) -> list[str]:
    if terms.collateral == "none":
        remedy = "Give --collateral one_way or two_way too."
        return [f"{flag_of(f)}: needs a collateral agreement. {remedy}" for f in _OF_AN_AGREEMENT if f in chosen]
    examples = {"threshold": "0 or 5m", "margin_period": "10"}
    return [
        f"{flag_of(field)}: a collateral agreement needs one, such as {example}."
        for field, example in examples.items()
        if getattr(terms, field) is None
    ]


def set_counterparty(work: UnitOfWork, name: str, chosen: Mapping[str, Any], day: int | None, reason: str) -> None:
    """`chosen` has fields of CounterpartyTerms. The others stay as they were."""
    Selection(counterparty=name).check(work)
    if not chosen:
        raise RefusedError(f"give at least one of {', '.join(map(flag_of, CounterpartyTerms._fields))}.")
    latest = Closes(work).latest
    start = day if day is not None else latest.day if latest else BEGINNING
    if problems := _problems(TermsHistory(work).on(start).get(name, CounterpartyTerms())._replace(**chosen), chosen):
        raise RefusedError(*problems)
    records: list[CounterpartyTermsRecord] = [
        {
            "topic": TOPIC,
            "name": f"{name} {field} {iso(start)}",
            "body": {"counterparty": name, "from": iso(start), "set": cast(CounterpartyChoices, {field: value})},
        }
        for field, value in chosen.items()
    ]
    said = ", ".join(f"{field.replace('_', ' ')} {_said(value)}" for field, value in chosen.items())
    changed = CounterpartyTermsChanged(records=records, summary=f"{name}: {said}")
    work.record(changed, effective=iso(start) if start else None, reason=reason)


def _said(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.2f}" if isinstance(value, float) else "unknown" if value is None else str(value)
