"""The caps that volatility quotes stand for: from spot, on the index's own periods, and without a fixed first one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.days import iso
from products.families.rates.periods import Periods, build_periods
from products.families.rates.tickets import ConventionTicket
from products.legs.leg import LegTerms
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.reference.definitions import ConventionDefinition
from products.trade import trade_of
from valuation.market.market import Market
from valuation.numerics.dual import compacted
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.overnight_rates import OvernightRates
from valuation.pricing.term_rates import TermRates
from valuation.volatility.fixing_times import first_fixings, option_years

_OVERNIGHT_FREQUENCY = "3M"


class _FloatingTicket(ConventionTicket):
    """The floating leg under a quoted cap. Its `convention` is the name of an index, which need not have any swaps."""

    def legs(self, reference: Reference) -> list[LegTerms]:
        index = reference.index(self.convention)
        leg = {"kind": "term" if index.tenor else "overnight", "index": self.convention, "currency": index.currency}
        leg["day_count"] = index.day_count
        convention = ConventionDefinition(spot_lag=index.fixing_lag, calendar=index.calendar, legs=(leg,))
        if index.curve_convention:
            convention = reference.convention(index.curve_convention)
        usual = next((terms for terms in convention.leg_terms() if terms.get("index") == self.convention), leg)
        terms = {"calendar": convention.calendar, **usual, **self._dates(convention, reference)}
        terms |= {"frequency": index.tenor or _OVERNIGHT_FREQUENCY, "stub": "short_back"}
        terms |= self.given("direction", "notional")
        if terms["frequency"][-1] in "DW":
            terms.pop("roll", None)
        return [{name: value for name, value in terms.items() if name not in ("payment_frequency", "compounding")}]


@dataclass(frozen=True)
class QuotedCaps:
    """The caplets of some quoted caps, with a row for each, in order of cap and date."""

    cap: Ints
    fixing: Days  # the last, if there are several
    years: Floats  # to expiry
    forward: Floats
    weight: Floats  # the year fraction, discounted

    def at_the_money(self, caps: int) -> Floats:
        """The strike at which each cap is worth the same as its floor."""
        annuity = sum_by(self.cap, self.weight, caps)
        floating = sum_by(self.cap, self.weight * self.forward, caps)
        strikes: Floats = compacted(floating / np.where(annuity == 0, np.nan, annuity))
        return strikes


class _Schedule(NamedTuple):
    """The caplets of one block of caps."""

    cap: Ints
    periods: Periods
    rates: IndexRates
    first_fixing: Days


def _schedules(market: Market, index: str, maturities: Sequence[str]) -> list[_Schedule]:
    reference = market.reference
    schedules = []
    terms = dict.fromkeys(("trade_id", "counterparty", "book", "product"), "cap") | {"trade_date": iso(market.day)}
    terms |= {"convention": index, "direction": "receive", "notional": "1"}
    tickets = (_FloatingTicket.read(terms | {"end": end}) for end in maturities)
    blocks: list[Any] = Portfolio.of(trade_of(ticket, reference).serialised() for ticket in tickets).blocks
    is_term = reference.index(index).tenor is not None
    for block in blocks:
        periods = build_periods(block, reference)
        periods = periods.rows(~(periods.is_first & is_term))
        rates = TermRates(block, periods, reference) if is_term else OvernightRates(block, periods, reference)
        first = first_fixings(block.style, periods.start, rates.last_fixings()[1], reference)
        schedules.append(_Schedule(block.trade[periods.leg], periods, rates, first))
    return schedules


def quoted_caps(market: Market, index: str, maturities: Sequence[str]) -> QuotedCaps:
    discount = market.discount_curve(market.reference.index(index).currency).discount
    schedules = market.built(("quoted caps", index, *maturities), lambda: _schedules(market, index, maturities))
    parts = []
    for cap, periods, rates, first in schedules:
        last = rates.last_fixings()[1]
        weight = periods.fraction * discount(periods.pay)
        parts.append((cap, last, option_years(market.day, first, last), rates.unrounded(market), weight))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return QuotedCaps(*(compacted(column[order]) for column in columns))
