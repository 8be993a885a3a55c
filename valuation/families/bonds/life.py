"""What the notices and rulings so far have done to the face value that each swap is on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from marketdata.snapshot import Determination
from products.core.arrays import Bools, Days, Floats
from products.core.dates.days import BEGINNING, NEVER, day_of, iso
from valuation.families.bonds.schedules import Schedules
from valuation.families.credit.defaults import Rulings
from valuation.market.market import Problem
from valuation.market.notices import as_notice

WRITE_DOWN, REDEMPTION, DEFAULT, FINAL_PRICE = "write_down", "redemption", "default", "final_price"
PAR = 100.0
_ORDER_IN_DAY = (WRITE_DOWN, REDEMPTION, DEFAULT)
_HALF_A_CENT = 0.005


class Change(NamedTuple):
    """Something that takes face value off the whole issue."""

    type: str
    day: int
    amount: float | None  # None: all that is left
    price: float  # clean, per 100; NaN while a default has none
    pay: int
    source: str
    forgotten_on: int = NEVER  # a swap struck from this day on is on the issuer's new debt


@dataclass(frozen=True)
class Exit:
    """Face value that leaves the swaps, and is settled against the initial price. One row a leg."""

    type: str
    day: Days
    pay: Days
    face: Floats  # before any resize; zero for a leg that it does not reach
    face_before: Floats
    price: Floats  # NaN where it is not known
    source: str
    issue_amount: float | None = None

    @property
    def earns_coupon(self) -> bool:
        return self.type in (REDEMPTION, FINAL_PRICE)


class Fault(NamedTuple):
    """A notice that cannot be applied. Nothing is paid from its day on."""

    legs: Bools
    day: int
    problem: Problem


def bad_notice(message: str) -> Problem:
    return Problem("bad_notice", message)


def _defaults(schedules: Schedules, notices: Sequence[Determination], rulings: Rulings, today: int) -> Iterator[Change]:
    """Each settles at the first price to come: that of a default notice, or else of the issuer's auction."""
    style, calendar = schedules.block.style, schedules.calendar
    reported = [(found.day, as_notice(found).price) for found in notices if found.kind == DEFAULT]
    prices = [(day, float(price), day, "default notice") for day, price in reported if price is not None]
    causes = [(day, "default notice", NEVER) for day, _ in reported]
    for event in rulings.events:
        auction = rulings.auction(event, style.seniority)
        if auction:
            prices.append((day_of(auction.date), float(auction.price), day_of(auction.settlement_date), "auction"))
        if event.type in style.credit_events and event.applies_to(style.seniority):
            causes.append(
                (day_of(event.date), f"{event.type} of {style.entity}", day_of(auction.date) if auction else NEVER)
            )
    for day, cause, forgotten_on in causes:
        later = sorted((found for found in prices if found[0] >= day), key=lambda found: found[0])
        if later:
            _, price, pay, basis = later[0]
            source = cause if cause == basis else f"{cause}, priced by the {basis}"
            pay = pay if basis == "auction" else calendar.add_to_day(pay, 0)
            yield Change(DEFAULT, day, None, price, pay, source, forgotten_on)
        else:
            yield Change(DEFAULT, day, None, nan, today + 1, cause)


def changes_of(schedules: Schedules, notices: Sequence[Determination], rulings: Rulings, today: int) -> list[Change]:
    changes = list(_defaults(schedules, notices, rulings, today))
    for found in notices:
        if found.kind in (WRITE_DOWN, REDEMPTION):
            notice, pay = as_notice(found), schedules.calendar.add_to_day(found.day, 0)
            price = 0.0 if found.kind == WRITE_DOWN else PAR if notice.price is None else float(notice.price)
            amount = None if notice.amount is None else float(notice.amount)
            changes.append(Change(found.kind, found.day, amount, price, pay, f"{found.kind} notice"))
    return sorted(changes, key=lambda change: (change.day, _ORDER_IN_DAY.index(change.type)))


class Life:
    """The last exit is the swap's own end, with whatever face value is left."""

    def __init__(self, schedules: Schedules, changes: Sequence[Change], final_prices: Floats) -> None:
        self._schedules, block = schedules, schedules.block
        self._notional, self._issue_size = block.values("notional"), block.values("issue_size")
        self._issue_left = np.where(schedules.has_term, self._issue_size, 0.0)
        self.exits, self.faults = list[Exit](), list[Fault]()
        self.ended_on: Days = np.full(len(block), NEVER)  # by a notice
        self.defaulted_on: Days = np.full(len(block), NEVER)
        for change in changes:
            self._apply(change)
        self.face = self._held(self._issue_left)
        price = np.where(schedules.ends_before_bond, final_prices, PAR)
        self.exits.append(Exit(FINAL_PRICE, schedules.end, schedules.final_pay, self.face, self.face, price, ""))

    def _held(self, issue_face: Floats) -> Floats:
        return np.round(self._notional * (issue_face / self._issue_size), 7)

    def _apply(self, change: Change) -> None:
        schedules, left = self._schedules, self._issue_left
        bond, struck = schedules.block.style.bond, schedules.block.days("notices_after")
        if change.amount is None and (is_late := (change.day < struck) & (struck < change.forgotten_on)).any():
            cause = f"the {change.source} on {iso(change.day)} had ended {bond} before this trade began"
            self.faults.append(Fault(is_late, BEGINNING, bad_notice(f"{cause}. Correct that, or the trade.")))
        # A part that left on the day of the trade is not in its notional. The end of the bond that day still counts.
        reaches = (change.day >= struck + (change.amount is not None)) & (change.day <= schedules.end) & (left > 0)
        amount = left if change.amount is None else np.full(len(left), change.amount)
        if (is_excess := reaches & (amount > left + _HALF_A_CENT)).any():
            cause = f"the {change.type} of {bond} on {iso(change.day)} is more than is left of the trade's issue_size"
            self.faults.append(Fault(is_excess, change.day, bad_notice(f"{cause}. Correct one of them.")))
        if not (reaches := reaches & ~is_excess).any():
            return
        amount = np.where(amount > left - _HALF_A_CENT, left, amount) * reaches
        self._issue_left = left - amount
        day, price = np.full(len(left), change.day), np.full(len(left), change.price)
        pay, faces = np.maximum(change.pay, schedules.start), (self._held(amount), self._held(left))
        self.exits.append(Exit(change.type, day, pay, *faces, price, change.source, change.amount))
        self.ended_on[reaches & (self._issue_left == 0)] = change.day
        if change.type == DEFAULT:
            self.defaulted_on[reaches] = change.day

    def face_until(self, legs: Days, days: Days) -> Floats:
        """What is left just before each day."""
        face = (self._notional * self._schedules.has_term)[legs]
        for exit in self.exits:
            face = np.where(exit.day[legs] < days, face - exit.face[legs], face)
        return np.round(face, 6) * (np.minimum(self.ended_on[legs], self._schedules.end[legs]) >= days)
