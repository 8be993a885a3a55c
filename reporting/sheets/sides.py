"""Our side of each trade, in the words that a desk uses."""

import numpy as np

from products.legs.leg import Leg, bought_or_sold
from products.portfolio import Portfolio


def _side(first: Leg, is_received: bool, holds_right: bool | None) -> str:
    """`first` is the style of the trade's first leg. `holds_right` is None if no right applies to the trade's legs."""
    if not first.on_exercise or holds_right is None:
        return first.our_side(is_received)
    side = bought_or_sold(holds_right)
    option_type = first.option_type(is_received=is_received, holds_right=holds_right)
    return f"{side} {option_type}" if option_type else side


def our_sides(portfolio: Portfolio) -> dict[str, str]:
    """By trade id. A cancelled trade has none."""
    holds_right: dict[int, bool] = {}
    for block in portfolio.blocks:
        if block.style.right_over_trade:
            holds_right |= zip(block.trade.tolist(), (block.sign > 0).tolist(), strict=True)
    sides = {}
    for block in portfolio.blocks:
        first_legs = np.flatnonzero(block.number == 1)
        are_received = (block.sign[first_legs] > 0).tolist()
        for row, is_received in zip(block.trade[first_legs].tolist(), are_received, strict=True):
            sides[portfolio.ids[row]] = _side(block.style, is_received, holds_right.get(row))
    return sides
