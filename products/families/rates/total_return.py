"""What total return swaps on bonds and on loans have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from products.core.fields import AsWord
from products.families.rates.legs import InterestLeg
from products.legs.leg import Leg
from products.reference.catalogue import Reference

FundingBase = Annotated[Literal["market_value", "balance"], AsWord]


class TotalReturnLeg(Leg):
    """A total return swap in one leg, which holds both sides: the return, and the funding."""

    NOTIONAL_FOLLOWS_MARKET: ClassVar[bool] = True

    @abstractmethod
    def funding_leg(self, reference: Reference) -> InterestLeg:
        """The funding side, as a floating leg of its own."""

    def legs_within(self, reference: Reference) -> Sequence[Leg]:
        return (self.funding_leg(reference),)
