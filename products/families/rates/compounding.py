"""Compounding: the interest of several periods that is paid together.

With B the interest brought forward, a period adds to it:

    none                notional * (rate + spread) * fraction
    straight            the same, plus B * (rate + spread) * fraction
    flat                the same, plus B * rate * fraction
    spread_exclusive    as flat, but the spread's own interest is kept out of B

Straight and flat are Compounding and Flat Compounding in section 6.3 of the 2006 ISDA Definitions.
"""

from collections.abc import Callable, Iterator

import numpy as np

from products.core.arrays import Bools, Floats, Ints, sum_by


def compounded(
    method: str,
    opens_payment: Bools,
    notional: Floats,
    rate: Floats,
    spread: Floats,
    fraction: Floats,
    value_of: Callable[[Floats], Floats],
) -> Floats:
    """One amount a payment. `rate` is without the spread. `value_of` takes any derivatives off a column."""
    payment = np.cumsum(opens_payment) - 1
    payments = int(opens_payment.sum())
    interest = notional * (rate + spread) * fraction
    if method == "none":
        return sum_by(payment, interest, payments)
    reinvested = notional * rate * fraction if method == "spread_exclusive" else interest
    growth = 1 + (rate + spread if method == "straight" else rate) * fraction

    first_row = np.flatnonzero(opens_payment)
    counts = np.bincount(payment, minlength=payments)
    plain_growth = value_of(growth)
    plain_reinvested = value_of(reinvested)
    balance = np.zeros(payments)
    brought_forward = np.zeros(len(payment))
    for still_open, rows in _in_turn(first_row, counts, 1):
        brought_forward[rows] = balance[still_open]
        balance[still_open] = brought_forward[rows] * plain_growth[rows] + plain_reinvested[rows]
    total: Floats = balance + sum_by(payment, interest - reinvested, payments)
    if plain_growth is growth and plain_reinvested is reinvested:
        return total

    # Derivatives carried through that loop would cost the square of its length. Instead, a move in any period's
    # interest grows through the periods after it. The moves are zero, and add only their derivatives.
    later_growth = np.ones(len(payment))
    for _, rows in _in_turn(first_row + counts - 2, counts - 1, -1):
        later_growth[rows] = later_growth[rows + 1] * plain_growth[rows + 1]
    moves = reinvested - plain_reinvested + brought_forward * (growth - plain_growth)
    return total + sum_by(payment, moves * later_growth, payments)


def _in_turn(start: Ints, counts: Ints, step: int) -> Iterator[tuple[Ints, Ints]]:
    """At each step from `start`: the payments that still have a row, and those rows."""
    for position in range(counts.max(initial=0)):
        still_open = np.flatnonzero(counts > position)
        yield still_open, start[still_open] + step * position
