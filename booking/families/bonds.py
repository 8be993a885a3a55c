"""The booking rules of total return swaps on bonds."""

from collections.abc import Collection

from booking.rules.credit_events import CreditCase, CreditRules, LegCover
from products.core.dates.days import day_of
from products.families.bonds.legs import BondTrsLeg
from products.reference.catalogue import Reference
from valuation.families.bonds.face_value import DEFAULT
from valuation.families.bonds.pricer import BondTrsPricer

_NOT_RUNNING = "it was not running on that day, or its bond had been repaid or had defaulted"
_SETTLES_APART = "it settles with another auction, or at the price of its bond's default notice"


class BondCreditRules(CreditRules[BondTrsLeg, BondTrsPricer]):
    """A credit event of the issuer defaults the bond, and the swap settles on its face value."""

    @staticmethod
    def entities(leg: BondTrsLeg, reference: Reference) -> Collection[str]:
        return (leg.entity,)

    @staticmethod
    def single_name(leg: BondTrsLeg) -> str | None:
        return leg.entity

    def cover(self, case: CreditCase) -> list[LegCover]:
        block = self.pricer.block
        style = self.pricer.style
        if case.event.type not in style.credit_events:
            return [LegCover(reason=f"its terms do not cover {case.event.type}")] * len(block)
        if not case.event.applies_to(style.seniority):
            return [LegCover(reason=f"it is on {style.seniority} debt")] * len(block)
        faces: dict[int, float] = {}
        reason = _NOT_RUNNING
        for exit, legs, sizes in self.pricer.cash(case.market).settlements:
            if exit.type != DEFAULT or exit.day[0] != day_of(case.event.date):
                continue
            if self._settles_apart(case, exit.price[0]):
                reason = _SETTLES_APART
            else:
                faces = dict(zip(legs.tolist(), (sizes * -block.sign[legs]).tolist(), strict=True))
        return [LegCover(faces[leg]) if leg in faces else LegCover(reason=reason) for leg in range(len(block))]

    def _settles_apart(self, case: CreditCase, price: float) -> bool:
        if case.auction is None:
            return False
        own_auction = case.rulings.auction(case.event, self.pricer.style.seniority)
        return own_auction != case.auction or price != float(case.auction.price)
