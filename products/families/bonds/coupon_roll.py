"""Whether a bond's dates say on which day of the month it pays."""

from datetime import date

import numpy as np

from products.core.dates.days import DAY_OF_MONTH, END_OF_MONTH, MONTH_OF, day_in_month, day_of, is_month_end
from products.core.errors import RefusedError
from products.families.rates.legs import tenor_of


def refuse_unclear_roll(frequency: str, settlement: date, first_coupon: date | None, maturity: date) -> None:
    """Refuses dates that leave the roll in doubt: a bond that pays on 30 June may pay on 30 or on 31 December."""
    tenor = tenor_of(frequency)
    if not tenor or not tenor.months:
        return
    step = tenor.months
    anchor = first_coupon or maturity
    month = MONTH_OF[day_of(anchor)]
    last_month = MONTH_OF[day_of(maturity)]
    shows_the_roll = (last_month - month) % step == 0 and maturity.day >= anchor.day
    known = np.array([day_of(anchor), day_of(maturity if shows_the_roll else anchor)])
    if not is_month_end(known).all():
        return
    months = np.arange(max(MONTH_OF[day_of(settlement)] - step, 0), last_month + 1)
    day = DAY_OF_MONTH[known].max()
    coupon_months = months[(months - month) % step == 0]
    if (DAY_OF_MONTH[day_in_month(coupon_months, END_OF_MONTH)] > day).any():
        raise RefusedError(
            f"is required, since {anchor} ends its month. "
            f"Give eom if the bond pays at each month's end, or else its day of the month, like {day}.",
            field="coupon_roll",
        )
