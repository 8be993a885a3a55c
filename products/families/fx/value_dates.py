"""The value dates of FX forwards, for trades and for quotes alike."""

import numpy as np

from products.core.dates.calendar import Calendar
from products.core.dates.tenor import parse_tenor


def forward_day(spot: int, tenor: str, calendar: Calendar) -> int:
    """Months stay within their month, and run from month end to month end. Days and weeks only move forward."""
    length = parse_tenor(tenor)
    unadjusted = length.after(np.array([spot]), calendar)
    return int(calendar.adjust(unadjusted, "modified_following" if length.months else "following")[0])
