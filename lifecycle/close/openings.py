"""The opening values of trades that were taken on: the part of their value that is not P&L.

    lifetime P&L = PV + cash since the take-on - opening value

The opening value is `opening_pv`, or else our own PV on the take-on date, at that date's spot rate. The first close to
value the trade fixes it, and later ones change it only if the take-on is corrected or the trade is cancelled.
"""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from math import isnan, nan
from typing import NamedTuple

from events.entries.close import OpeningValue
from lifecycle.cohorts import Cohort
from lifecycle.market.markets import DailyMarkets
from lifecycle.take_on import opens_on, values_at_take_on
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.take_on_queries import counted_openings, opening_pvs
from persistence.queries.trade_queries import latest_versions, parents_of_later_trades
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.notation import plain
from products.portfolio import Portfolio, Style, Version
from valuation.market.fx import spot_rate


class TakeOn(NamedTuple):
    """What an opening value follows from."""

    date: str | None  # None: the trade has no opening value, as when it is cancelled
    opening_pv: str | None
    currency: str

    @classmethod
    def of(cls, counted: OpeningValue) -> "TakeOn":
        return cls(counted["taken_on"], counted["opening_pv"], counted["currency"])


class OpeningChange(NamedTuple):
    """An opening value that a close must set, in base currency."""

    take_on: TakeOn
    before: float  # as the closes so far have counted it
    after: float | None  # None: it follows from this close's own mark. NaN blocks the trade


class OpeningReader:
    """Finds the opening values that the close of `day` must set."""

    def __init__(self, view: View, closes: Closes, markets: DailyMarkets, day: int) -> None:
        self._view = view
        self._closes = closes
        self._markets = markets
        self._day = day
        self._date = iso(day)
        self._spot = cache(self._spot_on)

    def changes(self, cohort: Cohort, prior_terms: Portfolio | None) -> dict[str, OpeningChange]:
        """By trade id. `prior_terms` are the cohort's trades as the close that last valued them had them."""
        versions = list(_may_change(cohort, prior_terms))
        if not versions:
            return {}
        given = opening_pvs(self._view, versions)
        counted = counted_openings(self._view, self._closes, [version.trade_id for version in versions], self._day)
        changes = {}
        at_own_value = []
        for version in versions:
            trade_id = version.trade_id
            date = opens_on(version) if version.first_date <= self._date else None
            take_on = TakeOn(date, plain(given[trade_id]) if date and trade_id in given else None, version.currency)
            earlier = counted.get(trade_id, [])
            is_in_order = take_on == TakeOn.of(earlier[-1]) if earlier else date is None
            if is_in_order:
                continue
            after = self._known_value(trade_id, take_on, earlier)
            changes[trade_id] = OpeningChange(take_on, earlier[-1]["value_base"] if earlier else 0.0, after)
            if after is None and (date != self._date or trade_id in self._parts):
                at_own_value.append(version)
        for trade_id, value in self._own_values(at_own_value, cohort.portfolio.styles).items():
            change = changes[trade_id]
            # With no value of our own for that day, one that has been counted is the best there is.
            changes[trade_id] = change._replace(after=(change.before or None) if isnan(value) else value)
        return changes

    def _known_value(self, trade_id: str, take_on: TakeOn, earlier: list[OpeningValue]) -> float | None:
        """None if the trade must be valued for it."""
        if take_on.date is None:
            return 0.0
        for counted in reversed(earlier):
            if TakeOn.of(counted) == take_on:
                return counted["value_base"]  # so that a reversal restores exactly what was there
        if take_on.opening_pv is None:
            return 0.0 if trade_id in self._parents else None
        opening_pv = float(take_on.opening_pv)
        for counted in earlier:
            was_given = float(counted["opening_pv"] or 0)
            if was_given and (counted["taken_on"], counted["currency"]) == (take_on.date, take_on.currency):
                return opening_pv * (counted["value_base"] / was_given)  # at the rate that was used before
        return opening_pv and opening_pv * self._spot(take_on.currency, take_on.date)

    def _spot_on(self, currency: str, date: str) -> float:
        """To base currency, on that date; or failing that, today."""
        base = self._view.base_currency
        if currency == base:
            return 1.0
        rates = (float(spot_rate(self._markets.on(day), currency, base)) for day in (day_of(date), self._day))
        return next((rate for rate in rates if not isnan(rate)), nan)

    @cached_property
    def _parents(self) -> dict[str, str]:
        """Of every trade that this store has split off."""
        return parents_of_later_trades(self._view, iso(BEGINNING))

    @cached_property
    def _parts(self) -> dict[str, list[Version]]:
        """By booked trade, what was split from it by its take-on. Its own opening value covers these."""
        versions = [
            version for version in latest_versions(self._view, list(self._parents)).values() if opens_on(version)
        ]
        given = opening_pvs(self._view, versions)
        parts: dict[str, list[Version]] = {}
        for version in versions:
            booked = version.trade_id
            while booked in self._parents:
                booked = self._parents[booked]
            if version.trade_id not in given:
                parts.setdefault(booked, []).append(version)
        return parts

    def _own_values(self, booked: list[Version], styles: Mapping[int, Style]) -> dict[str, float]:
        """By trade id: our PV of the trade and its parts on its take-on date, in base currency."""
        owners = [(own.trade_id, part) for own in booked for part in (own, *self._parts.get(own.trade_id, ()))]
        pv = values_at_take_on([version for _, version in owners], styles, self._markets)
        values: dict[str, float] = {}
        for (trade_id, version), value in zip(owners, pv.tolist(), strict=True):
            in_base = value and value * self._spot(version.currency, version.first_date)
            values[trade_id] = values.get(trade_id, 0.0) + in_base
        return values


def _may_change(cohort: Cohort, prior_terms: Portfolio | None) -> Iterator[Version]:
    """The trades that are or were taken on, and are new to the closes or have been changed since the last."""
    portfolio = cohort.portfolio
    close = cohort.valued_in
    if close is None:
        if portfolio.has_take_ons:
            yield from (version for version in portfolio.versions if version.taken_on)
    elif prior_terms is not None and (portfolio.has_take_ons or prior_terms.has_take_ons):
        for version, then in zip(portfolio.versions, prior_terms.versions, strict=True):
            is_changed = version.sequence > close.sequence or version.first_date > close.date
            if is_changed and (version.taken_on or then.taken_on):
                yield version
