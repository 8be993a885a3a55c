"""The ticket of a total return swap on loans."""

from typing import ClassVar

from products.core.errors import RefusedError
from products.core.fields import BusinessDays, Code, Frequency, PositiveAmount, Rate, RollName, StubName
from products.families.loans.legs import PRODUCT, Facilities
from products.families.rates.tickets import ConventionTicket
from products.families.rates.total_return import FundingBase
from products.legs.leg import LegTerms
from products.legs.models import ModelName
from products.legs.ticket import Ticket
from products.reference.catalogue import Reference
from products.reference.credit_fields import Share

_ON_THE_LEG = (
    *("direction", "facility", "loan", "share", "initial_price", "funding_base", "spread", "frequency", "calendar"),
    *("payment_lag", "stub", "roll", "lookback_days", "model"),
)


class LoanReturnTicket(ConventionTicket):
    """A total return swap on one loan, or on every loan of some facilities.

    The convention's floating leg gives the funding. `direction` is that of the loans' return.
    """

    QUOTED: ClassVar[tuple[str, ...]] = ("spread",)

    notional: ClassVar[None] = None  # type: ignore[misc]  # the size is a share of the loans

    facility: Facilities | None = None
    loan: Code | None = None
    share: Share  # of each loan
    initial_price: PositiveAmount | None = None  # clean, per 100; None: each loan's price notice for the start
    funding_base: FundingBase
    spread: Rate  # over the funding index
    frequency: Frequency  # of price resets and of funding
    payment_lag: BusinessDays | None = None
    stub: StubName | None = None
    roll: RollName = None
    lookback_days: BusinessDays | None = None
    model: ModelName | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        convention = reference.convention(self.convention)
        floating = [leg for leg in convention.leg_terms() if "index" in leg]
        if convention.product != "swap" or len(floating) != 1:
            raise RefusedError(
                f"{self.convention} is not a swap with one floating leg. Use one such as USD-SOFR-OIS.",
                field="convention",
            )
        return [floating[0] | self._dates(convention, reference) | self.given(*_ON_THE_LEG) | {"kind": "loan_return"}]


TICKETS: dict[str, type[Ticket]] = {PRODUCT: LoanReturnTicket}
