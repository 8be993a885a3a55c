"""A day's quotes and an index's fixings, each with its change and whatever is doubtful about it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from marketdata.files.fixing_files import stored_name
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import dropped_tenors, years_to
from marketdata.snapshot import Quotes
from operations.controls.acknowledgements import Acknowledgements
from operations.controls.alerts import stored_alerts
from operations.controls.items import QueueItem
from operations.market_checks.items import STALE_QUOTES, SUSPECT_FIXING, SUSPECT_QUOTE, finding_of, is_about
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.market_history import curves_quoted_between
from persistence.queries.market_queries import fixed_indices
from persistence.queries.market_revisions import (
    Revision,
    fixing_revisions,
    last_quoted_before,
    latest_fixing_dates,
    origins,
    quote_revisions,
)
from products.core.dates.days import NEVER, day_of, iso
from products.core.errors import RefusedError
from reporting.sheets.market_units import Unit, fixing_unit, quote_unit

_DAYS_EXPECTED = 14  # a curve that has had no quote for longer is no longer looked for
FlagName = Literal["suspect", "stale", "missing", "accepted", "corrected", "withdrawn", "carried"]


class Flag(NamedTuple):
    name: FlagName
    why: str


class MarketValue(NamedTuple):
    """One quote or fixing as it stands, or the lack of one."""

    date: str
    name: str  # the curve or the index
    tenor: str  # empty for a fixing
    unit: Unit
    value: float | None
    previous: float | None = None  # on the last date before that had any
    flags: Sequence[Flag] = ()
    unclosed_from: str | None = None  # the first close that was made with a value that this has replaced

    @property
    def written(self) -> str:
        return "" if self.value is None else self.unit.written(self.value)

    @property
    def written_previous(self) -> str:
        return "" if self.previous is None else self.unit.written(self.previous)

    @property
    def change(self) -> str:
        return "" if self.value is None or self.previous is None else self.unit.change(self.previous, self.value)

    @property
    def needs_attention(self) -> bool:
        return any(flag.name in ("suspect", "stale", "missing") for flag in self.flags)


def _grouped(revisions: Iterable[Revision], field: str) -> dict[str, list[Revision]]:
    groups = defaultdict(list)
    for revision in revisions:
        groups[getattr(revision, field)].append(revision)
    return dict(groups)


def _standing(revisions: Sequence[Revision], day: int) -> Quotes:
    """Of one curve and day."""
    latest = {revision.tenor: revision.value for revision in revisions}
    values = {tenor: value for tenor, value in latest.items() if value is not None}
    return Quotes(day, values, 0, tuple(latest.keys() - values.keys()))


class MarketSheet:
    """The stored market data of one view. Its doubts are the queue's own alerts."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._reference = view.reference
        self._closes = Closes(view)

    def curve_named(self, text: str) -> str:
        try:
            return find_curve(text, self._reference)[0]
        except ValueError as error:
            raise RefusedError(str(error), field="curve") from None

    def index_named(self, text: str) -> str:
        return stored_name(text, self._reference)

    def curves(self, day: int) -> list[str]:
        """Those that are quoted on the day, or were lately."""
        return sorted(curves_quoted_between(self._view, day - _DAYS_EXPECTED, day))

    @cached_property
    def indices(self) -> list[str]:
        return fixed_indices(self._view)

    def quotes(self, day: int, curves: Sequence[str]) -> list[MarketValue]:
        """With the tenors that a curve had on its last date, and now lacks."""
        date = iso(day)
        wanted = curves if len(curves) == 1 else ()
        of_day = _grouped(quote_revisions(self._view, date, date, wanted), "name")
        # Most curves were last quoted on one day, which is read once for them all.
        usual = _grouped(self._last_revisions_before(date, wanted), "name")
        values: list[MarketValue] = []
        for curve in curves:
            earlier = usual.get(curve) or self._last_revisions_before(date, [curve])
            values += self._quotes_of(curve, day, of_day.get(curve, []), earlier)
        return values

    def _last_revisions_before(self, date: str, curves: Sequence[str]) -> list[Revision]:
        """Of the last earlier date with a quote of those curves, or of any."""
        last_date = last_quoted_before(self._view, date, curves)
        return quote_revisions(self._view, last_date, last_date, curves) if last_date else []

    def quote(self, day: int, curve: str, tenor: str, typed: str = "") -> MarketValue:
        """It need not be stored. How a value is `typed` can say which of a credit index's quotes it is."""
        _, family = find_curve(curve, self._reference)
        listed = {each.tenor: each for each in self.quotes(day, [curve])}
        try:
            tenor = tenor if tenor in listed else family.tenor_with(curve, tenor, typed, day)
        except ValueError as error:
            raise RefusedError(str(error), field="tenor") from None
        unit = quote_unit(curve, tenor, None, self._reference)
        return listed.get(tenor) or MarketValue(iso(day), curve, tenor, unit, None)

    def _quotes_of(
        self, curve: str, day: int, revisions: list[Revision], earlier: list[Revision]
    ) -> Iterable[MarketValue]:
        date = iso(day)
        last_date = earlier[0].date if earlier else None
        before = _standing(earlier, day_of(last_date or date))
        by_tenor = _grouped(revisions, "tenor")
        absent = dropped_tenors(before, _standing(revisions, day), day) if revisions else before.values
        is_open = find_curve(curve, self._reference)[1].calendar(curve).is_open[day]
        lack = Flag("missing" if is_open or revisions else "carried", f"Last quoted on {last_date}.")

        for tenor in sorted({*by_tenor, *absent}, key=lambda tenor: (years_to(tenor, day), tenor)):
            own = by_tenor.get(tenor, [])
            value = own[-1].value if own else None
            previous = before.values.get(tenor)
            unit = quote_unit(curve, tenor, value if previous is None else previous, self._reference)
            flags = [*self._doubts(curve, tenor, day), *self._corrections(own, unit)] if own else [lack]
            yield MarketValue(date, curve, tenor, unit, value, previous, flags, self._unclosed_from(own))

    def fixings(self, index: str, through: int, most: int) -> list[MarketValue]:
        """The latest first."""
        dates = latest_fixing_dates(self._view, index, iso(through), most + 1)
        if not dates:
            return []
        by_date = _grouped(fixing_revisions(self._view, dates[-1], dates[0], [index]), "date")
        unit = fixing_unit(index, self._reference)
        values = []
        for date, date_before in zip(dates[:most], [*dates[1:], None], strict=False):
            own = by_date[date]
            previous = by_date[date_before][-1].value if date_before else None
            flags = [*self._doubts(index, "", day_of(date)), *self._corrections(own, unit)]
            values.append(MarketValue(date, index, "", unit, own[-1].value, previous, flags, self._unclosed_from(own)))
        return values

    def fixing(self, day: int, index: str) -> MarketValue:
        """It need not be stored."""
        latest = next(iter(self.fixings(index, day, 1)), None)
        if latest and latest.date == iso(day):
            return latest
        unit = fixing_unit(index, self._reference)
        return MarketValue(iso(day), index, "", unit, None, latest.value if latest else None)

    def open_doubts(self) -> list[QueueItem]:
        """The alerts on quotes and fixings that nobody has acknowledged, of any day, latest first."""
        items = (item for items in self._alerts.values() for item in items if not self._acknowledgements.of(item))
        return sorted(items, key=lambda item: (-item.day, item.subject))

    @cached_property
    def _alerts(self) -> dict[tuple[bool, str, int], list[QueueItem]]:
        """By whether they are of a fixing, subject and day. An index and its curve have one name."""
        alerts = defaultdict(list)
        for items in stored_alerts(self._view).values():
            for item in items:
                if item.kind in (SUSPECT_QUOTE, STALE_QUOTES, SUSPECT_FIXING):
                    alerts[item.kind == SUSPECT_FIXING, item.subject, item.day].append(item)
        return dict(alerts)

    @cached_property
    def _acknowledgements(self) -> Acknowledgements:
        return Acknowledgements(self._view)

    def _doubts(self, name: str, tenor: str, day: int) -> Iterable[Flag]:
        for item in self._alerts.get((not tenor, name, day), ()):
            if not is_about(item, tenor):
                continue
            if given := self._acknowledgements.given_for(item):
                yield Flag("accepted", f"By {given[0]}: {given[1]}")
            else:
                yield Flag("stale" if item.kind == STALE_QUOTES else "suspect", finding_of(item))

    def _corrections(self, revisions: Sequence[Revision], unit: Unit) -> Iterable[Flag]:
        replaced = [revision.value for revision in revisions[:-1] if revision.value is not None]
        if not replaced:
            return
        last = revisions[-1]
        origin = origins(self._view, [last.sequence])[last.sequence]
        why = f"Was {unit.written(replaced[-1])}. By {origin.user}" + (f": {origin.reason}" if origin.reason else "")
        yield Flag("withdrawn" if last.value is None else "corrected", why)

    def _unclosed_from(self, revisions: Sequence[Revision]) -> str | None:
        """A quote is used by the close of its day, and a fixing by that and every later one."""
        if len(revisions) < 2:
            return None
        last = revisions[-1]
        day = day_of(last.date)
        for close in self._closes.between(day, day if last.tenor else NEVER):
            # A retry values only the blocked trades, so it leaves the others on the old value.
            valued_at = self._closes.by_id.get(close.completes, close).sequence
            known_then = [revision.value for revision in revisions if revision.sequence < valued_at]
            if known_then and known_then[-1] != last.value:
                return close.date
        return None
