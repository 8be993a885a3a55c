"""The definition of a published series: anything that has fixings and is neither a rate index nor an FX pair."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from products.core.errors import Problem
from products.core.fields import AsWord, Code, Record, TenorText
from products.reference.futures_rules import ContractRules

SeriesKind = Literal["equity", "commodity", "future", "price_index", "survival", "rate"]
_USUALLY_MONTHLY = ("price_index", "survival")


class SeriesDefinition(Record):
    """What a series measures, and when its values are published."""

    kind: Annotated[SeriesKind, AsWord]
    currency: Code
    calendar: Code | None = None  # the days on which it is published; None: the currency's
    frequency: Annotated[Literal["daily", "monthly"], AsWord] | None = None  # None: as is usual for its kind
    # Until a value must be there: business days after its date, or for a monthly one, days after the month's end.
    publication_lag: Annotated[int, Field(ge=0, le=730)] = 0
    aliases: Annotated[tuple[Code, ...], Field(max_length=20)] = ()  # its names in other people's files
    tenor: TenorText | None = None  # of the swap or bond whose rate it is
    convention: Code | None = None  # of that swap, or of those in which a price index is quoted
    contract: ContractRules | None = None  # of an interest rate future that can be booked

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind != "rate" and (self.tenor or (self.convention and self.kind != "price_index")):
            raise ValueError("only a rate has a tenor, and only a rate or a price_index has a convention. Remove them.")
        if self.contract and (self.kind != "future" or self.publication_lag):
            raise ValueError(Problem("is for a series of kind future, with no publication_lag.", "contract"))
        if self.kind in ("equity", "future") and self.is_monthly:
            raise ValueError(Problem(f"a series of kind {self.kind} is daily. Remove it.", "frequency"))
        return self

    @property
    def is_monthly(self) -> bool:
        return self.frequency == "monthly" if self.frequency else self.kind in _USUALLY_MONTHLY
