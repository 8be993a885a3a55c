"""Warnings about counterparties and books that the store has not met before."""

import re
from collections.abc import Iterator

from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import party_names

_ROLES = ("counterparty", "book")
_WORDS = re.compile(r"[^\W\d_]+|\d+")
_LEGAL_FORMS = frozenset({"ag", "co", "corp", "gmbh", "inc", "limited", "llc", "llp", "ltd", "nv", "plc", "spa"})
_SHORTEST_WORD_MISSPELT = 4


def new_party_warnings(work: UnitOfWork) -> list[str]:
    """Names each new one, and any that it looks like."""
    warnings = []
    for role in _ROLES:
        warnings += [f"{name!r} is a new {role}." for name in work.new_party_names(role)]
        warnings += _lookalikes(work, role)
    return warnings


def lookalike_warnings(work: UnitOfWork) -> list[str]:
    """A name that differs only in case, punctuation or a slip of the keys would split one party's payments in two."""
    return [warning for role in _ROLES for warning in _lookalikes(work, role)]


def _lookalikes(work: UnitOfWork, role: str) -> Iterator[str]:
    new_names = work.new_party_names(role)
    if not new_names:
        return
    first_spelling: dict[str, str] = {}
    known = party_names(work.at(work.began_at), role)
    for position, name in enumerate((*known, *new_names)):
        forms = [_letters_and_digits(name), *(_near_forms(name) if role == "counterparty" else ())]
        others = [first_spelling.setdefault(form, name) for form in forms]
        other = next((other for other in others if other != name), None)
        if other and position >= len(known):
            yield f"the new {role} {name!r} looks like {other!r}, but is kept apart."


def _near_forms(name: str) -> Iterator[str]:
    """Two names share one if they differ in a legal form, or by one slip within a long word.

    Short words and numbers are what tell apart BANK-A and BANK-B, or FUND 1 and FUND 2.
    """
    words = _WORDS.findall(name.casefold())
    words = [word for word in words if word not in _LEGAL_FORMS] or words
    yield "".join(words)
    yield " ".join(words)
    for position, word in enumerate(words):
        if len(word) < _SHORTEST_WORD_MISSPELT or word.isdigit():
            continue
        # A last letter goes only from a word so long that it is no label, as the B of BANKB is.
        letters = len(word) if len(word) > _SHORTEST_WORD_MISSPELT + 2 else len(word) - 1
        for letter in range(letters):
            yield " ".join([*words[:position], word[:letter] + word[letter + 1 :], *words[position + 1 :]])


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
