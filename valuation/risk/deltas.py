"""Each trade's deltas, in base currency: exact first derivatives of its PV, by automatic differentiation."""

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
TRANSLATION = "translation"
DEFAULT = "default"

PACKED_DELTA = np.dtype([("factor", "<u4"), ("delta", "<f8")])
_NEGLIGIBLE = 5e-7
_FACTOR_BITS = 32


class Deltas(NamedTuple):
    """A sparse table of deltas, with one entry for each trade and risk factor that matter, in that order."""

    trade: Ints  # its row in the portfolio
    factor: Ints  # its number among the market's factors
    delta: Floats  # the gain in base currency, for a rise of one unit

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
        """The bytes that are stored for each trade."""
        entries = np.empty(len(self.delta), dtype=PACKED_DELTA)
        entries["factor"] = self.factor
        entries["delta"] = self.delta
        data = entries.tobytes()
        bounds = np.searchsorted(self.trade, np.arange(trades + 1)) * PACKED_DELTA.itemsize
        return np.array([data[first:stop] for first, stop in pairwise(bounds.tolist())], dtype=object)

    @classmethod
    def unpacked(cls, packed: list[bytes]) -> "Deltas":
        entries = np.frombuffer(b"".join(packed), dtype=PACKED_DELTA)
        trade = np.repeat(np.arange(len(packed)), [len(data) // PACKED_DELTA.itemsize for data in packed])
        return cls(trade, entries["factor"].astype(np.int64), entries["delta"])


class _Matrix(NamedTuple):
    """Deltas before the negligible ones are dropped."""

    trades: Ints
    factors: Ints
    deltas: Floats  # by trade and factor


def _entries(trades: Ints, factors: Ints, matrix: Floats) -> Deltas:
    """The entries that matter, of a matrix by trade and factor."""
    matters = np.abs(matrix) >= _NEGLIGIBLE / 10
    return Deltas(
        np.repeat(trades, matters.sum(axis=1)), np.broadcast_to(factors, matrix.shape)[matters], matrix[matters]
    )


def pv_deltas(pricer: PortfolioPricer, market: QuoteMarket | NodeMarket, base: str) -> Iterator[Deltas]:
    """The deltas of PV in each trade's own currency, converted at spot."""
    # A swap's two legs usually have the same trades and factors, and adding them here halves the entries.
    merged: dict[tuple[bytes, bytes], _Matrix] = {}
    for legs in pricer.pricers:
        pv = legs.present_value(market, legs.flows(market))
        if not isinstance(pv, Dual):
            continue
        factors, deltas = pv.gradient()
        deltas = deltas * spot_rate(market.plain, legs.block.currency, base)
        key = legs.block.trade.tobytes(), factors.tobytes()
        if key in merged:
            deltas = deltas + merged[key].deltas
        merged[key] = _Matrix(legs.block.trade, factors, deltas)
    return (_entries(*matrix) for matrix in merged.values())


def close_deltas(pricer: PortfolioPricer, market: QuoteMarket, base: str, pv: Floats) -> Deltas:
    """All that a close stores: deltas to quotes, translation, and jump to default."""
    parts = list(pv_deltas(pricer, market, base))
    for currency, rows in pricer.rows_by_currency.items():
        rate: Any = spot_rate(market, currency, base)
        if isinstance(rate, Dual):
            spots, slopes = rate.gradient()
            pairs = [market.factors.listed[number].curve for number in spots.tolist()]
            factors = market.factors.numbers(Factor(pair, TRANSLATION) for pair in pairs)
            parts.append(_entries(rows, factors, pv[rows, None] * slopes))
    to_base = pricer.in_base(market.plain, base, np.ones(len(pricer)))
    for entity, trades, jumps in pricer.jumps_to_default(market.plain):
        factor = market.factors.numbers([Factor(CURVE_PREFIX + entity, DEFAULT)])
        parts.append(_entries(trades, factor, (jumps * to_base[trades])[:, None]))
    return Deltas.summed(parts)
