"""A trade's terms while its instructions are being applied."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import isnan
from typing import Any

from lifecycle.market.markets import Markets
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.core.notation import decimal_of
from products.legs.packing import LEG_TYPES, Terms, valuation_currency
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.trade import Trade
from valuation.portfolio.pricer import PortfolioPricer


def is_fee(leg: dict[str, Any]) -> bool:
    return bool(leg["kind"] == "payment" and leg.get("flow", "fee") == "fee")


@dataclass
class Draft:
    terms: Terms
    ticket: dict[str, Any] | None  # with the amendments so far; None if the trade was booked leg by leg
    markets: Markets
    # A change from a date may continue a leg in a new one. This gives each leg's position as booked, or None for a fee.
    booked_as: list[int | None] = field(default_factory=list)
    split_off: dict[str, Terms] = field(default_factory=dict)
    # What the author of the instruction in hand knew to be left of the original size.
    known_share: Decimal = Decimal(1)
    recorded_at: int | None = None  # the journal sequence of the instruction in hand, if it is an earlier one

    @property
    def reference(self) -> Reference:
        return self.markets.reference

    @property
    def legs(self) -> list[dict[str, Any]]:
        legs: list[dict[str, Any]] = self.terms["legs"]
        return legs

    def add_leg(self, leg: dict[str, Any], continues: int | None = None) -> None:
        currency = valuation_currency(self.terms)
        self.legs.append(leg)
        if valuation_currency(self.terms) != currency:
            self.terms["currency"] = currency
        self.booked_as.append(None if continues is None else self.booked_as[continues])

    def validate(self) -> None:
        """Also brings every value to its stored spelling."""
        trade = Trade.read(self.terms)
        trade.check(self.reference)
        self.terms = trade.written()

    def copy_of_terms(self) -> Terms:
        return deepcopy(self.terms)

    def outstanding(self, on: date) -> Decimal:
        """The notional of the first leg, or of the leg that continues it, once the day's events have happened."""
        day = day_of(on)
        first = next((row for row, leg in enumerate(self.legs) if not is_fee(leg)), 0)
        position = max(
            row
            for row, (leg, booked_as) in enumerate(zip(self.legs, self.booked_as, strict=True))
            if row == first or (booked_as == first and leg.get("periods_from", leg.get("start", "")) <= on.isoformat())
        )
        legs = self.legs if self.legs[position].get("on_exercise") else [self.legs[position]]
        if LEG_TYPES[self.legs[position]["kind"]].MAY_END_FIRST:
            legs = self.legs[position:]
        portfolio = Portfolio.of([self.terms | {"legs": legs}])
        if self.recorded_at and LEG_TYPES[legs[0]["kind"]].NOTIONAL_FOLLOWS_MARKET:
            # The share that was agreed must not move because a fixing or a notice has since been corrected.
            with suppress(RefusedError):
                then = Markets(self.markets.view.at(self.recorded_at)).on(day)
                if (notional := PortfolioPricer(portfolio, self.reference, day).outstanding(then)[0]) > 0:
                    return round(decimal_of(notional), 6)
        if isnan(notional := PortfolioPricer(portfolio, self.reference, day).outstanding(self.markets.on(day))[0]):
            raise RefusedError(
                f"its notional on {on} is not known, since it follows a fixing or a balance that is not loaded. "
                "Load it, or record this once it is published."
            )
        return round(decimal_of(notional), 6)
