"""The lifecycle events of options, and of the path that a structured swap has taken."""

from typing import TypedDict

from events.base import Currency, DecimalText, IsoDate
from events.event_type import EventType
from events.lifecycle.base import FixedAmount, LifecycleEvent, ObservedLevel
from events.lifecycle.resets import TermFixings


class Unexercised(TypedDict):
    """What is left of an option."""

    notional: float
    """The notional that has not been exercised."""


class ExerciseDate(LifecycleEvent[Unexercised]):
    """An exercise date other than the last passed, with some of the option left."""

    TYPE = EventType.EXERCISE_DATE


class CashSettledExpiry(ObservedLevel, FixedAmount, TermFixings):
    """The expiry of an FX option that settles itself in cash against a fixing."""

    fx_rate: float
    """The strike."""
    notional: float
    """The option's notional."""


class Expiry(LifecycleEvent[Unexercised | CashSettledExpiry]):
    """An option reached its last exercise date. What was left of it lapsed, or settled in cash."""

    TYPE = EventType.EXPIRY


class _Noted(TypedDict):
    note: str
    """The event, in words."""


class RangeCount(ObservedLevel, _Noted):
    """One observation of a range accrual, and the period's count so far."""

    in_range: bool
    """Whether this fixing was in range."""
    days_in_range: int
    """In the period so far."""
    days_observed: int
    """In the period so far."""
    notional: float
    """The part of the notional that has earned the period's rate so far."""


class RangeObservation(LifecycleEvent[RangeCount]):
    """A fixing that a range accrual watches was published."""

    TYPE = EventType.RANGE_OBSERVATION


class TargetProgress(_Noted):
    """How far the coupons of a target redemption note (TARN) have come."""

    rate: float
    """The total so far, as a share of the notional."""
    currency: Currency
    """Of the amount."""
    amount: DecimalText
    """The total so far, whichever side pays it."""
    notional: float
    """The notional as booked, of which the target is a share."""


class CouponsToDate(LifecycleEvent[TargetProgress]):
    """A TARN's coupon counted towards its target."""

    TYPE = EventType.COUPONS_TO_DATE


class BarrierTouch(_Noted):
    """A fixing that touched a barrier."""

    rate: float
    """The fixing, as a fraction."""


class KnockIn(LifecycleEvent[BarrierTouch]):
    """A fixing touched the barrier that brings a cap or floor to life."""

    TYPE = EventType.KNOCK_IN


class TargetMet(_Noted):
    """The early end of a TARN."""

    ends_on: IsoDate
    """The end of its last period."""


class KnockOut(LifecycleEvent[BarrierTouch | TargetMet]):
    """A fixing touched the barrier that ends a cap or floor, or a TARN met its target."""

    TYPE = EventType.KNOCK_OUT


class NextStrike(_Noted):
    """The strike of a periodic cap's next caplet."""

    rate: float
    """The strike, as a fraction."""


class StrikeSet(LifecycleEvent[NextStrike]):
    """A periodic cap's fixing set the strike of its next caplet."""

    TYPE = EventType.STRIKE


class ChoicesUsed(_Noted):
    """How many of a limited number of caplets have been taken."""

    choices_used: int
    """With this one."""


class CapletChosen(LifecycleEvent[ChoicesUsed]):
    """One of a limited number of caplets was taken."""

    TYPE = EventType.CHOICE
