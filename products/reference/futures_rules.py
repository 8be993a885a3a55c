"""An exchange's rules for an interest rate future, as part of the definition of its series of prices."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from products.core.fields import AsWord, Code, Decimals, Number, PositiveNumber, Record
from products.core.notation import plain


def futures_price(price: Decimal) -> Decimal:
    if not 50 <= price <= 110:
        raise ValueError(f"{plain(price)} is not a futures price. Give 100 less the rate in percent, like 95.75.")
    return price


FuturesPrice = Annotated[Number, AfterValidator(futures_price)]


class ContractRules(Record):
    """The contract specification of an interest rate future, whose final price is 100 less a rate in percent."""

    index: Code
    # Compounded over three months from a third Wednesday, averaged over a month, or a term rate's one fixing.
    method: Annotated[Literal["compounded", "averaged", "fixing"], AsWord]
    point_value: Annotated[PositiveNumber, Field(le=10**6)]  # of one contract, for a move of 1.00 in its price
    price_decimals: Decimals  # of the final rate, in percent
    half: Annotated[Literal["up", "down"], AsWord] = "up"  # where a final rate goes that lies half way
    factor_decimals: Decimals | None = None  # of each day's growth factor; None: it is not rounded
