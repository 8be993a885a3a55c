"""Recording an annex's elections, and refusing those that cannot stand together."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

from events.entries.collateral import AnnexTermRecord, AnnexTermsChanged
from marketdata.files.ore_files import index_named
from operations.collateral.annexes import MAIN, TOPIC, Annex, AnnexHistory, AnnexKey
from operations.collateral.counterparty_terms import first_day_of_terms, set_counterparty
from operations.collateral.coverage import may_share_a_trade
from operations.collateral.elections import RESET, SHARED_WITH_EXPOSURE, Elections
from operations.collateral.interest import accrues_daily
from operations.collateral.securities import stored_securities
from operations.collateral.transfers import has_transfers
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import Selection, latest_versions, party_names
from products.core.dates.days import iso
from products.core.errors import Problem, RefusedError, suggestion
from products.reference.catalogue import Reference
from products.registry import TICKETS

_AMOUNTS = (
    *("threshold", "minimum_transfer", "independent_amount"),
    *("our_threshold", "our_minimum_transfer", "our_independent_amount"),
)
_ROUNDINGS = ("rounding", "our_rounding")


def set_terms(
    work: UnitOfWork,
    key: AnnexKey,
    of_counterparty: Mapping[str, Any],
    of_annex: Mapping[str, object],
    day: int | None,
    reason: str,
) -> None:
    """Changes terms from `day`, or else from the last close.

    `of_counterparty` are fields of CounterpartyTerms, which have been read. `of_annex` are as the user gave them.
    """
    Selection(counterparty=key.counterparty).check(work)
    start = first_day_of_terms(work, day)
    before = AnnexHistory(work).of(key, start)
    shared = {term: value for term, value in of_counterparty.items() if term in SHARED_WITH_EXPOSURE}
    if key.name != MAIN:
        of_annex = {**shared, **of_annex}
        of_counterparty = {term: value for term, value in of_counterparty.items() if term not in shared}
    _refuse_stated_balance(work, key, of_counterparty)
    elected = _read(of_annex, work.reference)
    if of_counterparty or not elected:
        set_counterparty(work, key.counterparty, of_counterparty, day, reason)
    if elected:
        _record(work, key, elected, start, reason)
    if elected or shared:
        history = AnnexHistory(work)
        if problems := list(_problems(work, history, before, start, {*elected, *shared})):
            raise RefusedError(*problems)
        work.warnings += _warnings(work, history.of(key, start), elected)


def _refuse_stated_balance(work: UnitOfWork, key: AnnexKey, of_counterparty: Mapping[str, Any]) -> None:
    if of_counterparty.get("collateral_held") is None:
        return
    if key.name != MAIN or has_transfers(work, key.counterparty):
        raise RefusedError(
            "this balance follows from its transfers. Record the difference with `collateral_move(opening=True)`.",
            field="collateral_held",
        )


def _read(given: Mapping[str, object], reference: Reference) -> dict[str, Any]:
    """As they are stored. A term that is put back to its default is None."""
    reset = [term for term, value in given.items() if value in (RESET, [RESET], (RESET,))]
    chosen = Elections.read({term: value for term, value in given.items() if term not in reset})
    stored = chosen.model_dump(mode="json", exclude_unset=True)
    if chosen.interest_index:
        stored["interest_index"] = [index_named(name, reference) or name for name in chosen.interest_index]
    return stored | dict.fromkeys(reset)


def _record(work: UnitOfWork, key: AnnexKey, elected: Mapping[str, Any], start: int, reason: str) -> None:
    records = [
        AnnexTermRecord(
            topic=TOPIC,
            name="\t".join((*key, term, iso(start))),
            body={
                "counterparty": key.counterparty,
                "annex": key.name,
                "first_day": iso(start),
                "term": term,
                "value": value,
            },
        )
        for term, value in elected.items()
    ]
    said = ", ".join(f"{term.replace('_', ' ')} {in_words(value)}" for term, value in elected.items())
    changed = AnnexTermsChanged(summary=f"{key}: {said}", records=records)
    work.record(changed, effective=iso(start) if start else None, reason=reason)


def in_words(value: object) -> str:
    """A stored election, as a user would give it."""
    match value:
        case None:
            return RESET
        case bool():
            return "yes" if value else "no"
        case list():
            return ",".join(value) or "none"
        case dict():
            return " ".join(f"{name}={haircut}" for name, haircut in value.items()) or "none"
    return str(value)


def _problems(work: UnitOfWork, history: AnnexHistory, before: Annex, start: int, given: set[str]) -> Iterator[Problem]:
    annex = history.of(before.key, start)
    if unknown := list(_unknown_names(work, annex.terms, given)):
        yield from unknown
        return
    yield from _changes_of_currency(before, annex, given)
    yield from _clashes(annex, given)
    counterparty = annex.key.counterparty
    later = {day for key in history.keys(counterparty) for day in history.days_of_change(key) if day > start}
    for day in sorted({start, *later}):
        for one, other in combinations(history.in_force(day, counterparty), 2):
            if may_share_a_trade(one.terms, other.terms):
                yield Problem(
                    f"the annexes {one.key.name} and {other.key.name} would cover the same trades. "
                    "Tell them apart with `covers_from`, `covers_products` or `covers_books`."
                )
                return


def _unknown_names(work: UnitOfWork, terms: Elections, given: set[str]) -> Iterator[Problem]:
    reference = work.reference
    currencies = {
        "currency": [terms.currency],
        "amounts_currency": [terms.amounts_currency],
        "rounding_currency": [terms.rounding_currency],
        "eligible_currencies": terms.eligible_currencies or (),
        "actual_365": terms.actual_365,
    }
    for term, codes in currencies.items():
        for code in filter(None, codes):
            if not reference.has("currencies", code):
                yield Problem(f"{code!r} is not a currency. {suggestion(code, reference.names('currencies'))}", term)
    if terms.calendar:
        try:
            reference.calendar(terms.calendar)
        except RefusedError as error:
            yield from error.within("calendar").problems
    yield from _index_problems(terms.interest_index or (), reference)
    for product in terms.covers_products:
        if product not in TICKETS:
            yield Problem(f"{product[:60]!r} is not a product. {suggestion(product, TICKETS)}", "covers_products")
    if "covers_books" in given:
        yield from _books_cut_at_a_comma(party_names(work, "book"), terms.covers_books)
    if "covers_trades" in given:
        for trade_id in sorted(set(terms.covers_trades) - latest_versions(work, terms.covers_trades).keys()):
            yield Problem(f"there is no trade {trade_id!r}. Book it first.", "covers_trades")


def _books_cut_at_a_comma(books: list[str], covered: tuple[str, ...]) -> Iterator[Problem]:
    """Commas part the names in a list, so the trades of a book with one in its name would be left uncovered."""
    for book in books:
        parts = {part.strip() for part in book.split(",")}
        if "," in book and parts <= set(covered) and not parts <= set(books):
            yield Problem(
                f"the book {book!r} would be read as several, since its name has a comma. "
                "Name its trades in `covers_trades`, or move them to a book with no comma with `transfer()`.",
                "covers_books",
            )


def _index_problems(names: tuple[str, ...], reference: Reference) -> Iterator[Problem]:
    by_currency: dict[str, str] = {}
    for name in names:
        if not reference.has("indices", name):
            text = f"{name[:60]!r} is not an index. {suggestion(name, reference.names('indices'))}"
        elif not accrues_daily(name, reference):
            text = f"{name} is not an overnight rate that accrues on calendar days. Name one, such as USD-SOFR."
        elif (other := by_currency.setdefault(reference.index(name).currency, name)) != name:
            text = f"{other} and {name} are of one currency. Keep one."
        else:
            reference.calendar(reference.index(name).calendar)  # so that the store keeps its own copy
            continue
        yield Problem(text, "interest_index")


def _changes_of_currency(before: Annex, after: Annex, given: set[str]) -> Iterator[Problem]:
    """An amount must not pass into another currency unseen."""
    changes = (
        (_AMOUNTS, before.amounts_currency, after.amounts_currency, "`amounts_currency`"),
        (_ROUNDINGS, before.rounding_currency, after.rounding_currency, "`rounding_currency`"),
    )
    for terms, old, new, option in changes:
        for term in terms:
            if old != new and term not in given and getattr(after.terms, term):
                yield Problem(f"was given in {old}. Give it again in {new}, or keep {old} with {option}.", term)


def _clashes(annex: Annex, given: set[str]) -> Iterator[Problem]:
    terms = annex.terms
    if terms.is_cleared:
        for term in (*_AMOUNTS, *_ROUNDINGS):
            if getattr(terms, term):
                yield Problem("cleared trades are margined in full. Give 0.", term)
        return
    if annex.key.name != MAIN and terms.collateral != "none" and terms.threshold is None:
        yield Problem("a collateral agreement needs one, such as 0 or 5m.", "threshold")
    if annex.key.name != MAIN and terms.collateral == "none" and "collateral" not in given and "cleared" not in given:
        yield Problem("the annex is not in force. Give `collateral='two_way'` or one_way, or `cleared`.", "annex")
    if terms.collateral == "one_way" and terms.we_post_only:
        yield Problem("with one_way, only they post. Give `collateral='two_way'` too.", "we_post_only")


def _warnings(work: UnitOfWork, annex: Annex, elected: Mapping[str, Any]) -> Iterator[str]:
    """Of names that match nothing yet, as a slip would."""
    if "covers_books" in elected:
        books = party_names(work, "book")
        for book in annex.terms.covers_books:
            if book not in books:
                yield f"No trade has the book {book!r} yet. {suggestion(book, books)}"
    if "haircuts" in elected:
        securities = stored_securities(work)
        known = {*work.reference.names("currencies"), *securities, *(each.category for each in securities.values())}
        for name in dict.fromkeys(key.partition("<=")[0] for key in annex.terms.haircuts):
            if name not in known:
                yield f"No currency, security or category is called {name} yet. See `collateral_security()`."
