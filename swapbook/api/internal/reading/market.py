"""Reading market data, curves and reference data."""

from itertools import islice
from typing import NamedTuple

from booking.credit.rulings import described
from lifecycle.payments.outlook import CashflowOutlook
from persistence.queries.market_queries import stored_determinations
from persistence.queries.trade_queries import Selection
from products.families.credit.determinations import RULINGS_BY_OPERATION
from products.families.credit.legs import CURVE_PREFIX
from reporting.report import Report, columns
from reporting.reports.risk.curves import curve_names, curves_report, quotes_of_nodes
from reporting.sheets.market_data import fixings_report, latest_fixings, quotes_report
from reporting.sheets.market_units import Unit, fixing_unit, in_market_units, quote_unit
from swapbook.api.internal.reading.base import Reads

_RULINGS = {kind.KIND: kind for kind in RULINGS_BY_OPERATION.values()}


class CurveDetail(NamedTuple):
    """One of a day's curves, among the others."""

    name: str
    points: Report  # at even steps
    fixings: Report  # of its index, latest first
    nodes: Report
    all_names: list[str]  # of the day's curves
    written_quotes: dict[tuple[str, float], str]  # by each node's tenor and quote, as the market writes them
    fixing_unit: Unit | None  # None if it has no fixings

    @property
    def is_credit(self) -> bool:
        return self.name.startswith(CURVE_PREFIX)


class MarketReads(Reads):
    """What trades are fixed and valued from."""

    def currencies(self) -> list[str]:
        return list(self._view.reference.names("currencies"))

    def conventions_like(self, convention: str) -> list[str]:
        """Those for the same product as this one, or none if it is unknown."""
        reference = self._view.reference
        if not reference.has("conventions", convention):
            return []
        product = reference.convention(convention).product
        return [
            name for name in sorted(reference.names("conventions")) if reference.convention(name).product == product
        ]

    def fixings(self, index: str) -> Report:
        return fixings_report(self._view, index)

    def quotes(self, day: int) -> Report:
        return quotes_report(self._view, day)

    def curve_detail(self, name: str | None, day: int | None, step_days: int, most_fixings: int) -> CurveDetail:
        """By default, of the first curve that can be built, with those in base currency first."""
        projection = CashflowOutlook(self._view, Selection(), day)
        names = curve_names(projection.market)
        base_first = sorted(names, key=lambda each: not each.startswith(self.base_currency))
        built = (each for each in base_first if curves_report(projection.market, [each], None).rows)
        asked = [name] if name else [*islice(built, 1)] or base_first[:1]
        nodes, points = (curves_report(projection.market, asked, step) for step in (None, step_days))
        curve = next(each for each in names if each.upper() == asked[0].upper())
        fixings = latest_fixings(self._view, curve, projection.day, most_fixings)
        reference = self._view.reference
        behind_nodes = quotes_of_nodes(projection.market, curve) if points.rows else {}
        written = {
            (tenor, value): quote_unit(stored.curve, stored.tenor, value, reference).written(value)
            for (tenor, value), stored in behind_nodes.items()
        }
        unit = fixing_unit(curve, reference) if fixings.rows else None
        return CurveDetail(curve, points, fixings, nodes, names, written, unit)

    def in_market_units(self, changes: Report) -> Report:
        return in_market_units(changes, self._view.reference)

    def credit_rulings(self) -> Report:
        """The credit events and auctions that stand, latest first."""
        latest_first = sorted(stored_determinations(self._view).items(), key=lambda item: -item[1].day)
        rows = [
            (entity, described(_RULINGS[kind].read(determination.facts)))
            for (entity, kind, _), determination in latest_first
            if kind in _RULINGS
        ]
        return Report("Recorded so far", columns("text", "entity ruling"), rows)
