"""A bond's coupons in an asset swap, with the bond's own figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from products.families.rates.periods import exchange_days
from valuation.families.credit.bond_spreads import Bond
from valuation.families.rates.interest import InterestPricer
from valuation.market.market import Market
from valuation.pricing.pricer import Figure, LegPricer


class BondCouponsPricer(InterestPricer):
    def figures(self, market: Market) -> Iterator[Figure]:
        """Until the bond settles. After that its price is history."""
        block, periods = self.block, self._all
        settlement, prices, redemption = (
            block.days("bond_settlement"),
            block.values("dirty_price"),
            block.values("redemption"),
        )
        if not len(legs := np.flatnonzero(settlement >= market.day)):
            return
        curve = market.discount_curve(self.style.currency, block.collateral)
        repaid_on = exchange_days(self.style, block.days("end"), self.reference)
        bonds = []
        for leg in legs.tolist():
            rows = slice(*np.searchsorted(periods.leg, [leg, leg + 1]))
            amounts = np.append(100 * periods.margin[rows] * periods.fraction[rows], redemption[leg])
            bonds.append(Bond(int(settlement[leg]), np.append(periods.pay[rows], repaid_on[leg]), amounts, prices[leg]))
        yield Figure("dirty_price", "number", legs, prices[legs])
        yield Figure("riskless_price", "number", legs, np.array([bond.riskless_price(curve) for bond in bonds]))
        yield Figure("z_spread", "rate", legs, np.array([bond.z_spread(curve) for bond in bonds]))


PRICERS: dict[str, type[LegPricer[Any]]] = {"bond_coupons": BondCouponsPricer}
