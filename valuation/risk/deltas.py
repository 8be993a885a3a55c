"""Each trade's deltas, in base currency."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints, Texts, is_first
from products.families.credit.legs import CURVE_PREFIX
from valuation.market.fx import spot_rate
from valuation.market.quote_moves import Factor
from valuation.numerics.dual import Dual
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.market import NodeMarket, QuoteMarket

# Two tenors that are not quotes. Converting a PV to base currency is kept apart from the trade's own FX risk.
TRANSLATION, DEFAULT = "translation", "default"

PACKED_DELTA = np.dtype([("factor", "<u4"), ("delta", "<f8")])
_NEGLIGIBLE = 5e-7
_FACTOR_BITS = 32


class Deltas(NamedTuple):
    """One entry for each trade and factor that matter, in that order."""

    trade: Ints
    factor: Ints
    delta: Floats

    @classmethod
    def summed(cls, parts: list["Deltas"]) -> "Deltas":
        empty = np.zeros(0, dtype=np.int64)
        trade, factor, delta = map(np.concatenate, zip(cls(empty, empty, np.zeros(0)), *parts, strict=True))
        key = (trade << _FACTOR_BITS) + factor
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(is_first(key[order]))
        delta = np.add.reduceat(delta[order], first)
        kept = np.abs(delta) >= _NEGLIGIBLE
        rows = order[first[kept]]
        return cls(trade[rows], factor[rows], delta[kept])

    def packed(self, trades: int) -> Texts:
        """Bytes for each trade."""
        entries = np.empty(len(self.delta), dtype=PACKED_DELTA)
        entries["factor"], entries["delta"] = self.factor, self.delta
        data, bounds = entries.tobytes(), np.searchsorted(self.trade, np.arange(trades + 1)) * PACKED_DELTA.itemsize
        return np.array([data[first:stop] for first, stop in pairwise(bounds.tolist())], dtype=object)

    @classmethod
    def unpacked(cls, packed: list[bytes]) -> "Deltas":
        entries = np.frombuffer(b"".join(packed), dtype=PACKED_DELTA)
        trade = np.repeat(np.arange(len(packed)), [len(data) // PACKED_DELTA.itemsize for data in packed])
        return cls(trade, entries["factor"].astype(np.int64), entries["delta"])


def _entries(trades: Ints, factors: Ints, matrix: Floats) -> Deltas:
    matters = np.abs(matrix) >= _NEGLIGIBLE / 10
    return Deltas(
        np.repeat(trades, matters.sum(axis=1)), np.broadcast_to(factors, matrix.shape)[matters], matrix[matters]
    )


def pv_deltas(pricer: PortfolioPricer, market: QuoteMarket | NodeMarket, base: str) -> Iterator[Deltas]:
    """Of PV in each trade's own currency, converted at spot."""
    # A swap's two legs usually have the same trades and factors, and adding them here halves the entries.
    found: dict[tuple[bytes, bytes], tuple[Ints, Ints, Floats]] = {}
    for legs in pricer.pricers:
        pv: Any = legs.present_value(market, legs.flows(market))
        if isinstance(pv, Dual):
            trades, (factors, matrix) = legs.block.trade, pv.gradient()
            matrix = matrix * spot_rate(market.plain, legs.block.currency, base)
            same = found.get(key := (trades.tobytes(), factors.tobytes()))
            found[key] = trades, factors, matrix + same[2] if same else matrix
    return (_entries(*gradient) for gradient in found.values())


def close_deltas(pricer: PortfolioPricer, market: QuoteMarket, base: str, pv: Floats) -> Deltas:
    """All that a close stores: deltas to quotes, translation, and jump to default."""
    parts = list(pv_deltas(pricer, market, base))
    for currency, rows in pricer.rows_by_currency.items():
        rate: Any = spot_rate(market, currency, base)
        if isinstance(rate, Dual):
            spots, slopes = rate.gradient()
            pairs = [market.factors.listed[number].curve for number in spots.tolist()]
            parts.append(
                _entries(rows, market.factors.numbers(Factor(p, TRANSLATION) for p in pairs), pv[rows, None] * slopes)
            )
    to_base = pricer.in_base(market.plain, base, np.ones(len(pricer)))
    for entity, trades, jumps in pricer.jumps_to_default(market.plain):
        factor = market.factors.numbers([Factor(CURVE_PREFIX + entity, DEFAULT)])
        parts.append(_entries(trades, factor, (jumps * to_base[trades])[:, None]))
    return Deltas.summed(parts)
