"""The notional steps of a leg that amortises by a rule."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Literal

from products.core.dates.days import date_of, iso
from products.core.errors import RefusedError
from products.core.fields import AsWord
from products.core.notation import LARGEST_AMOUNT, decimal_of, plain
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import build_periods
from products.legs.block import block_of
from products.legs.leg import Leg
from products.reference.catalogue import Reference

AmortisationRule = Annotated[Literal["linear", "level_payment"], AsWord]


def amortisation_steps(
    leg: Leg, rule: AmortisationRule, final_notional: Decimal | None, loan_rate: Decimal | None, reference: Reference
) -> dict[date, Decimal]:
    """Steps on the leg's period starts that would leave `final_notional`, or nothing, after the last period.

    `linear` repays the same amount each period. `level_payment` keeps interest plus repayment the same, at
    `loan_rate` or else the leg's own fixed rate. With D(i) the discount factor at that rate to the end of period i:

        instalment = (notional - final_notional * D(n)) / (D(1) + ... + D(n))
    """
    if not isinstance(leg, InterestLeg):
        raise RefusedError(
            f"a leg of the kind {leg.kind} cannot amortise by a rule. Leave it empty.", field="amortisation"
        )
    periods = build_periods(block_of(leg), reference)
    rates = [decimal_of(margin) if loan_rate is None else loan_rate for margin in periods.margin]
    growths = [
        1 + (rate * decimal_of(fraction) if rule == "level_payment" else 0)
        for rate, fraction in zip(rates, periods.fraction, strict=True)
    ]
    if min(growths) <= 0:
        raise RefusedError(
            "no level payment repays a loan at a rate so far below zero. Check its unit.", field="amortisation"
        )
    discount = Decimal(1)
    annuity = Decimal(0)
    for growth in growths:
        discount /= growth
        annuity += discount
    balance = final_notional or Decimal(0)
    instalment = (leg.notional - balance * discount) / annuity
    minor_unit = Decimal(1).scaleb(-reference.currency(leg.currency).minor_unit)
    steps = {}
    # Backward from the end: going forward, a high rate would magnify the instalment's last digit.
    for growth, start in zip(growths[:0:-1], periods.start[:0:-1], strict=True):
        balance = (balance + instalment) / growth
        if not 0 <= balance <= LARGEST_AMOUNT:
            raise RefusedError(
                f"gives a notional of {balance:.6g} on {iso(start)}. Check the rate.", field="amortisation"
            )
        # The first rounding keeps an exact half from being lost to the division's last digit.
        steps[date_of(start)] = Decimal(plain(round(balance, 10).quantize(minor_unit, ROUND_HALF_UP)))
    return dict(sorted(steps.items()))
