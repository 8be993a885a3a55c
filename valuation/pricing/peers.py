"""Pricers of different blocks that must be valued together."""

from collections.abc import Hashable
from typing import Any, Generic, Self, TypeVar

from products.legs.block import LegBlock
from valuation.pricing.pricer import LegPricer

Member = TypeVar("Member", bound=LegPricer[Any])


class PeerGroup(Generic[Member]):
    """The pricers of one portfolio that share some work, such as a simulation of all of a trade's legs."""

    def __init__(self) -> None:
        self._pricers: dict[int, Member] = {}  # by block

    @classmethod
    def joined_by(cls, pricer: Member, block: LegBlock[Any], *alike: Hashable) -> Self:
        """The group of this valuation of the portfolio whose members agree in `alike`."""
        key: tuple[Any, ...] = cls, id(pricer.reference), pricer.after, *alike
        peers: Self = block.shared.setdefault(key, cls())
        if id(block) in peers._pricers:  # a second valuation of the same portfolio
            peers = cls()
            block.shared[key] = peers
        peers._pricers[id(block)] = pricer
        return peers

    @property
    def pricers(self) -> list[Member]:
        return list(self._pricers.values())
