"""Interest of several periods that is paid together."""

import numpy as np

from products.arrays import Bools, Floats, sum_by


def compounded(
    method: str, opens_payment: Bools, notional: Floats, rate: Floats, spread: Floats, fraction: Floats
) -> Floats:
    """One amount a payment. `rate` is without the spread."""
    payment = np.cumsum(opens_payment) - 1
    payments = int(opens_payment.sum())
    interest = notional * (rate + spread) * fraction
    if method == "none":
        return sum_by(payment, interest, payments)
    reinvested = notional * rate * fraction if method == "spread_exclusive" else interest
    growth = 1 + (rate + spread if method == "straight" else rate) * fraction

    first_row, counts = np.flatnonzero(opens_payment), np.bincount(payment, minlength=payments)
    balance = np.zeros_like(reinvested, shape=payments)
    for position in range(counts.max(initial=0)):
        still_open = np.flatnonzero(counts > position)
        rows = first_row[still_open] + position
        balance[still_open] = balance[still_open] * growth[rows] + reinvested[rows]
    total: Floats = balance + sum_by(payment, interest - reinvested, payments)
    return total
