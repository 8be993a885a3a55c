"""Our side of each trade, in the words that a desk uses."""

import numpy as np

from products.legs.leg import Leg, bought_or_sold
from products.portfolio import Portfolio


def _side(first: Leg, is_received: bool, holds_right: bool | None) -> str:
    """`first` is the style of the trade's first leg."""
    if first.on_exercise and holds_right is not None:
        option = (" receiver" if is_received == holds_right else " payer") * (first.kind == "fixed")
        return bought_or_sold(holds_right) + option
    return first.our_side(is_received)


def our_sides(portfolio: Portfolio) -> dict[str, str]:
    """By trade id. A cancelled trade has none."""
    holds_right: dict[int, bool] = {}
    for block in portfolio.blocks:
        if block.style.kind == "right":
            holds_right |= zip(block.trade.tolist(), (block.sign > 0).tolist(), strict=True)
    sides = {}
    for block in portfolio.blocks:
        legs = np.flatnonzero(block.number == 1)
        for row, is_received in zip(block.trade[legs].tolist(), (block.sign[legs] > 0).tolist(), strict=True):
            sides[portfolio.ids[row]] = _side(block.style, is_received, holds_right.get(row))
    return sides
