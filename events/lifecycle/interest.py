"""The lifecycle events of interest legs, other than their resets, and the maturity of a trade."""

from typing import NotRequired, TypedDict

from events.base import Currency, DecimalText, IsoDate
from events.event_type import EventType
from events.lifecycle.base import LifecycleEvent, NotionalStep, ObservedLevel
from events.lifecycle.bonds import BondInterest, ReportedCoupon
from events.lifecycle.loans import LoanMovement
from events.lifecycle.resets import AccruedCoupon


class PathDependentStep(TypedDict):
    """A change of notional that depends on what has been observed."""

    clean_up: NotRequired[bool]
    """True if the notional fell below the clean-up level, and the rest was retired."""
    notional_before: NotRequired[float]
    """The notional until the event, if there was any."""
    notional: float
    """The notional from the event on."""


class IndexAmortisation(ObservedLevel, PathDependentStep):
    """A step of an index amortising swap."""

    retired: float
    """The share of the notional that the swap's table retires at that rate."""


class PoolAmortisation(PathDependentStep):
    """A step of a balance guaranteed swap, which follows its pool's reported balance."""

    pool: str
    """The pool of loans."""
    report_date: IsoDate
    """The date of the balance notice."""
    balance: float
    """The whole pool's balance."""


class UnreportedPoolAmortisation(PathDependentStep):
    """A step of a balance guaranteed swap whose pool reported no balance."""

    pool: str
    """The pool of loans."""
    missing_balance: str
    """The rule that the swap's terms give for that."""


AmortisationResult = NotionalStep | IndexAmortisation | PoolAmortisation | UnreportedPoolAmortisation | LoanMovement


class Amortisation(LifecycleEvent[AmortisationResult]):
    """A leg's notional stepped, or a loan under a swap paid an instalment."""

    TYPE = EventType.AMORTISATION


class CrossRateFixings(TypedDict, total=False):
    """What lies behind an exchange rate that is not itself published."""

    fixings: dict[str, float]
    """For a cross rate, the fixings of the pairs that give it."""


class RebalancingResult(ObservedLevel, CrossRateFixings, NotionalStep):
    """A notional that was set again from an FX fixing, and the principal that moves for it."""

    currency: Currency
    """Of the amount."""
    amount: DecimalText
    """The principal that moves. Positive if we receive it."""
    settlement: str
    """How the amount was set: the leg's own method, or `agreed`."""


class Rebalancing(LifecycleEvent[RebalancingResult]):
    """The notional of a mark-to-market cross-currency swap was reset. It fires when the principal moves."""

    TYPE = EventType.REBALANCING


class StructuredCoupon(AccruedCoupon):
    """The coupon of a structured swap."""

    days_in_range: NotRequired[int]
    """Of a range accrual: the days on which the index was in range."""
    days: NotRequired[int]
    """Of a range accrual: all the days of the period."""
    note: NotRequired[str]
    """The same count, in words."""


class Coupon(LifecycleEvent[StructuredCoupon | BondInterest | ReportedCoupon]):
    """A structured swap's coupon became certain, or the bond under a total return swap paid one."""

    TYPE = EventType.COUPON


class MaturityResult(TypedDict):
    """The end of a trade."""

    last_flow_date: IsoDate
    """The date of its last flow."""


class Maturity(LifecycleEvent[MaturityResult]):
    """A trade paid its last flow. A trade that ends early has none."""

    TYPE = EventType.MATURITY
