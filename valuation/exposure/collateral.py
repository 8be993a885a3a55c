"""A counterparty's netting and collateral terms, and the exposure that they leave."""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats

AGREEMENTS = ("none", "one_way", "two_way")


class CounterpartyTerms(NamedTuple):
    """Amounts are in base currency. Each default is the cautious one; None is unknown."""

    netting: bool = False
    collateral: str = "none"  # one_way: only they post
    threshold: float | None = None
    minimum_transfer: float = 0.0
    independent_amount: float = 0.0  # that they post, whatever the trades are worth
    margin_period: int | None = None  # business days
    collateral_held: float | None = None  # all told; negative if we have posted
    entity: str | None = None

    @property
    def lag(self) -> int:
        return 0 if self.collateral == "none" else self.margin_period or 0

    def called_for(self, net: Floats) -> Floats:
        """The least that the terms can leave us holding: a transfer that is too small to make is always one to us."""
        if self.collateral == "none":
            # With no agreement, nothing says that what we have posted comes back.
            held_now = self.collateral_held or 0.0
            return np.full(net.shape, held_now if held_now < 0 else self.independent_amount)
        threshold = self.threshold or 0.0
        held = np.maximum(net - threshold - self.minimum_transfer, 0)
        if self.collateral == "two_way":
            held = np.where(net < -threshold, net + threshold - self.minimum_transfer, held)
        total: Floats = held + self.independent_amount
        return total

    def exposures(self, net: Floats, gross: Floats, held: Floats) -> tuple[Floats, Floats]:
        """What we would lose on their default, and as a negative amount what they would lose on ours."""
        owed, owing = (net, net) if self.netting else (gross, net - gross)
        return np.maximum(owed - held, 0), np.minimum(owing - held, 0)
