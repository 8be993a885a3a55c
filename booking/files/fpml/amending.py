"""The amendment that takes a booked trade to the terms that a message restates."""

from datetime import date
from decimal import Decimal
from typing import Any

from booking.files.fpml.credit import days_rebated
from booking.instructions import Amendment
from booking.rules.dated_changes import STEPPED
from booking.rules.draft import Draft
from products.core.errors import RefusedError
from products.core.notation import plain
from products.families.credit.legs import CreditLeg
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from products.legs.leg import LegTerms
from products.reference.catalogue import Reference
from products.trade import Trade

_CENT = Decimal("0.01")
_OF_CONTINUATION = ("periods_from", "periods_until")
# A leg that continues another may have lost these, or have its own.
_OF_FIRST_PERIOD = (
    *("start", "first_regular", "first_period_rate", "front_stub_index", "initial_exchange", "first_payment"),
    "first_fixing",
)


def _from_day(leg: LegTerms, name: str, day: date, share: Decimal = Decimal(1)) -> tuple[Any, dict[str, Any]]:
    """The value in force on the day, and the later steps."""
    values = {"": leg.get(name, "0%"), **leg.get(f"{name}_steps", {})}
    if name == "notional":
        values = {on: plain(round(Decimal(value) * share, 2)) for on, value in values.items()}
    current = [value for on, value in values.items() if on <= day.isoformat()][-1]
    return current, {on: value for on, value in values.items() if on > day.isoformat()}


def _opening_cash(terms: LegTerms, reference: Reference) -> Decimal:
    """What the buyer of protection paid at the start, to within rounding."""
    leg = CreditLeg.read(terms)
    return leg.notional * (leg.upfront - leg.rate * days_rebated(leg, reference) / DAYS_IN_PREMIUM_YEAR)


def _leg_changes(booked: LegTerms, latest: LegTerms, new: LegTerms, day: date | None, share: Decimal) -> LegTerms:
    old = {name: value for name, value in latest.items() if name not in (*_OF_FIRST_PERIOD, *_OF_CONTINUATION)}
    old |= {name: booked[name] for name in _OF_FIRST_PERIOD if name in booked}
    changes = {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}
    if day is None:
        return changes
    if old["kind"] == "credit":
        # These were settled at the start. The clean upfront moves with a restated premium, but its cash does not.
        changes = {name: value for name, value in changes.items() if name not in ("step_in", "upfront", "upfront_date")}
    for name in (name for name in STEPPED if name in old or name in new or f"{name}_steps" in old | new):
        changes.pop(name, None)
        changes.pop(f"{name}_steps", None)
        (value, later), before = _from_day(new, name, day), _from_day(old, name, day, share)
        if (value, later) != before:
            changes |= {name: value} | ({f"{name}_steps": later or None} if later or before[1] else {})
    return changes


def amendment_to(draft: Draft, restated: Trade, day: date | None) -> Amendment | None:
    """None if the trade has those terms. With no day, it is a correction from inception."""
    unmatched, changes = restated.written()["legs"], dict[str, Any]()
    share = Trade.read(draft.terms).share_after(day) if day else Decimal(1)
    for position, booked in enumerate(draft.terms["legs"]):
        if draft.booked_as[position] != position:
            continue
        latest = (
            draft.terms["legs"][max(row for row, line in enumerate(draft.booked_as) if line == position)]
            if day
            else booked
        )
        alike = [leg for leg in unmatched if leg["kind"] == latest["kind"]]
        if not alike:
            raise RefusedError(
                f"the message has no {latest['kind']} leg to match leg {position + 1}. Use 'swapbook amend'."
            )
        new = max(alike, key=lambda leg: sum(leg[name] == booked[name] for name in ("direction", "currency")))
        unmatched.remove(new)
        if day and new["kind"] == "credit":
            paid, restated_cash = (_opening_cash(leg, draft.reference) for leg in (booked, new))
            if abs(paid - restated_cash) >= _CENT <= abs(restated_cash):
                raise RefusedError(
                    "initialPayment: differs from the one booked. Correct the trade, or give it as a fee."
                )
        found = _leg_changes(booked, latest, new, day, share)
        changes |= {f"legs.{position + 1}.{name}": value for name, value in sorted(found.items())}
    if unmatched:
        raise RefusedError(
            f"adding a {unmatched[0]['kind']} leg is not supported. Terminate the trade and book it anew."
        )
    return Amendment(changes=changes, effective=day) if changes else None
