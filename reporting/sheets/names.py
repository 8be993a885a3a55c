"""The names that a store knows, and which of them a search means."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from persistence.journal.view import View
from persistence.queries.label_queries import with_credit_indices
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError
from products.labels import ENTITY, INDEX
from products.registry import TICKETS
from reporting.sheets.version_sheet import VersionSheet

MOST_SEARCH_WORDS = 10
LONGEST_SEARCH = 200  # characters


@dataclass(frozen=True)
class SearchWord:
    """Text that is part of a trade's id or of one of its references, or else stands for one of these names."""

    text: str
    names: Mapping[str, Sequence[str]]  # by product, counterparty, book, index or entity


def folded(text: str) -> str:
    """Without case or accents, so that societe finds Société."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(character for character in decomposed if not unicodedata.combining(character))


def words_of(text: str, field: str) -> list[str]:
    """Refuses a search that is too long. A control character, which no name has, parts words as a space does."""
    if len(text) > LONGEST_SEARCH:
        raise RefusedError(f"give at most {LONGEST_SEARCH} characters.", field=field)
    words = "".join(character if character.isprintable() else " " for character in text).split()
    if len(words) > MOST_SEARCH_WORDS:
        raise RefusedError(f"give at most {MOST_SEARCH_WORDS} words.", field=field)
    return words


def has_words(name: str, words: list[str]) -> bool:
    text = folded(name)
    return all(folded(word) in text for word in words)


def index_family(text: str) -> str | None:
    """Our name, without any tenor, for the index that has this ISDA name or short name."""
    from booking.files.fpml.interest.rate_options import FAMILIES, family_named  # a close must not wait for these
    from marketdata.files.publishers import SHORT_NAMES

    family = SHORT_NAMES.get(text.upper()) or family_named(text)
    if family in FAMILIES:
        return family
    # Such as EuroSTR or Federal Funds, without the currency.
    meant = {family_named(f"{currency}-{text}") for currency in ("USD", "EUR", "GBP", "JPY")} & FAMILIES.keys()
    return meant.pop() if len(meant) == 1 else None


def is_of_family(name: str, family: str | None) -> bool:
    """Whether an index or a curve is that index, in any tenor."""
    return family is not None and f"{name.rpartition(':')[2]}-".startswith(f"{family}-")


class TradedNames:
    """What trades are booked with, in and on."""

    def __init__(self, view: View, versions: VersionSheet) -> None:
        self._view = view
        self._versions = versions

    @cached_property
    def by_kind(self) -> dict[str, list[str]]:
        """The entities include those that only a credit index lists."""
        subjects = self._versions.subjects(self._view.known_at)
        own = self._view.reference.own
        listed = (own.get(("credit_indices", name), {}).get("constituents", ()) for name in subjects[ENTITY])
        return {
            "product": sorted(TICKETS),
            "counterparty": party_names(self._view, "counterparty"),
            "book": party_names(self._view, "book"),
            INDEX: subjects[INDEX],
            ENTITY: sorted(set(subjects[ENTITY]).union(*listed)),
        }

    def search_words(self, words: list[str]) -> list[SearchWord]:
        """An ISDA name with spaces, such as USD-SOFR-OIS Compound, is one word."""
        phrase = " ".join(words)
        return [self._meaning_of(word) for word in ([phrase] if words and index_family(phrase) else words)]

    def _meaning_of(self, word: str) -> SearchWord:
        meant = {kind: [name for name in names if has_words(name, [word])] for kind, names in self.by_kind.items()}
        family = index_family(word)
        meant[INDEX] += [name for name in self.by_kind[INDEX] if is_of_family(name, family)]
        meant[ENTITY] = sorted(with_credit_indices(self._view, meant[ENTITY]))
        return SearchWord(word, {kind: names for kind, names in meant.items() if names})
