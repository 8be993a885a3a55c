"""Options on credit default swaps, and basket default swaps, in one row."""

from datetime import date, timedelta
from typing import ClassVar

from products.core.errors import RefusedError
from products.core.fields import Balance, Date, DateOrTenor, Rate
from products.families.credit.tickets import CdsIndexTicket, CdsTicket, credit_convention
from products.families.credit_baskets.legs import Copula, DegreesOfFreedom, NameCount
from products.families.credit_options.legs import OptionSide
from products.legs.ticket import LegTerms, Ticket, date_after, payment, spot_date
from products.reference.catalogue import Reference
from products.reference.credit_fields import Share


class BasketCdsTicket(CdsIndexTicket):
    nth: NameCount | None = None
    defaults_covered: NameCount | None = None
    attachment: Share | None = None
    detachment: Share | None = None
    copula: Copula | None = None
    degrees_of_freedom: DegreesOfFreedom | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        own = self.given("nth", "defaults_covered", "attachment", "detachment", "copula", "degrees_of_freedom")
        if self.degrees_of_freedom:
            own.setdefault("copula", "student_t")
        return [super().legs(reference)[0] | own | {"kind": "credit_basket"}]


class CdsOptionTicket(CdsTicket):
    """`direction` is that of the option. `entity` is a name or an index. A tenor in `end` runs from the expiry."""

    QUOTED: ClassVar[tuple[str, ...]] = ()

    option: OptionSide
    expiry: DateOrTenor
    strike_spread: Rate | None = None  # a heading of `strike` means `rate`
    strike_recovery: Share | None = None
    premium: Balance | None = None  # paid by the buyer
    premium_date: Date | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        convention = credit_convention(self.convention, reference)
        calendar = reference.calendar(self.calendar or convention.calendar)
        expiry = self.expiry
        if not isinstance(expiry, date):
            expiry = spot_date(date_after(self.trade_date, expiry, None, "expiry"), 0, calendar)
        (leg,) = CdsTicket.legs(self.model_copy(update={"trade_date": expiry}), reference)
        if reference.has("credit_indices", self.entity):
            leg["credit_index"] = leg.pop("entity")
        leg |= self.given("option", "strike_spread", "strike_recovery")
        leg |= {"kind": "credit_option", "direction": "receive" if self.direction == "buy" else "pay"}
        leg |= {"expiry": expiry, "step_in": self.trade_date + timedelta(1)}
        if self.premium_date and self.premium is None:
            raise RefusedError("premium: is required with a premium_date. Add it.")
        if not self.premium:
            return [leg]
        received = -self.premium if self.direction == "buy" else self.premium
        due = self.premium_date or spot_date(self.trade_date, convention.spot_lag, calendar)
        return [leg, payment(received, leg["currency"], due, flow="premium")]


TICKETS: dict[str, type[Ticket]] = {"cds_option": CdsOptionTicket, "basket_cds": BasketCdsTicket}
