"""The lifecycle events of total return swaps on bonds."""

from typing import NotRequired, TypedDict, cast

from events.event_type import EventType
from events.lifecycle.base import FixedAmount, LifecycleEvent, NotionalStep
from events.lifecycle.resets import IndexFixings, OvernightFixings, TermFixings


class FixedBondInterest(FixedAmount):
    """A period of a bond's coupon, or of its funding, at a fixed rate."""

    year_fraction: float
    """The period's length."""
    notional: float
    """On which it accrues."""
    rate: float
    """As a fraction, with any spread."""


class TermBondInterest(TermFixings, FixedBondInterest):
    """A period of a bond's coupon, or of its funding, on a term rate."""


class OvernightBondInterest(OvernightFixings, FixedBondInterest):
    """A period of a bond's coupon, or of its funding, on an overnight rate."""


BondInterest = FixedBondInterest | TermBondInterest | OvernightBondInterest


def bond_interest(fixings: IndexFixings | None, interest: FixedBondInterest) -> BondInterest:
    """A period's interest, led by the fixings behind it if its rate floats."""
    return interest if fixings is None else cast(BondInterest, {**fixings, **interest})


class _OfBond(TypedDict):
    bond: str
    """The reference bond."""
    source: str
    """The notice or the date that gave rise to it."""


class ReportedCoupon(_OfBond, FixedAmount):
    """A swap's part of a coupon that a notice reported."""

    issue_amount: float
    """The coupon on the whole issue."""
    issue_size: float
    """The face value of the whole issue."""


class Funding(LifecycleEvent[BondInterest]):
    """A period's funding of a bond fell due."""

    TYPE = EventType.FUNDING


class FaceValueLeaving(_OfBond):
    """Face value that leaves a swap."""

    face_value: float
    """The face value that leaves."""
    issue_amount: NotRequired[float]
    """The amount in the notice, for the whole issue."""
    issue_size: NotRequired[float]
    """The face value of the whole issue. Only with that amount."""


class ExitPrices(TypedDict):
    """The prices, per 100, between which a bond's return is measured."""

    price: float
    """The clean price at which the face value leaves, per 100."""
    initial_price: float
    """The clean price at the swap's start, per 100."""
    initial_accrued: float
    """The accrued coupon that was part of the initial cost, per 100."""


class BondExit(FaceValueLeaving, ExitPrices, NotionalStep, FixedAmount):
    """Face value that leaves a swap at a price. The amount is the price less the initial cost."""


class WriteDown(LifecycleEvent[BondExit]):
    """Part of the bond's face value was written down."""

    TYPE = EventType.WRITE_DOWN


class Redemption(LifecycleEvent[BondExit]):
    """The bond was redeemed, in whole or in part, before the swap's end."""

    TYPE = EventType.REDEMPTION


class FinalPrice(LifecycleEvent[BondExit]):
    """The swap ended, and the bond's final price became known."""

    TYPE = EventType.FINAL_PRICE


class DefaultedFaceValue(FaceValueLeaving, NotionalStep):
    """Face value that has defaulted."""


class BondDefault(LifecycleEvent[DefaultedFaceValue]):
    """The bond defaulted. Funding stops, and nothing is paid until the recovery price is known."""

    TYPE = EventType.BOND_DEFAULT


class BondRecovery(FaceValueLeaving, ExitPrices, FixedAmount):
    """The settlement of defaulted face value. The amount is the recovery price less the initial cost."""


class DefaultSettlement(LifecycleEvent[BondRecovery]):
    """A defaulted bond was settled at its recovery price."""

    TYPE = EventType.DEFAULT_SETTLEMENT
