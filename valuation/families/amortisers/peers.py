"""The pricers of one portfolio whose legs are projected together."""

from typing import TYPE_CHECKING

from products.families.amortisers.legs import MODELLED_AS, AmortisingLeg
from products.legs.portfolio import LegBlock
from valuation.families.amortisers.exposure import Exposure
from valuation.families.amortisers.figures import trade_figures
from valuation.families.amortisers.projection import Memory, Projection
from valuation.families.amortisers.run_off import Shares
from valuation.market.market import Market, Trace
from valuation.pricing.peers import PeerGroup
from valuation.pricing.pricer import Figure

if TYPE_CHECKING:
    from valuation.families.amortisers.pricer import AmortiserPricer


class Peers(PeerGroup["AmortiserPricer"]):
    """A trade's legs are in different blocks, and so are trades with different tables."""

    def __init__(self) -> None:
        super().__init__()
        self._memory: Memory = {}
        self._last: tuple[Market, Projection, Trace] | None = None
        self._figures: tuple[Market, list[Figure]] | None = None

    @classmethod
    def of(cls, pricer: "AmortiserPricer", block: LegBlock[AmortisingLeg]) -> "Peers":
        return cls.joined_by(pricer, block, block.style.amortisation_index, block.style.model, block.collateral)

    def projection(self, market: Market) -> Projection:
        """Only for a market in which some leg has an open coupon."""
        if self._last is None or self._last[0] is not market:
            with market.traced() as trace:
                exposed = {
                    found: pricer for pricer in self.pricers if len((found := pricer.exposure(market)).date_rows)
                }

                def worth() -> dict[Exposure, Shares]:
                    return {exposure: pricer.worth(market) for exposure, pricer in exposed.items()}

                setting = market.settings.model_of(MODELLED_AS, self.pricers[0].terms.model)
                self._last = market, Projection(market, setting, list(exposed), worth, self._memory), trace
        market.note(self._last[2])
        return self._last[1]

    def figures(self, market: Market) -> list[Figure]:
        """By the row of the trade, since each needs both legs."""
        if self._figures is None or self._figures[0] is not market:
            is_open = any(len(pricer.exposure(market).date_rows) for pricer in self.pricers)
            self._figures = market, trade_figures(self.pricers, market, self.projection(market) if is_open else None)
        return self._figures[1]
