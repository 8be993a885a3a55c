"""Legal entity identifiers (LEI, ISO 17442) and unique transaction identifiers (UTI, ISO 23897).

An LEI is 18 capitals or digits and two check digits. A UTI is the LEI of whoever made it, and up to 32 more capitals or
digits. It has no check digit of its own.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Final

from events.entries.confirmations import CounterpartyLeiChanged, LeiRecord
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.confirmation_queries import trades_by_uti, utis_given_after
from persistence.queries.journal_queries import stored_records
from persistence.queries.trade_queries import Selection

TOPIC: Final = "counterparty_lei"
_LEI_LENGTH = 20
_LEI = re.compile(r"[A-Z0-9]{18}[0-9]{2}")
_UTI = re.compile(r"[A-Z0-9]{18}[0-9]{2}[A-Z0-9]{0,32}")
_MOST_WARNINGS = 20  # of each kind
_MOST_IDS_NAMED = 3


@lru_cache(maxsize=1024)
def _passes_check_digits(lei: str) -> bool:
    from stdnum.lei import is_valid  # slow to import, and few commands need it

    return is_valid(lei)


def parse_lei(value: object) -> str | None:
    """In capitals, without spaces or hyphens. The word none gives None."""
    lei = re.sub(r"[\s-]", "", str(value))
    if lei.lower() == "none":
        return None
    if not lei.isascii() or not _LEI.fullmatch(lei.upper()):
        raise ValueError(f"{lei[:60]!r} is not an LEI. Give its 20 letters and digits, which end in two digits.")
    if not _passes_check_digits(lei.upper()):
        raise ValueError(f"{lei} fails its check digits, so a character is wrong. Copy it again.")
    return lei.upper()


def stored_leis(view: View) -> dict[str, str]:
    """By counterparty."""
    return {name: body["lei"] for name, body in stored_records(view, TOPIC).items()}


def set_lei(work: UnitOfWork, name: str, lei: str | None, reason: str) -> list[str]:
    """Records a counterparty's LEI, or with None removes it. Warns if another name has the same one."""
    Selection(counterparty=name).check(work)
    leis = stored_leis(work)
    if leis.get(name) != lei:
        record = LeiRecord(topic=TOPIC, name=name, body={"lei": lei} if lei else None)
        summary = f"{name}: LEI {leis.get(name, '(none)')} -> {lei or '(none)'}"
        work.record(CounterpartyLeiChanged(records=[record], summary=summary), reason=reason)
    others = sorted(other for other, its_lei in leis.items() if its_lei == lei and other != name)
    if not others:
        return []
    return [
        f"{lei} is also the LEI of {', '.join(others)}. Payments and exposure do not net across names. "
        "If they are one legal entity, move its trades to one name with `amend()`."
    ]


def uti_fault(uti: str) -> str | None:
    """Why it is no UTI of ISO 23897."""
    if not _UTI.fullmatch(uti):
        return "does not fit ISO 23897: an LEI, then up to 32 capitals or digits"
    if not _passes_check_digits(uti[:_LEI_LENGTH]):
        return "starts with an LEI that fails its check digits"
    return None


def uti_warnings(work: UnitOfWork) -> list[str]:
    """About the UTIs that this unit of work has booked or changed. None is refused, since older forms are in use."""
    given = utis_given_after(work, work.began_at)
    if not given:
        return []
    malformed = [
        f"{trade_id} has the UTI {uti}, which {fault}. Unless it is of an older form, correct it with `amend()`."
        for trade_id, uti in given.items()
        if (fault := uti_fault(uti))
    ]
    shared = [
        f"The UTI {uti} is on {len(trade_ids):,} trades: {', '.join(trade_ids[:_MOST_IDS_NAMED])}"
        f"{' and others' if len(trade_ids) > _MOST_IDS_NAMED else ''}. "
        "If one deal is booked twice, use `cancel()`. If not, correct the UTI with `amend()`."
        for uti, trade_ids in trades_by_uti(work, sorted({uti.upper() for uti in given.values()})).items()
        if len(trade_ids) > 1
    ]
    return [*_first_of(malformed, "do not fit ISO 23897"), *_first_of(shared, "are on more than one trade")]


def _first_of(warnings: list[str], fault: str) -> Iterator[str]:
    yield from warnings[:_MOST_WARNINGS]
    if len(warnings) > _MOST_WARNINGS:
        yield f"{len(warnings) - _MOST_WARNINGS:,} more UTIs {fault}."
