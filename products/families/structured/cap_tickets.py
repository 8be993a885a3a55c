"""Tickets for barrier, periodic and chooser caps."""

from decimal import Decimal

from products.core.fields import Rate
from products.families.caps.tickets import CapTicket
from products.families.structured.legs import BarrierScope, BarrierType, Choices
from products.legs.leg import LegTerms
from products.legs.ticket import Ticket
from products.reference.catalogue import Reference

_OWN_TERMS = ("barrier_rate", "barrier_type", "barrier_scope", "strike_margin", "choices")


class PathCapTicket(CapTicket):
    """A cap whose caplets depend on earlier fixings or choices."""

    def legs(self, reference: Reference) -> list[LegTerms]:
        cap, *premium = super().legs(reference)
        cap |= {"kind": f"structured_{cap['kind'].removesuffix('_cap')}", "formula": cap.pop("option")}
        return [cap | self.given(*_OWN_TERMS), *premium]


class BarrierCapTicket(PathCapTicket):
    """A cap whose caplets are knocked in or out when the index touches a barrier."""

    barrier_rate: Rate
    barrier_type: BarrierType
    barrier_scope: BarrierScope  # which caplets a touch reaches: this, the next, or all that remain


class PeriodicCapTicket(PathCapTicket):
    """A periodic, or ratchet, cap: each strike is the fixing before it plus a margin.

    `rate` is the first caplet's strike. Without it, the first period only sets the strike of the second.
    """

    strike_margin: Rate

    def legs(self, reference: Reference) -> list[LegTerms]:
        if self.rate is not None:
            return super().legs(reference)
        cap, *premium = self.model_copy(update={"rate": Decimal(0)}).legs(reference)
        return [{name: value for name, value in cap.items() if name not in ("rate", "fixes_after")}, *premium]


class ChooserCapTicket(PathCapTicket):
    """A chooser cap: its holder may take only so many of the caplets, and chooses each as its rate is set."""

    choices: Choices  # how many caplets may be taken


TICKETS: dict[str, type[Ticket]] = {
    "barrier_cap": BarrierCapTicket,
    "periodic_cap": PeriodicCapTicket,
    "chooser_cap": ChooserCapTicket,
}
