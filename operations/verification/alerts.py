"""Large differences from a second source, as items of the queue. They are found once a day has both it and a close."""

from collections.abc import Iterable, Iterator, Mapping

from events.entries.market_data import SourceQuotesLoaded
from marketdata.snapshot import Quotes
from operations.controls.alerts import replace_alerts
from operations.controls.items import QueueItem
from operations.reconciliation.differences import PriceDifference
from operations.verification.items import PRICE_DIFFERENCE, capped, item_of, thresholds_of
from operations.verification.revaluation import Revaluation
from operations.verification.sources import sources_on
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.approval_queries import entries_after
from persistence.queries.close_queries import Close, Closes, mark_chunks
from products.core.dates.days import day_of, iso


def _scope(day: int, source: str) -> str:
    return f"verification {iso(day)} {source}"


def _see_report(close: Close, source: str) -> str:
    return f"See `report('verification', date={close.date!r}, source={source!r})`."


def _item(difference: PriceDifference, close: Close, source: str) -> QueueItem:
    message = (
        f"The quotes of {source} value {difference.trade_id} at {difference.other:,.2f}, and its mark is "
        f"{difference.ours:,.2f}. They differ by {difference.in_words()}. Correct the quotes that are wrong, and "
        "restate the day if they are ours; or accept it with `acknowledge()`."
    )
    return item_of(difference, close.day, f"source {source}", message)


def _items(view: View, close: Close, source: str, quotes: Mapping[str, Quotes]) -> Iterator[QueueItem]:
    thresholds = thresholds_of(view)
    revaluation = Revaluation(view, quotes)
    verified = [each for marks in mark_chunks(view, close.close_id) for each in revaluation.of(marks)]
    large = [_item(each.difference, close, source) for each in verified if each.difference.is_large(thresholds)]
    yield from capped(large, source, _see_report(close, source))
    if failed := sum(each.coverage == "failed" for each in verified):
        message = f"Trades that the quotes of {source} cannot value: {failed:,}. {_see_report(close, source)}"
        yield QueueItem(PRICE_DIFFERENCE, "low", source, close.day, None, message, "failed", str(failed))


def verify_close(work: UnitOfWork, day: int) -> None:
    """Checks a day that has just been closed against each of its sources. A withdrawn close loses its items."""
    if sources := sources_on(work, day):
        close = Closes(work).by_day.get(day)
        by_source = {name: _items(work, close, name, quotes) if close else () for name, quotes in sources.items()}
        replace_alerts(work, {_scope(day, name): items for name, items in by_source.items()})


def verify_source(work: UnitOfWork, source: str, days: Iterable[int]) -> list[str]:
    """Checks the days against a source that has just been loaded, and gives warnings. An open day has no items."""
    closes = Closes(work).by_day
    by_scope: dict[str, list[QueueItem]] = {}
    warnings = []
    for day in sorted(set(days)):
        quotes = sources_on(work, day).get(source) if day in closes else None
        items = by_scope[_scope(day, source)] = list(_items(work, closes[day], source, quotes)) if quotes else []
        if items:
            warnings.append(f"the marks of {iso(day)} do not agree with {source}. {_see_report(closes[day], source)}")
    replace_alerts(work, by_scope)
    return warnings


def verify_written_sources(work: UnitOfWork) -> None:
    """Checks the days of an approved correction, which may have been closed, restated or withdrawn as it waited."""
    written = entries_after(work, work.began_at, [SourceQuotesLoaded.TYPE])
    bodies = [record["body"] for entry in written for record in entry.event_as(SourceQuotesLoaded).records]
    for source in sorted({body["source_name"] for body in bodies}):
        verify_source(work, source, [day_of(body["date"]) for body in bodies if body["source_name"] == source])
