"""Total return swaps on loans."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from events.lifecycle.base import ScheduledEvent
from products.core.arrays import Bools, Days, Floats, Ints, dated_key, sum_by
from products.core.dates.day_count import year_fraction
from products.families.loans.history import FacilityHistory
from products.families.loans.legs import PRODUCT, LoanReturnLeg
from products.families.loans.schedules import loans_in_order
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.loans.bankruptcies import bankruptcies_of
from valuation.families.loans.events import funding_resets, loan_events
from valuation.families.loans.figures import loan_figures
from valuation.families.loans.holdings import Holding, Outlook
from valuation.families.loans.known import Known
from valuation.families.loans.projection import FacilityProjection, LoanProjection, is_running
from valuation.families.loans.swaps import FUNDING, Swaps
from valuation.families.rates.coupons import Coupons
from valuation.market.fx import spot_rate
from valuation.market.market import Market, Problem, Trace
from valuation.market.notices import notices_on
from valuation.numerics.dual import value_of
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled

_NO_RESETS = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)


class _Expectation(NamedTuple):
    market: Market
    trace: Trace
    model: str | None
    loans: dict[str, LoanProjection]
    outlooks: dict[Holding, Outlook]


class LoanReturnPricer(LegPricer[LoanReturnLeg]):
    def __init__(self, block: LegBlock[LoanReturnLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._swaps, self._held = Swaps(block, reference, after), self.style.loans(reference)
        self._loans = {name: loans_in_order(name, reference) for name in self.style.facilities(reference)}
        loans = chain.from_iterable(self._loans.values())
        self._coupons = {loan.name: Coupons(loan.block, loan.periods, reference) for loan in loans}
        self._known_by_notices: dict[object, Known] = {}
        self._last: _Expectation | None = None

    @classmethod
    def observes(cls, style: LoanReturnLeg, reference: Reference) -> set[str]:
        facilities = style.facilities(reference)
        loans = [name for facility in facilities for name in reference.loans_on(facility)]
        indices = filter(None, (reference.loan(name).index for name in loans))
        return {style.index, *facilities, *loans, *indices, *style.borrowers(reference)}

    def holdings(self, market: Market) -> list[Holding]:
        return self._known(market).holdings

    def _known(self, market: Market) -> Known:
        notices = {
            name: tuple(chain(notices_on(market, name), *(notices_on(market, loan.name) for loan in loans)))
            for name, loans in self._loans.items()
        }
        ruled = {name: bankruptcies_of(market, self.reference.facility(name).borrower) for name in notices}
        dates = np.union1d(self._swaps.start, self._swaps.periods.end)
        real_day = market.day if market.rolled_from is None else market.rolled_from
        passed = dates[(dates > real_day) & (dates <= market.day)].tolist()
        key = market if passed else market.day, *notices.values(), *ruled.values()
        if key not in self._known_by_notices:
            facilities = [
                FacilityHistory(name, loans, notices[name], self.reference, ruled[name])
                for name, loans in self._loans.items()
            ]
            for facility in facilities if passed else ():
                self._assume_prices(market, facility, passed)
            self._known_by_notices[key] = Known(self._swaps, facilities, self._held, self._coupons, market.day)
        return self._known_by_notices[key]

    def _assume_prices(self, market: Market, facility: FacilityHistory, days: list[int]) -> None:
        """Carry and theta pass over resets that have no notice yet. No cash is ever paid on such a market."""
        running = [history for history in facility.loans.values() if is_running(history, market.day)]
        prices = {}
        if any(day not in history.prices for history in running for day in days):
            loans = self._projection(market, facility, _NO_RESETS).loans
            prices = {name: 100 * float(loan.clean_price(np.array([market.day]))[0]) for name, loan in loans.items()}
        for name, history in facility.loans.items():
            history.prices = dict.fromkeys(days, prices.get(name, 100.0)) | history.prices

    def _projection(self, market: Market, facility: FacilityHistory, resets: tuple[Days, Days]) -> FacilityProjection:
        setting = market.settings.model_of(PRODUCT, self.style.model)
        return FacilityProjection(market, facility, self._coupons, resets, self.block.collateral, setting)

    def _projections(
        self, market: Market, holdings: list[Holding], resets: tuple[Days, Days]
    ) -> tuple[dict[str, LoanProjection], str | None]:
        """By loan, with the model that was used."""
        facilities = {held.facility.name: held.facility for held in holdings}.values()
        found = [self._projection(market, facility, resets) for facility in facilities]
        model = next(filter(None, (projection.model for projection in found)), None)
        return {name: loan for projection in found for name, loan in projection.loans.items()}, model

    def _unset_resets(self, day: int) -> tuple[tuple[Days, Days], Ints]:
        """The distinct periods whose opening price is to come, and each period's position among them, or -1."""
        periods, position = self._swaps.periods, np.full(len(self._swaps.periods), -1)
        rows = np.flatnonzero((periods.start > day) & np.isnan(self._swaps.agreed_prices))
        keys = dated_key(periods.start[rows], periods.end[rows])
        _, first, position[rows] = np.unique(keys, return_index=True, return_inverse=True)
        return (periods.start[rows[first]], periods.end[rows[first]]), position

    def _expected(self, market: Market) -> _Expectation:
        """A close asks several questions of one market in a row, and they share one simulation."""
        if self._last and self._last.market is market:
            market.note(self._last.trace)
            return self._last
        with market.traced() as trace:
            resets, reset_of = self._unset_resets(market.day)
            modelled = [held for held in self._known(market).holdings if held.needs_model]
            loans, model = self._projections(market, modelled, resets)
            outlooks = {held: held.outlook(market, loans[held.name], reset_of) for held in modelled}
        self._last = _Expectation(market, trace, model, loans, outlooks)
        return self._last

    def flows(self, market: Market) -> list[Flows]:
        known, outlooks = self._known(market), self._expected(market).outlooks.values()
        flows = [flows for held in known.holdings for flows in held.fixed_flows(market)]
        flows += self._with_funding(market, known.funded_days, outlooks)
        if known.fault:
            # Nothing can be trusted once a notice does not fit the balances.
            flows = [replace(f, amount=np.where(f.pay >= known.fault.day, np.nan, f.amount)) for f in flows]
        return [batch for batch in flows if len(batch.leg)]

    def _with_funding(self, market: Market, funded_days: Floats, outlooks: Iterable[Outlook] = ()) -> list[Flows]:
        """The outlooks' flows, and last the funding of those days and of theirs."""
        known, flows, convexity = self._known(market), list[Flows](), np.zeros(len(funded_days))
        for outlook in outlooks:
            flows += outlook.flows
            funded_days, convexity = funded_days + outlook.funded_days, convexity + outlook.funding_convexity
        periods = known.funding.periods
        leg, pay, margin, fraction = periods.leg, periods.pay, periods.margin, periods.fraction
        base = funded_days[known.funded] / (periods.end - periods.start)
        rate = known.funding.floating(market) + margin if len(periods) else margin
        owed = base * rate * fraction + convexity[known.funded] * (1 - margin * fraction)
        accrual = periods.start, periods.end, base * self._swaps.share(leg, pay), rate, fraction
        amount, fixed_on = -self._swaps.received(leg, pay, owed), np.maximum(known.funding.fixed_on, periods.end)
        return [*flows, Flows(FUNDING, self.style.currency, leg, pay, amount, fixed_on, *accrual)]

    def modelled(self, market: Market) -> Modelled | None:
        """The errors are those of the loans' values. They are added, since the loans share their paths."""
        *_, model, loans, outlooks = self._expected(market)
        if model is None:
            return None
        error = sum(value_of(loans[held.name].expected.standard_error) for held in outlooks)
        share = self._swaps.share(self.block.legs, np.full(len(self.block), market.day + 1))
        rate = spot_rate(market, self.style.currency, self.block.currency)
        return Modelled(model, np.where(self._swaps.end > market.day, error * share * rate, 0.0))

    def jumps_to_default(self, market: Market) -> Iterator[tuple[str, Floats]]:
        """By borrower: the change in each leg's PV, in the trade's currency, if it defaulted tonight."""
        outlooks, rate = self._expected(market).outlooks, spot_rate(market, self.style.currency, self.block.currency)
        for borrower in sorted(filter(None, {held.facility.terms.borrower for held in outlooks})):
            own = {held: outlook for held, outlook in outlooks.items() if held.facility.terms.borrower == borrower}
            forgone = self._with_funding(market, np.zeros(len(self._swaps.periods)), own.values())
            lost = sum(held.lost_on_default(market) for held in own)
            yield borrower, lost * rate - self.present_value(market, forgone)

    def accrued(self, market: Market) -> Floats:
        known = self._known(market)
        total = sum((held.accrued(market) for held in known.holdings), np.zeros(len(self.block)))
        periods = known.funding.periods
        if len(rows := np.flatnonzero((periods.start < market.day) & (periods.pay > market.day))):
            begun = periods.rows(rows)
            until = np.minimum(begun.end, market.day)
            base = known.funded_days[known.funded[rows]] / (until - begun.start)
            rate = known.funding.floating_so_far(market, rows) + begun.margin
            owed = base * rate * year_fraction(self.style.day_count, begun.start, until, begun.cycle)
            total = total - sum_by(begun.leg, self._swaps.received(begun.leg, begun.pay, owed), len(self.block))
        return total

    def outstanding(self, market: Market) -> Floats:
        return self._known(market).outstanding()

    def last_day(self, market: Market) -> Days:
        return self._known(market).last_day()

    def ends_early(self, market: Market) -> Bools:
        ended: Bools = super().ends_early(market) | self._known(market).is_cut_short()
        return ended

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        return self._known(market).missing(market)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        return self._known(market).observations(market)

    def alerts(self, market: Market) -> Iterable[tuple[int, Problem]]:
        known = self._known(market)
        return chain(known.unpriced_defaults(), known.unreported_defaults(market))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        known = self._known(market)
        digits = self.reference.currency(self.style.currency).minor_unit
        found = chain(
            funding_resets(market, known.funding, self._with_funding(market, known.funded_days)[-1], after, through),
            *(loan_events(held, after, through, digits) for held in known.holdings),
        )
        trusted_before = known.fault.day if known.fault else through + 1
        return (event if event.day < trusted_before else event._replace(result=None) for event in found)

    def figures(self, market: Market) -> Iterator[Figure]:
        known = self._known(market)
        running = [held for held in known.holdings if held.is_running]
        if running and not known.fault:
            loans, _ = self._projections(market, running, _NO_RESETS)
            yield from loan_figures(market, self._swaps, [(held, loans[held.name]) for held in running])


PRICERS: dict[str, type[LegPricer[Any]]] = {"loan_return": LoanReturnPricer}
