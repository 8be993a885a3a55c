"""Changing a credit default swap from a date."""

from datetime import date

from booking.rules.dated_changes import DatedChangeRules
from booking.rules.terms_edit import FieldChanges
from products.families.credit.legs import CreditLeg


class CreditChangeRules(DatedChangeRules[CreditLeg]):
    """Its notional and coupon can step on any day of its protection."""

    def first_changed_day(self, changes: FieldChanges) -> date | None:
        return None if self.effective > self.leg.end else self.effective
