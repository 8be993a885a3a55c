"""Every flow of the selected trades as seen from one day: paid, due, and still to come."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from events.entries.close import DayClosed
from lifecycle.cohorts import Cohorts
from lifecycle.market.markets import Markets, SparingMarkets
from lifecycle.payments.due import Flow, find_dues, listed_flows
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.lifecycle_queries import StoredPayment, stored_payments
from persistence.queries.market_queries import latest_quote_day
from persistence.queries.payment_queries import adjustments_paid_after
from persistence.queries.trade_queries import (
    Selection,
    Styles,
    latest_versions,
    parents_of_later_trades,
    version_chunks,
)
from products.core.arrays import Days
from products.core.dates.days import BEGINNING, NEVER, day_of, iso
from products.portfolio import Portfolio, Version
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import Flows, LegPricer

# The status of a flow.
PAID = "paid"
FIXED = "fixed"
PROJECTED = "projected"

# A default's cash is planned for these days after it, until its settlement has a date.
_USUAL_DAYS_TO_SETTLE = 35  # an auction about a month on, which settles some days later
_FEWEST_DAYS_TO_SETTLE = 14  # from the day of the report


@dataclass(frozen=True)
class DatedFlow:
    """A flow with the date on which it is paid, which for an adjustment is later than its due date."""

    flow: Flow
    pay_date: str
    status: str
    is_adjustment: bool = False
    has_estimated_date: bool = False


class CashflowOutlook:
    """The selected trades and their flows, as seen from one day.

    With no day given, it is that of the last close, or else of the latest quotes, and no trade is left out.
    """

    def __init__(
        self,
        view: View,
        selection: Selection,
        day: int | None = None,
        not_before: int = BEGINNING,
        may_fork: bool = False,
    ) -> None:
        self.may_fork = may_fork  # to price a large book. Only the command may
        self.view = view
        self.selection = selection
        self.closes = Closes(view)
        self.traded_by = NEVER if day is None else day
        self.day = max(self._default_day(), not_before) if day is None else day
        self.date = iso(self.day)

    def _default_day(self) -> int:
        if self.closes.latest:
            return self.closes.latest.day
        # The journal's date and not the clock's, so that a report as known at a past moment never changes.
        today = day_of(self.view.entry(self.view.known_at).recorded_at[:10])
        return latest_quote_day(self.view, today + 1) or today

    @cached_property
    def market(self) -> Market:
        return Markets(self.view).on(self.day)

    @cached_property
    def market_for_states(self) -> Market:
        """The same market, and sooner had, for what seldom rests on a quote: trades' statuses and balances."""
        return SparingMarkets(self.view).on(self.day)

    @cached_property
    def _cohorts(self) -> Cohorts:
        return Cohorts(self.view, self.closes, self.closes.latest, NEVER)

    @cached_property
    def adjustment_date(self) -> str:
        """When an adjustment that has not been issued yet will be: at the next close."""
        closed = self.closes.latest.day if self.closes.latest else BEGINNING
        if self.day > closed:
            return self.date
        return str(np.busday_offset(iso(closed + 1), 0, roll="following"))

    @cached_property
    def _later_parts(self) -> set[str]:
        """Trades made after the day out of ones held on it. They carry flows that their parents no longer have."""
        traded_by = iso(self.traded_by)
        parents = parents_of_later_trades(self.view, traded_by)
        versions = latest_versions(self.view, sorted(set(parents.values())))
        held = {trade_id for trade_id, version in versions.items() if version.first_date <= traded_by}
        while more := {part for part, parent in parents.items() if parent in held} - held:
            held |= more
        return held & parents.keys()

    def portfolios(self, with_later_parts: bool = True) -> Iterator[Portfolio]:
        """The selected trades, in chunks. A counterparty's include those that it has had, or will have, by novation."""
        styles = Styles(self.view)
        traded_by = iso(self.traded_by)

        def is_held(version: Version) -> bool:
            return version.first_date <= traded_by or (with_later_parts and version.trade_id in self._later_parts)

        for versions in version_chunks(self.view, self.selection):
            chosen = versions
            if self.traded_by != NEVER or self.selection.books:
                chosen = [version for version in versions if is_held(version) and self._in_book(version)]
            if chosen:
                yield Portfolio(chosen, styles)

    def unfinished_portfolios(self) -> Iterator[Portfolio]:
        """As `portfolios`, but it may leave out trades that have nothing pending or to come."""
        if self.selection != Selection() or self.traded_by != NEVER:
            return self.portfolios()
        styles = Styles(self.view)
        return (Portfolio(versions, styles) for versions in self._cohorts.versions_in_play())

    def _in_book(self, version: Version) -> bool:
        _, book = self.holders(version)
        return self.selection.has_book(book)

    def holders(self, version: Version) -> tuple[str, str]:
        """The trade's counterparty and book."""
        return version.held_after(iso(self.traded_by)) if version.earlier else (version.counterparty, version.book)

    def is_selected(self, flow: Flow) -> bool:
        return self.selection.has_counterparty(flow.counterparty)

    def pricer(self, portfolio: Portfolio) -> PortfolioPricer:
        return PortfolioPricer(portfolio, self.view.reference, self.day)

    def made(self, portfolio: Portfolio) -> Iterator[DatedFlow]:
        """Payments and adjustments that have been issued for flows due by the day."""
        return self._stored(stored_payments(self.view, portfolio.ids, BEGINNING, self.day))

    def adjustments_to_come(self, portfolio: Portfolio) -> Iterator[DatedFlow]:
        """Those of `made` that are paid after the day."""
        ids = set(portfolio.ids)
        return self._stored([paid for paid in adjustments_paid_after(self.view, self.day) if paid.trade_id in ids])

    def _stored(self, payments: list[StoredPayment]) -> Iterator[DatedFlow]:
        for paid in payments:
            accrual = paid.accrual_start, paid.accrual_end, paid.notional, paid.rate
            flow = Flow(*paid.key, paid.amount_minor, True, *accrual)
            if self.is_selected(flow):
                status = PAID if paid.pay_date <= self.date else FIXED
                yield DatedFlow(flow, paid.pay_date, status, bool(paid.is_adjustment))

    def pending(self, portfolio: Portfolio) -> Iterator[DatedFlow]:
        """Flows due by the day that no close or sweep has paid yet, and adjustments that the next one will issue."""
        is_closed = self.closes.latest is not None and self.closes.latest.day >= self.day
        versions = self._cohorts.without_quiet(portfolio) if is_closed else list(portfolio.versions)
        for cohort in self._cohorts.of(versions) if versions else ():
            if cohort.after >= self.day:
                continue
            stored = stored_payments(self.view, cohort.portfolio.ids, cohort.after, self.day)
            dues = find_dues(cohort, stored, cohort.pricer(self.view.reference), self.market)
            for flow, _, is_adjustment in dues.payments:
                if self.is_selected(flow):
                    pay_date = self.adjustment_date if is_adjustment else flow.due_date
                    yield DatedFlow(flow, pay_date, FIXED, is_adjustment)
            yield from self._dated(dues.withheld)

    def to_come(self, portfolio: Portfolio) -> Iterator[DatedFlow]:
        """Flows due after the day."""
        for pricer, flows in self.planned_flows(portfolio):
            listed = listed_flows(portfolio, pricer, flows, self.market)
            for flow, is_undated in zip(listed, flows.is_undated.tolist(), strict=True):
                if self.is_selected(flow):
                    status = FIXED if flow.is_fixed else PROJECTED
                    yield DatedFlow(flow, flow.due_date, status, has_estimated_date=is_undated)

    @cached_property
    def _was_closed_without_estimates(self) -> bool:
        """An upgrade does not change what a closed day reports, and releases up to 0.3.0 estimated no dates."""
        close = self.closes.by_day.get(self.day)
        return close is not None and self.view.entry(close.sequence).event_as(DayClosed).pricing_revision is None

    def _planned_settlement(self, defaulted_on: Days, currency: str) -> Days:
        """An estimated day for a default's cash that has none yet, which a mark takes to be paid tomorrow."""
        if self._was_closed_without_estimates:
            return np.full(len(defaulted_on), self.day + 1)
        calendar = self.view.reference.calendar(self.view.reference.currency(currency).calendar)
        usual = defaulted_on + _USUAL_DAYS_TO_SETTLE
        return calendar.adjust(np.maximum(usual, self.day + _FEWEST_DAYS_TO_SETTLE), "following")

    @cached_property
    def planning_market(self) -> Market:
        """The day's market, in which a defaulted name's coupons go on until its estimated settlement."""
        return replace(self.market, planned_settlement=self._planned_settlement)

    def planned_flows(self, portfolio: Portfolio) -> Iterator[tuple[LegPricer[Any], Flows]]:
        """The flows after the day, with estimated days for those that have none."""
        for pricer, flows in self.pricer(portfolio).flows(self.planning_market):
            yield pricer, self._with_estimated_days(flows)

    def _with_estimated_days(self, flows: Flows) -> Flows:
        is_undated = flows.is_undated
        if flows.awaited_since is None or not is_undated.any() or self._was_closed_without_estimates:
            return flows
        pay = flows.pay.copy()
        pay[is_undated] = self._planned_settlement(flows.awaited_since[is_undated], flows.currency)
        return replace(flows, pay=pay, fixed_on=np.where(is_undated, NEVER, flows.fixed_on), earned_on=flows.owed_on)

    def _dated(self, flows: Iterable[Flow]) -> Iterator[DatedFlow]:
        for flow in filter(self.is_selected, flows):
            yield DatedFlow(flow, flow.due_date, FIXED if flow.is_fixed else PROJECTED)

    def all_flows(self, portfolio: Portfolio) -> list[DatedFlow]:
        """In order of trade and pay date."""
        flows = [*self.made(portfolio), *self.pending(portfolio), *self.to_come(portfolio)]
        return sorted(flows, key=lambda dated: (dated.flow.trade_id, dated.pay_date, dated.flow.key))
