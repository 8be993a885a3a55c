"""Matching what the issuer is reported to have paid with the coupons that it owed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marketdata.snapshot import Determination
from products.core.arrays import Bools, Days, Floats, Ints
from products.core.dates.days import iso
from valuation.families.bonds.life import Fault, Life, bad_notice
from valuation.families.bonds.schedules import Schedules
from valuation.market.notices import as_notice


class ReportedCoupon(NamedTuple):
    day: int
    issue_amount: float
    leg: Ints
    pay: Days
    amount: Floats  # to the receiver, before any resize


class CouponNotices:
    """One dated on a coupon's day replaces it. A later one is paid besides, if that coupon has its own notice."""

    def __init__(self, schedules: Schedules, life: Life, notices: Sequence[Determination]) -> None:
        block, periods = schedules.block, schedules.coupons.periods
        self.is_replaced: Bools = np.zeros(len(periods), dtype=bool)
        self.reported, self.faults = list[ReportedCoupon](), list[Fault]()
        due, paid = np.minimum(periods.end, periods.pay), np.maximum(periods.end, periods.pay)
        last = np.minimum(schedules.end, life.ended_on)
        for found in (found for found in notices if found.kind == "coupon"):
            rows = np.flatnonzero((due <= found.day) & ((found.day < np.roll(due, -1)) | periods.is_last))
            legs = periods.leg[rows]
            is_on_time, follows_notice, coupon_end = np.zeros(len(block), bool), np.zeros(len(block), bool), last * 0
            is_on_time[legs], follows_notice[legs] = found.day <= paid[rows], self.is_replaced[rows]
            coupon_end[legs] = periods.end[rows]
            self.is_replaced[rows[is_on_time[legs]]] = True

            day = np.where(is_on_time, coupon_end, found.day)
            reaches = (day > schedules.start) & (day <= last) & (found.day <= life.defaulted_on)
            if (is_stray := reaches & ~is_on_time & ~follows_notice).any():
                cause = f"no coupon of {block.style.bond} is due on {iso(found.day)}, the date of its coupon notice"
                remedy = "Correct the date; or for a late coupon, also load what was paid when it was due, even 0."
                self.faults.append(Fault(is_stray, found.day, bad_notice(f"{cause}. {remedy}")))
            legs, whole = np.flatnonzero(reaches & ~is_stray), float(as_notice(found).amount or 0)
            pay = np.full(len(legs), schedules.calendar.add_to_day(found.day, 0))
            amount = whole * block.values("notional")[legs] / block.values("issue_size")[legs]
            self.reported.append(ReportedCoupon(found.day, whole, legs, pay, amount))
