"""The amortiser pricers of one portfolio that share a model, and so are projected together."""

from typing import Any, Protocol

import numpy as np

from products.families.amortisers.legs import MODELLED_AS, AmortisingLeg
from valuation.families.amortisers.figures import CouponValues, trade_figures
from valuation.families.amortisers.open_notionals import OpenBlock
from valuation.families.amortisers.projection import NotionalProjection, ResultCache
from valuation.families.amortisers.run_off import NotionalShares
from valuation.families.last_result import LastResult
from valuation.market.market import Market
from valuation.pricing.peers import PeerGroup
from valuation.pricing.pricer import Figure


class AmortisingLegs(Protocol):
    """What the group needs of the pricer of each block."""

    terms: AmortisingLeg

    def open_block(self, market: Market) -> OpenBlock: ...

    def share_values(self, market: Market) -> NotionalShares: ...

    def coupon_values(self, market: Market) -> CouponValues: ...


class AmortiserPeers(PeerGroup[Any]):
    """A trade's legs are in different blocks, and so are trades with different tables."""

    def __init__(self) -> None:
        super().__init__()
        self._cache: ResultCache = {}
        self._projection = LastResult[NotionalProjection]()
        self._figures: tuple[Market, list[Figure]] | None = None

    @property
    def _members(self) -> list[AmortisingLegs]:
        return self.pricers

    def projection(self, market: Market) -> NotionalProjection:
        """Only for a market in which some leg has an open coupon."""
        return self._projection.of(market, self._project)

    def _project(self, market: Market) -> NotionalProjection:
        every = {pricer.open_block(market): pricer for pricer in self._members}
        pricers = {open_block: pricer for open_block, pricer in every.items() if len(open_block.date_rows)}

        def share_values() -> dict[OpenBlock, NotionalShares]:
            return {open_block: pricer.share_values(market) for open_block, pricer in pricers.items()}

        setting = market.settings.model_of(MODELLED_AS, self._members[0].terms.model)
        return NotionalProjection(market, setting, list(pricers), share_values, self._cache)

    def figures(self, market: Market) -> list[Figure]:
        """By the row of the trade, since each needs both legs."""
        if self._figures is None or self._figures[0] is not market:
            is_open = any(len(pricer.open_block(market).date_rows) for pricer in self._members)
            projection = self.projection(market) if is_open else None
            self._figures = market, trade_figures(self._coupon_values, market, projection)
        return self._figures[1]

    def _coupon_values(self, market: Market) -> CouponValues:
        by_block = [pricer.coupon_values(market) for pricer in self._members]
        return CouponValues(*map(np.concatenate, zip(*by_block, strict=True)))
