"""Notional steps from a rule."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from products.core.dates.days import iso
from products.core.errors import RefusedError
from products.core.notation import LARGEST_AMOUNT, decimal_of, plain
from products.families.rates.periods import build_periods
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.trade import Trade


def amortisation_steps(
    trade: Trade, rule: str, final_notional: Decimal, loan_rate: Decimal | None, reference: Reference
) -> dict[str, str]:
    """Steps on the first leg's period starts that would leave `final_notional` after the last period.

    `linear` repays the same amount each period. `level_payment` keeps interest plus repayment the same, at
    `loan_rate` or else the leg's own fixed rate.
    """
    terms = trade.written()
    block: Any = Portfolio.of([terms | {"legs": terms["legs"][:1]}]).blocks[0]
    periods = build_periods(block, reference)
    rates = [decimal_of(margin) if loan_rate is None else loan_rate for margin in periods.margin]
    growths = [
        1 + (rate * decimal_of(fraction) if rule == "level_payment" else 0)
        for rate, fraction in zip(rates, periods.fraction, strict=True)
    ]
    if min(growths) <= 0:
        raise RefusedError("amortisation: no level payment repays a loan at a rate so far below zero. Check its unit.")
    discount, annuity = Decimal(1), Decimal(0)
    for growth in growths:
        discount /= growth
        annuity += discount
    instalment = (block.style.notional - final_notional * discount) / annuity
    minor_unit = Decimal(1).scaleb(-reference.currency(block.style.currency).minor_unit)
    steps, balance = {}, final_notional
    # Backward from the end: going forward, a high rate would magnify the instalment's last digit.
    for growth, start in zip(growths[:0:-1], periods.start[:0:-1], strict=True):
        balance = (balance + instalment) / growth
        if not 0 <= balance <= LARGEST_AMOUNT:
            raise RefusedError(f"amortisation: gives a notional of {balance:.6g} on {iso(start)}. Check the rate.")
        # The first rounding keeps an exact half from being lost to the division's last digit.
        steps[iso(start)] = plain(round(balance, 10).quantize(minor_unit, ROUND_HALF_UP))
    return dict(sorted(steps.items()))
