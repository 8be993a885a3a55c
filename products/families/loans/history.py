"""The balances of a facility's loans: their schedules, as the notices so far have changed them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import NEVER, day_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.families.loans.schedules import Loan
from products.legs.notices import Notice
from products.reference.catalogue import Reference

# Within a day. Steps that are not notices are the loan's own schedule.
_ORDER = ("default", "instalment", "prepayment", "repayment", "opening", "drawdown", "balance", "price", "bankruptcy")

_DRAWING = ("drawdown", "balance")


class Movement(NamedTuple):
    """One change in a loan's balance."""

    day: int
    type: str  # of its event
    before: int  # the balance, in minor units
    after: int


class FacilityFault(NamedTuple):
    """Why a facility's history cannot be right from a day on."""

    day: int
    message: str
    notice: Notice | None = None  # the one to blame


class Bankruptcy(NamedTuple):
    """The borrower's bankruptcy, which is a default of all its loans."""

    day: int
    auctioned_on: int  # a loan that starts after this is the borrower's new debt


class _Step(NamedTuple):
    """One thing that happens to a facility on a day: a notice, a bankruptcy, or part of a loan's own schedule."""

    kind: str
    subject: str  # the loan, or for a notice perhaps the facility
    notice: Notice | None = None
    share_repaid: float = 0  # of the balance, by an instalment


@dataclass
class LoanHistory:
    """One loan's balance and price over time. Balances are in minor units, so that they add up exactly."""

    loan: Loan
    scale: int  # minor units in one of the currency
    movements: list[Movement] = field(default_factory=list)
    prices: dict[int, float] = field(default_factory=dict)  # by day
    defaulted_by: str | None = None  # the subject of the notice
    bankrupt_on: int | None = None  # if that was the cause, which counts as a default of the facility
    is_default_reported: bool = False  # by a notice
    recovery: tuple[int, float] | None = None  # the day and price of a default's last reset

    @property
    def units(self) -> int:
        """The balance after the last movement so far."""
        return self.movements[-1].after if self.movements else 0

    def move(self, day: int, type: str, after: int) -> None:
        """Sets the balance. Two movements of one type on one day become one."""
        before = self.units
        if after == before:
            return
        if self.movements and self.movements[-1].day == day and self.movements[-1].type == type:
            before = self.movements.pop().before
        self.movements.append(Movement(day, type, before, after))

    @property
    def gone_on(self) -> int:
        """The day on which the last of it is repaid or lost."""
        return self.movements[-1].day if self.movements else 0

    @property
    def default_day(self) -> int:
        return self.gone_on if self.movements and self.movements[-1].type == "default" else NEVER

    @cached_property
    def _daily_units(self) -> Floats:
        changes = np.zeros(self.loan.last_day - self.loan.first_day + 1)
        for day, _, before, after in self.movements:
            changes[day - self.loan.first_day] += after - before
        return np.cumsum(changes)

    def balance(self, days: Days) -> Floats:
        """At the end of each day."""
        return np.where(days < self.loan.first_day, 0, self._daily_units[self.loan.position_of(days)]) / self.scale

    def balance_days(self, start: Days, end: Days) -> Floats:
        """The sum of the daily balances in each [start, end)."""
        return self._summed(1, start, end)

    def exposure(self, start: Days, end: Days) -> Floats:
        """Balance times years, by the loan's day count."""
        counted = np.diff(self.loan.days_counted(np.arange(self.loan.first_day, self.loan.last_day + 1)))
        return self._summed(counted, start, end) / self.loan.days_in_year

    def _summed(self, weights: Floats | int, start: Days, end: Days) -> Floats:
        totals = np.concatenate([[0], np.cumsum(self._daily_units[:-1] * weights)])
        summed: Floats = (totals[self.loan.position_of(end)] - totals[self.loan.position_of(start)]) / self.scale
        return summed

    def prices_on(self, days: Days) -> Floats:
        """Per 100; NaN where there is no notice."""
        return np.array([self.prices.get(day, np.nan) for day in days.tolist()])


