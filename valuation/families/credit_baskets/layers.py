"""What the defaults so far have taken from each leg's layer of a basket."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats, Ints
from products.core.dates.days import NEVER, day_of
from products.families.credit_baskets.legs import BasketLeg
from products.legs.block import LegBlock
from products.reference.credit_fields import RESTRUCTURING
from valuation.families.credit.cash import NO_WEIGHT
from valuation.families.credit.defaults import Default


class LayerState(NamedTuple):
    """What is left of the layer, for the legs that have met the same defaults at the same prices."""

    legs: Ints
    gone: frozenset[str]  # the names that have defaulted
    used: float  # from the bottom: defaults counted, or the share of the basket that is lost
    recovered: float  # from the top of a tranched basket
    left: float  # of the layer


@dataclass(frozen=True)
class Layers:
    """A block's layers after the defaults so far."""

    defaults: list[Default]  # each weighs the share of the layer that it takes, and pays out on that
    states: list[LayerState]
    is_unknown: Bools  # by leg: a price is missing, and what the default takes is the most that it could


def in_order(defaults: Sequence[Default], style: BasketLeg, recorded: Mapping[str, int]) -> list[Default]:
    """Defaults are counted as they happen. A tranche takes losses as they are priced, so none waits for another."""

    def rank(default: Default) -> tuple[int, int, int]:
        happened = style.triggers[default.entity] if default.event.type == RESTRUCTURING else default.event.date
        priced = day_of(default.auction.date) if default.auction else NEVER
        return 0 if style.nth else priced, day_of(happened), recorded[default.entity]

    return sorted(defaults, key=rank)


def _share_of_layer(before: Floats, after: Floats, bottom: float, top: float) -> Floats:
    """The share of the layer from `bottom` to `top` that a move from `before` to `after` crosses."""
    share = (np.clip(after, bottom, top) - np.clip(before, bottom, top)) / (top - bottom)
    taken: Floats = share * (share > NO_WEIGHT)
    return taken


def _by_weight(default: Default, weights: Floats, payout: Floats) -> Iterator[Default]:
    """The default, split into one for each share of the layer that it takes from some leg."""
    for weight in np.unique(weights[default.is_hit]).tolist():
        legs = default.is_hit & (weights == weight)
        marks = {name: getattr(default, name) & legs for name in ("is_hit", "is_covered", "is_inherited")}
        yield replace(default, weight=weight, payout=payout, **marks)


def allotted(block: LegBlock[BasketLeg], defaults: Sequence[Default], recoveries: Mapping[str, float]) -> Layers:
    """Shares out the defaults, which are in order. `recoveries` stand in for the prices that a tranche still awaits.

    An nth-to-default layer is used up by the count of defaults. A tranche is used up by losses from below, and is
    written down by recoveries from above.
    """
    style = block.style
    bottom, top = style.layer
    used = np.zeros(len(block))
    recovered = np.zeros(len(block))
    left = np.ones(len(block))
    parts: list[Default] = []
    is_unknown = np.zeros(len(block), dtype=bool)
    for default in defaults:
        if style.nth:
            counted = used + default.is_covered
            weights = _share_of_layer(used, counted, bottom, top)
            payout = default.payout
            used = counted
        else:
            estimate = 1 - recoveries.get(default.entity, np.nan)
            severity = np.where(np.isnan(default.payout), estimate, default.payout)
            is_unknown |= default.is_hit & np.isnan(severity)
            size = default.weight * default.is_hit
            lost = size * np.nan_to_num(severity, nan=1.0)
            from_below = _share_of_layer(used, used + lost, bottom, top)
            from_above = _share_of_layer(recovered, recovered + size - lost, 1 - top, 1 - bottom)
            weights = from_below + from_above
            payout = np.where(np.isnan(severity), np.nan, from_below / np.where(weights > 0, weights, 1.0))
            used = used + lost
            recovered = recovered + size - lost
        left = left - weights
        parts += _by_weight(default, weights, payout)

    history = np.column_stack([block.values("fixed_recovery", -1.0), *(default.is_hit for default in defaults)])
    _, firsts, group = np.unique(history, axis=0, return_index=True, return_inverse=True)
    states = [
        LayerState(
            legs=np.flatnonzero(group.ravel() == number),
            gone=frozenset(default.entity for default in defaults if default.is_hit[leg]),
            used=float(used[leg]),
            recovered=float(recovered[leg]),
            left=float(left[leg] * (left[leg] > NO_WEIGHT)),
        )
        for number, leg in enumerate(firsts.tolist())
    ]
    return Layers(parts, states, is_unknown)
