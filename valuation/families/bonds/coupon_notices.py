"""Matching what the issuer is reported to have paid with the coupons that it owed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marketdata.snapshot import Determination
from products.core.arrays import Bools, Days, Floats, Ints
from products.core.dates.days import iso
from valuation.families.bonds.face_value import FaceValueHistory, NoticeFault, bad_notice
from valuation.families.bonds.schedules import BondSchedules
from valuation.market.notices import as_notice


class CouponNotice(NamedTuple):
    """One coupon notice, with the part of it that each swap passes on."""

    day: int
    issue_amount: float
    leg: Ints
    pay: Days
    amount: Floats  # to the receiver, before any resize


class CouponNotices:
    """A notice that is dated on a coupon's day replaces it. A later one is paid besides, if that coupon has its own."""

    def __init__(
        self, schedules: BondSchedules, face_values: FaceValueHistory, notices: Sequence[Determination]
    ) -> None:
        self._schedules = schedules
        self._face_values = face_values
        self.is_replaced: Bools = np.zeros(len(schedules.coupons.periods), dtype=bool)  # by coupon period
        self.reported: list[CouponNotice] = []
        self.faults: list[NoticeFault] = []
        for notice in notices:
            if notice.kind == "coupon":
                self._apply(notice)

    def _apply(self, notice: Determination) -> None:
        schedules = self._schedules
        block = schedules.block
        periods = schedules.coupons.periods
        # A notice is on time from the earlier of a period's end and its payment, through the later.
        due_from = np.minimum(periods.end, periods.pay)
        due_until = np.maximum(periods.end, periods.pay)
        is_before_next = (notice.day < np.roll(due_from, -1)) | periods.is_last
        rows = np.flatnonzero((due_from <= notice.day) & is_before_next)  # each leg's latest coupon
        legs = periods.leg[rows]
        is_on_time = np.zeros(len(block), bool)
        follows_notice = np.zeros(len(block), bool)
        is_on_time[legs] = notice.day <= due_until[rows]
        follows_notice[legs] = self.is_replaced[rows]
        coupon_end = np.zeros_like(schedules.end)
        coupon_end[legs] = periods.end[rows]
        self.is_replaced[rows[is_on_time[legs]]] = True

        day = np.where(is_on_time, coupon_end, notice.day)
        last_day = np.minimum(schedules.end, self._face_values.ended_on)
        reaches = (day > schedules.start) & (day <= last_day) & (notice.day <= self._face_values.defaulted_on)
        is_stray = reaches & ~is_on_time & ~follows_notice
        if is_stray.any():
            cause = f"no coupon of {block.style.bond} is due on {iso(notice.day)}, the date of its coupon notice"
            remedy = "Correct the date; or for a late coupon, also load what was paid when it was due, even 0."
            self.faults.append(NoticeFault(is_stray, notice.day, bad_notice(f"{cause}. {remedy}")))

        paying = np.flatnonzero(reaches & ~is_stray)
        issue_amount = float(as_notice(notice).amount or 0)
        pay = np.full(len(paying), schedules.calendar.add_to_day(notice.day, 0))
        amount = issue_amount * block.values("notional")[paying] / block.values("issue_size")[paying]
        self.reported.append(CouponNotice(notice.day, issue_amount, paying, pay, amount))
