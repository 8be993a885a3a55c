"""An option's premium is the price of the deal that was done, so a later change of size leaves it owed."""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from math import prod
from typing import Any

import numpy as np

from products.core.dates.days import day_of
from products.core.notation import plain
from products.legs.packing import LEG_TYPES, Terms
from products.reference.catalogue import Reference


def _is_option(leg: dict[str, Any]) -> bool:
    return LEG_TYPES[leg["kind"]].IS_OPTION or leg.get("formula", leg["kind"]).endswith("_cap")


def unpaid_premiums(terms: Terms, day: date, reference: Reference) -> Iterator[tuple[dict[str, Any], Decimal]]:
    """Each leg, with the amount of it that the trade holds."""
    if not any(map(_is_option, terms["legs"])):
        return
    share = prod(Decimal(done["after"]) / Decimal(done["before"]) for done in terms.get("resizes", ()))
    for leg in terms["legs"]:
        if leg["kind"] == "payment" and leg.get("flow") == "premium" and _pay_day(leg, reference) > day_of(day):
            unit = Decimal(10) ** -reference.currency(leg["currency"]).minor_unit
            held = Decimal(leg["amount"]) * (1 if "agreed_on" in leg else share)
            if amount := held.quantize(unit, ROUND_HALF_UP):
                yield leg, amount


def _pay_day(leg: dict[str, Any], reference: Reference) -> int:
    days = np.array([day_of(leg["date"])])
    return int((reference.calendar(leg["calendar"]).adjust(days, "following") if "calendar" in leg else days)[0])


def fix_premiums(terms: Terms, day: date, reference: Reference) -> None:
    """From now on no resize reaches them."""
    for leg, amount in unpaid_premiums(terms, day, reference):
        leg |= {"amount": plain(amount), "agreed_on": terms["trade_date"]}
