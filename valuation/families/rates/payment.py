"""Single payments: fees, premiums and the exchanges of an FX forward."""

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import BEGINNING
from products.legs.block import LegBlock
from products.legs.leg import PaymentLeg
from products.reference.catalogue import Reference
from valuation.market.market import Market
from valuation.pricing.pricer import Flows, LegPricer, latest_by


class PaymentPricer(LegPricer[PaymentLeg]):
    """One known amount on one day: PV = amount * discount factor."""

    def __init__(self, block: LegBlock[PaymentLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        pay = block.days("date")
        if self.style.calendar:
            pay = reference.calendar(self.style.calendar).adjust(pay, "following")
        self._size = block.values("amount") * block.share(np.arange(len(block)), pay)
        is_agreed = block.days("agreed_on") <= block.as_of
        self._leg = np.flatnonzero((pay > after) & (self._size > 0) & is_agreed)
        self._pay = pay[self._leg]

    def flows(self, market: Market) -> list[Flows]:
        amount = (self.block.sign * self._size)[self._leg]
        fixed_on = np.full(len(amount), BEGINNING)
        return [Flows(self.style.flow, self.style.currency, self._leg, self._pay, amount, fixed_on)]

    def outstanding(self, market: Market) -> Floats:
        return np.where(self.last_day(market) > market.day, self._size, 0.0)

    def last_day(self, market: Market) -> Days:
        return latest_by(self._leg, self._pay, len(self.block))