class FacilityHistory:
    """The histories of a facility's loans, replayed day by day from their schedules and the notices.

    A notice that cannot be applied is left out, and becomes a fault.
    """

    def __init__(
        self,
        name: str,
        loans: Sequence[Loan],
        notices: Iterable[Notice],
        reference: Reference,
        bankruptcies: Sequence[Bankruptcy] = (),
    ) -> None:
        self.name = name
        self.terms = reference.facility(name)
        self._digits = reference.currency(self.terms.currency).minor_unit
        self.loans = {loan.name: LoanHistory(loan, 10**self._digits) for loan in loans}
        self.faults: list[FacilityFault] = []
        steps = _steps_by_day(loans, notices, bankruptcies)
        for day in sorted(steps):
            owed_before = self._owed(self.loans.values())
            self._take_steps(day, steps[day])
            self._check_commitment(day, owed_before, steps[day])

    def _take_steps(self, day: int, steps: list[_Step]) -> None:
        # A loan's own notice comes before its facility's, and so its price is the one that stands.
        for step in sorted(steps, key=lambda step: (_rank(step.kind), step.subject == self.name)):
            if step.notice:
                self._apply(day, step.notice)
            elif step.kind == "bankruptcy":
                self._go_bankrupt(day, self.loans[step.subject])
            else:
                self._follow_schedule(day, step.kind, self.loans[step.subject], step.share_repaid)

    def _check_commitment(self, day: int, owed_before: int, steps: list[_Step]) -> None:
        owed = self._owed(self.loans.values())
        if owed > max(owed_before, int(self.terms.commitment.scaleb(self._digits))):
            excess = f"{self._shown(owed)} on {iso(day)}, beyond its commitment of {self.terms.commitment:,f}"
            message = f"{self.name} would be drawn to {excess}. Correct the drawdown, or raise the commitment."
            drawings = (step.notice for step in steps if step.kind in _DRAWING)
            self.faults.append(FacilityFault(day, message, next(drawings, None)))

    @staticmethod
    def _owed(loans: Iterable[LoanHistory]) -> int:
        return sum(loan.units for loan in loans)

    def _shown(self, units: int) -> str:
        return f"{from_minor_units(units, self._digits):,f}"

    def _units(self, amount: Decimal | None) -> int:
        units = (amount or Decimal(0)).scaleb(self._digits)
        if units != int(units):
            raise RefusedError(f"has more than the {self._digits} decimal places of {self.terms.currency}")
        return int(units)

    def _follow_schedule(self, day: int, kind: str, history: LoanHistory, share_repaid: float) -> None:
        if kind == "instalment":
            type = "repayment" if day == history.loan.last_day else "amortisation"
            history.move(day, type, history.units - int(history.units * share_repaid + 0.5))
        elif not history.defaulted_by:
            history.move(day, "drawdown", history.units + self._units(history.loan.terms.amount))
        elif history.bankrupt_on is not None and not history.is_default_reported:
            claim = f"{history.loan.name} starts on {iso(day)}, after the bankruptcy of {self.terms.borrower}"
            remedy = (
                "If it was never drawn, load a default notice dated before that. If it is new debt, record the auction"
            )
            self.faults.append(FacilityFault(day, f"{claim} on {iso(history.bankrupt_on)}. {remedy}."))

    def _go_bankrupt(self, day: int, history: LoanHistory) -> None:
        """It comes last in its day, so that day's notices stand and its price is not taken for the recovery."""
        if not history.defaulted_by:
            history.move(day, "default", 0)
            history.defaulted_by = self.name
            history.bankrupt_on = day

    def _apply(self, day: int, notice: Notice) -> None:
        reached = list(self.loans.values()) if notice.subject == self.name else [self.loans[notice.subject]]
        try:
            if notice.type == "prepayment":
                self._prepay(day, reached, self._units(notice.amount))
            elif notice.type in _DRAWING:
                self._draw(day, notice)
            elif notice.type in ("repayment", "default", "price"):
                for history in reached:
                    _end_or_price(day, notice, history)
            else:
                raise RefusedError("is not a notice that a loan can have")
        except RefusedError as error:
            where = f"the {notice.type} of {notice.subject} on {iso(day)}"
            self.faults.append(FacilityFault(day, f"{where} {error.problems[0]}. Correct the notice.", notice))

    def _prepay(self, day: int, loans: list[LoanHistory], units: int) -> None:
        """A prepayment repays the loans in turn, each in full before the next."""
        owed = self._owed(loans)
        if units > owed:
            raise RefusedError(f"is {self._shown(units)}, which is more than the balance of {self._shown(owed)}")
        for history in loans:
            part = min(units, history.units)
            history.move(day, "prepayment", history.units - part)
            units -= part

    def _draw(self, day: int, notice: Notice) -> None:
        """A drawdown adds to a loan's balance, and a balance notice replaces it."""
        history = self.loans.get(notice.subject)
        if history is None:
            raise RefusedError("names the facility, and must name one of its loans")
        loan = history.loan
        units = self._units(notice.amount)
        if notice.type == "drawdown":
            units += history.units
        if units and history.defaulted_by:
            raise RefusedError(
                "follows its default" if history.bankrupt_on is None else "follows its borrower's bankruptcy"
            )
        if units and not loan.first_day <= day < loan.last_day:
            raise RefusedError(f"is outside its life, from {iso(loan.first_day)} until {iso(loan.last_day)}")
        history.move(day, "drawdown" if notice.type == "drawdown" else "balance_adjustment", units)


def _steps_by_day(
    loans: Sequence[Loan], notices: Iterable[Notice], bankruptcies: Sequence[Bankruptcy]
) -> dict[int, list[_Step]]:
    steps: dict[int, list[_Step]] = defaultdict(list)
    for loan in loans:
        steps[loan.first_day].append(_Step("opening", loan.name))
        for day, share in zip(loan.periods.end.tolist(), loan.instalments.tolist(), strict=True):
            steps[day].append(_Step("instalment", loan.name, share_repaid=share))
    for notice in notices:
        steps[day_of(notice.date)].append(_Step(notice.type, notice.subject, notice))
    for ruling in bankruptcies:
        steps[ruling.day] += [_Step("bankruptcy", loan.name) for loan in loans if loan.first_day <= ruling.auctioned_on]
    return steps


def _rank(kind: str) -> int:
    return _ORDER.index(kind) if kind in _ORDER else len(_ORDER)


def _end_or_price(day: int, notice: Notice, history: LoanHistory) -> None:
    """Applies a repayment, a default or a price."""
    if notice.type != "price":
        history.move(day, notice.type, 0)
    if notice.type == "default":
        history.defaulted_by = history.defaulted_by or notice.subject
        history.is_default_reported = True
    if notice.price is not None:
        history.prices.setdefault(day, float(notice.price))
        # A facility's price for its sound loans is not the recovery of one that defaulted alone.
        if history.defaulted_by and notice.subject in (history.defaulted_by, history.loan.name):
            history.recovery = history.recovery or (day, float(notice.price))
