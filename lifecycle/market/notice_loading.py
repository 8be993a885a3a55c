"""Storing notices. One that differs from the stored one is only ever an explicit correction."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from events.entries.market_data import NoticeFacts, NoticeLoaded
from lifecycle.market.market_loading import REMEDY, LoadResult
from marketdata.files.notice_files import GivenNotice, check_notice_count
from marketdata.files.quote_files import WITHDRAWN
from marketdata.snapshot import Determination
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.market_queries import stored_determinations
from persistence.queries.style_queries import styles_except
from products.core.errors import RefusedError, suggestion
from products.families.loans.checks import facility_problems
from products.legs.notices import LOWEST_LIKELY_PRICE, NOTICE_TYPES, Notice
from valuation.market.notices import as_notice
from valuation.portfolio.registry import pricer_type
from valuation.pricing.pricer import PAST_QUOTES

_Key = tuple[str, str, str]  # of a determination: its subject, kind and name
_MOST_SUBJECTS_SUGGESTED_FOR = 20


def _figures(notice: Notice | None) -> str:
    return (notice.figures or "without figures") if notice else WITHDRAWN


def _without_repeats(notices: Sequence[GivenNotice]) -> dict[_Key, GivenNotice]:
    first: dict[_Key, GivenNotice] = {}
    problems = []
    for given in notices:
        earlier = first.setdefault((given.key.subject, given.key.type, given.key.date.isoformat()), given)
        if earlier.notice != given.notice:
            problems.append(
                f"{given.place}: {given.key.title} is {_figures(given.notice)} here, but {_figures(earlier.notice)} "
                f"in {earlier.place}. Keep one; if both happened, give their total."
            )
    if problems:
        raise RefusedError(*problems)
    return dict(sorted(first.items(), key=lambda item: (item[0][2], item[0])))


def _subjects_of_trades(view: View) -> set[str]:
    reference, subjects = view.reference, set[str]()
    for style in styles_except(view, kinds=("credit", "credit_basket", "credit_option")):
        observed = pricer_type(style.leg.kind).observes(style.leg, reference) - {PAST_QUOTES}
        observed = {name for name in observed if not (reference.has("indices", name) or reference.currency_pair(name))}
        subjects |= style.leg.notice_subjects(observed, reference)
    return subjects


def _warnings(view: View, written: Sequence[Notice]) -> Iterator[str]:
    known = _subjects_of_trades(view) if written else set()
    for number, subject in enumerate(sorted({notice.subject for notice in written} - known)):
        hint = f" {suggestion(subject, known)}" if known and number < _MOST_SUBJECTS_SUGGESTED_FOR else ""
        yield f"no trade is on {subject}, so its notices change nothing yet.{hint}"
    for notice in written:
        if notice.price and notice.price < LOWEST_LIKELY_PRICE:
            yield f"{notice.title} has {notice.figures}. Prices are per 100, so check it."


def _misfits(view: View, given: Mapping[_Key, GivenNotice], stored: Mapping[_Key, Determination]) -> Iterator[str]:
    """What the balances of a facility's loans could not bear, once the given notices stand."""
    reference = view.reference
    debts = {*reference.names("facilities"), *reference.names("loans")}
    if not (subjects := {subject for subject, _, _ in given} & debts):
        return
    kept = (found for key, found in stored.items() if key[0] in debts and key[1] in NOTICE_TYPES and key not in given)
    places = {one.notice: one.place for one in given.values() if one.notice}
    yield from facility_problems(subjects, [*map(as_notice, kept), *places], reference, places)


def load_notices(work: UnitOfWork, notices: Sequence[GivenNotice], correction: str | None) -> LoadResult:
    """`correction` is the reason for replacing or withdrawing stored notices; None refuses to."""
    check_notice_count(len(notices), "notices")
    given, stored = _without_repeats(notices), stored_determinations(work)
    written, added, corrected, problems, unmatched = list[Notice](), 0, 0, list[str](), list[str]()
    for (subject, kind, name), (place, key, notice) in given.items():
        found = stored.get((subject, kind, name))
        old = Notice.read(found.facts) if found else None
        if old == notice:
            unmatched += [] if old else [f"{place}: {key.title} is not in the store, so nothing was withdrawn."]
            continue
        if old and correction is None:
            problems.append(
                f"{place}: {key.title} is {_figures(notice)} here, but {_figures(old)} in the store. {REMEDY}"
            )
        facts = cast(NoticeFacts, notice.written()) if notice else None
        loaded = NoticeLoaded(
            determination={"subject": subject, "kind": kind, "name": name, "facts": facts}, source=place
        )
        reason = (correction or "") if old else ""
        work.record(loaded, effective=name, reason=reason)
        written += [notice] if notice else []
        added, corrected = added + (not old), corrected + bool(old)
    if problems := problems or list(_misfits(work, given, stored)):
        raise RefusedError(*problems)
    return LoadResult(
        added=added,
        corrected=corrected,
        unchanged=len(given) - added - corrected,
        names=tuple(sorted({subject for subject, _, _ in given})),
        warnings=(*unmatched, *_warnings(work, written)),
    )
