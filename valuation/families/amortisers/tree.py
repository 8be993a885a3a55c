"""A swap's notional, cash and dynamic hedge at each node of a binomial tree, after Fernald (1993).

A node is a set of paths that agree on every fixing so far. Its hedge is a forward on the next period's rate:

    hedge = (the swap's gain if rates fall - its gain if they rise) / (the same difference, reversed, for one forward)

With the swap's value borrowed at the outset and all cash carried forward, the hedged position is worth nothing at every
node.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats
from valuation.families.amortisers.run_off import NotionalShares, SimulatedRunOff

_MOST_DATES = 6
_SAME_RATE = 1e-10


class Forwards(NamedTuple):
    """The floating period that starts on each open date."""

    start: Days
    notional: Floats  # with no more amortisation
    discount: Floats
    to_growth: Floats  # the slope of a forward's PV to the log of its growth


def node_figures(
    simulated: SimulatedRunOff, share_values: NotionalShares, forwards: Forwards
) -> Iterator[tuple[str, int, float]]:
    """The name, date and value of each, for as long as the tree branches in two from one date to the next."""
    on_whole_notional, _ = simulated.values_by_date(share_values)
    values = on_whole_notional * simulated.left
    remaining = np.cumsum(values[::-1], axis=0)[::-1]
    deflators = np.exp(simulated.state.log_deflator())
    discounts = simulated.discounts[simulated.run_off.payment]

    def mean(samples: Floats, node: Bools) -> float:
        return float(simulated.paths.mean(np.where(node, samples, 0.0)[None])[0])

    # By name, such as `_up_down`: the paths that pass through each node of the current date.
    nodes = {"": np.ones(values.shape[1], dtype=bool)}
    for row, day in enumerate(forwards.start[:_MOST_DATES].tolist()):
        fixings = simulated.fixings[row]
        following = {}
        for name, node in nodes.items():
            up = node & (fixings > fixings[node].max() - _SAME_RATE)
            down = node & (fixings < fixings[node].min() + _SAME_RATE)
            if (up == node).all():  # the fixing is certain, so there is nothing to hedge
                following[name] = node
                continue
            if not ((up | down) == node).all():
                return
            # The swap's remaining value at this node, which is carried into both branches.
            carried = mean(remaining[row], node) / mean(deflators[row], node)
            gains = []
            growths = []
            for move, child in (("_up", up), ("_down", down)):
                following[name + move] = child
                weight = mean(discounts[row], child)
                gains.append(mean(remaining[row] - carried * deflators[row], child) / weight)
                growths.append(mean(simulated.grown[row], child) / weight)
                yield f"notional_after{name}{move}", day, forwards.notional[row] * simulated.left[row, child][0]
                yield f"cash_after{name}{move}", day, mean(values[row], child) / weight / forwards.discount[row]
            gain_up, gain_down = gains
            growth_up, growth_down = growths
            hedge = (gain_down - gain_up) / (growth_up - growth_down) / forwards.to_growth[row]
            yield f"hedge_after{name}" if name else "hedge_now", day, hedge
        nodes = following
