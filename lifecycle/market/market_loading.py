"""Storing fixings and quotes. Nothing that is stored changes without an explicit correction."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from events.entries.market_data import CurveQuoteValues, FixingLoaded, FixingValue, QuotesLoaded
from lifecycle.market.market_warnings import fixing_warnings, quote_warnings
from marketdata.files.fixing_files import Fixing
from marketdata.files.quote_files import WITHDRAWN, Quote
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.market_queries import stored_fixings, stored_quotes
from products.core.dates.days import iso
from products.core.errors import RefusedError
from products.core.notation import decimal_of, plain

_Value = TypeVar("_Value", Fixing, Quote)
REMEDY = "If the stored value is wrong, load again with --correct --reason TEXT."


@dataclass(frozen=True, kw_only=True)
class LoadResult:
    added: int
    corrected: int
    unchanged: int
    names: tuple[str, ...]  # of the indices, curves or definitions in the files
    warnings: tuple[str, ...] = ()


def _written(value: Decimal | None) -> str | None:
    return None if value is None else plain(value)


def _without_repeats(values: Iterable[_Value], key: Callable[[_Value], Hashable]) -> list[_Value]:
    first: dict[Hashable, _Value] = {}
    problems = []
    for value in values:
        earlier = first.setdefault(key(value), value)
        if earlier.value != value.value:
            this, that = (_written(found.value) or WITHDRAWN for found in (value, earlier))
            problems.append(f"{value.place}: gives {this}, but {earlier.place} gives {that}. Keep one.")
    if problems:
        raise RefusedError(*problems)
    return list(first.values())


def load_fixings(work: UnitOfWork, fixings: Sequence[Fixing], correction: str | None) -> LoadResult:
    """`correction` is the reason for replacing stored values; None refuses to."""
    fixings = sorted(
        _without_repeats(fixings, lambda found: (found.index_name, found.day)), key=lambda f: (f.index_name, f.day)
    )
    stored = {index: stored_fixings(work, index) for index in {fixing.index_name for fixing in fixings}}
    written, corrected, problems = list[Fixing](), 0, []
    for fixing in fixings:
        place, day, index, value = fixing
        old = stored[index].get(day)
        if old and old.value == float(value):
            continue
        if old and correction is None:
            was = plain(decimal_of(old.value))
            problems.append(f"{place}: {index} for {iso(day)} is {plain(value)} here, but {was} in the store. {REMEDY}")
        body = FixingValue(index=index, value=plain(value), revision=old.revision + 1 if old else 1)
        work.record(FixingLoaded(fixing=body, source=place), effective=iso(day), reason=(old and correction) or "")
        written.append(fixing)
        corrected += bool(old)
    if problems:
        raise RefusedError(*problems)
    return LoadResult(
        added=len(written) - corrected,
        corrected=corrected,
        unchanged=len(fixings) - len(written),
        names=tuple(sorted(stored)),
        warnings=tuple(fixing_warnings(work, written)),
    )


def load_quotes(work: UnitOfWork, quotes: Sequence[Quote], correction: str | None) -> LoadResult:
    quotes = _without_repeats(quotes, lambda quote: (quote.day, quote.curve, quote.tenor))
    days = [quote.day for quote in quotes]
    stored = stored_quotes(work, min(days), max(days)) if quotes else {}
    changes: dict[tuple[int, str], list[Quote]] = defaultdict(list)
    corrections, problems = set(), []
    for quote in quotes:
        place, day, curve, tenor, value = quote
        old = stored[day, curve].values.get(tenor) if (day, curve) in stored else None
        if old == (None if value is None else float(value)):
            continue
        changes[day, curve].append(quote)
        if old is not None:
            corrections.add(quote)
            now, was = _written(value) or WITHDRAWN, plain(decimal_of(old))
            problems.append(f"{place}: {curve} {tenor} for {iso(day)} is {now} here, but {was} in the store. {REMEDY}")
    if problems and correction is None:
        raise RefusedError(*problems)
    for (day, curve), changed in sorted(changes.items()):
        body = CurveQuoteValues(curve=curve, values={quote.tenor: _written(quote.value) for quote in changed})
        reason = (correction or "") if corrections.intersection(changed) else ""
        work.record(QuotesLoaded(quotes=body, source=changed[0].place), effective=iso(day), reason=reason)
    written = [quote for changed in changes.values() for quote in changed]
    return LoadResult(
        added=len(written) - len(corrections),
        corrected=len(corrections),
        unchanged=len(quotes) - len(written),
        names=tuple(sorted({quote.curve for quote in quotes})),
        warnings=tuple(quote_warnings(work, written)),
    )
