"""Approved counterparties, and limits by book and counterparty."""

from collections.abc import Sequence
from dataclasses import dataclass

from events.entries.limits import LimitMeasure, LimitRole
from operations.controls.limits import approved, definitions
from operations.controls.limits.breaches import check_limits, end_breaches_of_removed_limits
from operations.controls.limits.definitions import MEASURES, Limit
from persistence.journal.unit_of_work import required_reason
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError, suggestion
from products.core.fields import as_word
from products.core.notation import parse_amount
from swapbook.api.argument_types import AmountLike, KnownAt
from swapbook.api.arguments import name_from, parsed
from swapbook.api.base import Methods

_NAMES_IN_A_WARNING = 5


@dataclass(frozen=True, kw_only=True)
class LimitResult:
    """What a change to a limit, or to the approved list, did."""

    is_changed: bool  # false if it was so already
    warnings: tuple[str, ...] = ()


def _measure_from(given: str) -> LimitMeasure:
    word = str(as_word(given))
    for measure in MEASURES:
        if word == measure:
            return measure
    raise RefusedError(f"{word[:60]!r} is not one. {suggestion(word, MEASURES)}", field="measure")


def _holder_from(book: str | None, counterparty: str | None) -> tuple[LimitRole, str]:
    if book is not None and counterparty is None:
        return "book", name_from(book, "book")
    if counterparty is not None and book is None:
        return "counterparty", name_from(counterparty, "counterparty")
    raise RefusedError("give either `book` or `counterparty`.")


def _names_from(names: str | Sequence[str]) -> list[str]:
    return [name_from(name, "names") for name in ([names] if isinstance(names, str) else names)]


class LimitMethods(Methods):
    """Whom the store may deal with, and how much. Under the four-eyes rule, each change waits for a second user."""

    def set_limit(
        self,
        measure: str,
        amount: AmountLike,
        *,
        reason: str,
        book: str | None = None,
        counterparty: str | None = None,
    ) -> LimitResult:
        """Limits the `notional`, `dv01` or `exposure` of a book or a counterparty, to an amount in base currency."""
        role, name = _holder_from(book, counterparty)
        most = parsed(parse_amount, amount, "amount")
        if most < 0:
            raise RefusedError("is negative. A limit holds either way, so give 0 or more.", field="amount")
        limit = Limit(role, name, _measure_from(measure), float(most))
        with self._writing() as work:
            is_changed = definitions.set_limit(work, limit, required_reason(reason))
            known = party_names(work, role)
            if name not in known:
                work.warnings.append(f"No trade has the {role} {name!r} yet. {suggestion(name, known)}".rstrip())
            work.warnings += check_limits(work)
        return LimitResult(is_changed=is_changed, warnings=tuple(work.warnings))

    def remove_limit(
        self, measure: str, *, reason: str, book: str | None = None, counterparty: str | None = None
    ) -> LimitResult:
        """Takes a limit away, and any breach of it off the queue."""
        role, name = _holder_from(book, counterparty)
        with self._writing() as work:
            definitions.remove_limit(work, role, name, _measure_from(measure), required_reason(reason))
            end_breaches_of_removed_limits(work)
        return LimitResult(is_changed=True)

    def approved_counterparties(self, *, known_at: KnownAt | None = None) -> list[str]:
        """The approved list. While it is empty, anyone may be dealt with."""
        with self._reading(known_at) as view:
            return approved.approved_counterparties(view)

    def approve_counterparties(self, names: str | Sequence[str], *, reason: str) -> LimitResult:
        """Adds to the approved list. Once it has a name, new business with anyone who is not on it is refused."""
        with self._writing() as work:
            is_first = not approved.approved_counterparties(work)
            added = approved.set_approved(work, _names_from(names), True, required_reason(reason))
            others = [name for name in party_names(work, "counterparty") if name not in added]
            if is_first and others:
                more = f" and {len(others) - _NAMES_IN_A_WARNING:,} more" if len(others) > _NAMES_IN_A_WARNING else ""
                listed = ", ".join(others[:_NAMES_IN_A_WARNING])
                work.warnings.append(f"New business is now refused with {listed}{more}. Their trades stand.")
        return LimitResult(is_changed=bool(added), warnings=tuple(work.warnings))

    def unapprove_counterparties(self, names: str | Sequence[str], *, reason: str) -> LimitResult:
        """Takes names off the approved list. Their trades stand, and can still be corrected, reduced or novated."""
        with self._writing() as work:
            approved.set_approved(work, _names_from(names), False, required_reason(reason))
            if not approved.approved_counterparties(work):
                work.warnings.append("The approved list is now empty, so anyone may be dealt with.")
        return LimitResult(is_changed=True, warnings=tuple(work.warnings))
