"""Warnings about counterparties and books that the store has not met before."""

from collections.abc import Iterator

from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import party_names

_ROLES = ("counterparty", "book")


def new_party_warnings(work: UnitOfWork) -> list[str]:
    """Names each new one, and any that it looks like."""
    warnings = []
    for role in _ROLES:
        warnings += [f"{name!r} is a new {role}." for name in work.new_party_names(role)]
        warnings += _lookalikes(work, role)
    return warnings


def lookalike_warnings(work: UnitOfWork) -> list[str]:
    """A name that differs only in case or punctuation would split one party's payments in two."""
    return [warning for role in _ROLES for warning in _lookalikes(work, role)]


def _lookalikes(work: UnitOfWork, role: str) -> Iterator[str]:
    new_names = work.new_party_names(role)
    if not new_names:
        return
    first_spelling: dict[str, str] = {}
    for name in (*party_names(work.at(work.began_at), role), *new_names):
        first_spelling.setdefault(_letters_and_digits(name), name)
    for name in new_names:
        other = first_spelling[_letters_and_digits(name)]
        if other != name:
            yield f"the new {role} {name!r} looks like {other!r}, but is kept apart."


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
