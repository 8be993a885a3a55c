"""The notices that a market knows of."""

from collections import defaultdict
from functools import lru_cache

from marketdata.snapshot import Determination
from products.legs.notices import CREDIT_NOTICES, NOTICE_TYPES, Notice
from valuation.market.market import Market

_MOST_INDICES = 8


class _Index:
    """One market's determinations by subject."""

    def __init__(self, known: tuple[Determination, ...]) -> None:
        self.known, self.by_subject = known, defaultdict[str, list[Determination]](list)
        for found in known:
            self.by_subject[found.subject].append(found)
        self.rulings = tuple(found for found in known if found.kind not in NOTICE_TYPES)


# A close values many blocks on a few markets. An index keeps its tuple alive, so the tuple's id stays its own.
_indices: dict[int, _Index] = {}


def _index(market: Market) -> _Index:
    known = market.snapshot.determinations
    kept = _indices.pop(id(known), None)
    index = _indices[id(known)] = kept or _Index(known)
    for stale in list(_indices)[:-_MOST_INDICES]:
        _indices.pop(stale, None)
    return index


@lru_cache(maxsize=65_536)
def _parsed(*facts: tuple[str, object]) -> Notice:
    return Notice.read(dict(facts))


def as_notice(determination: Determination) -> Notice:
    return _parsed(*determination.facts.items())


def determinations_on(market: Market, subject: str) -> list[Determination]:
    """Of every kind, in date order, and not yet parsed. The list is shared, so leave it as it is."""
    return _index(market).by_subject.get(subject, [])


def known_rulings(market: Market) -> tuple[Determination, ...]:
    """The determinations that are not notices, which are few."""
    return _index(market).rulings


def notices_on(market: Market, subject: str) -> list[Notice]:
    """In date order. A market holds none that is dated after its day."""
    return [as_notice(found) for found in determinations_on(market, subject) if found.kind in NOTICE_TYPES]


def is_like_a_fixing(determination: Determination) -> bool:
    return determination.kind in NOTICE_TYPES and determination.kind not in CREDIT_NOTICES
