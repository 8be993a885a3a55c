"""The time to expiry of an option on a period's rate, which may be made of many fixings."""

import numpy as np

from products.core.arrays import Days, Floats
from products.families.rates.floating_legs import FloatingLeg, OvernightLeg, TermIndexLeg
from products.reference.catalogue import Reference
from valuation.numerics.option_formulas import DAYS_IN_YEAR, years_between


def first_fixings(style: FloatingLeg, start: Days, last_fixing: Days, reference: Reference) -> Days:
    """The day of the first of each period's fixings."""
    index = reference.index(style.index)
    if isinstance(style, OvernightLeg):
        lag = style.lookback_days
    elif isinstance(style, TermIndexLeg) and style.reset_frequency:
        lag = index.fixing_lag if style.fixing_lag is None else style.fixing_lag
    else:
        return last_fixing
    calendar = reference.calendar(index.calendar)
    first: Days = np.minimum(calendar.day_numbered(calendar.number_on_or_before(start) - lag), last_fixing)
    return first


def option_years(day: int, first_fixing: Days, last_fixing: Days) -> Floats:
    """The years over which a rate's full volatility would give it the same variance.

        years = time to the first fixing + (time left in the period)^3 / (3 * length of the period^2)

    Between the first fixing and the last, the volatility falls in a straight line to nothing (Lyashenko and
    Mercurio, 2019). So a whole period counts for a third of its length, and its last part for much less.
    """
    length = np.maximum(last_fixing - first_fixing, 1)
    left = np.maximum(last_fixing - np.maximum(first_fixing, day), 0)
    years: Floats = years_between(day, first_fixing) + (left / length) ** 2 * left / (3 * DAYS_IN_YEAR)
    return years
