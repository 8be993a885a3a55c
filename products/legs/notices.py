"""What an agent, a trustee or a servicer reports about a loan, a pool or a bond."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from products.core.errors import Problem
from products.core.fields import AsWord, Balance, Code, Date, Record
from products.core.notation import plain

# Outside these, a price is hardly per 100.
LOWEST_LIKELY_PRICE = 2
HIGHEST_PRICE = 1000
NoticeType = Literal[
    "balance", "drawdown", "prepayment", "repayment", "price", "default", "coupon", "write_down", "redemption"
]
# The figures that each type needs, and those that it may have.
_FIGURES: dict[NoticeType, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "balance": (("amount",), ()),
    "drawdown": (("amount",), ()),
    "prepayment": (("amount",), ()),
    "repayment": ((), ()),
    "price": (("price",), ()),
    "default": ((), ("price",)),
    "coupon": (("amount",), ()),
    "write_down": (("amount",), ()),
    "redemption": ((), ("amount", "price")),
}


class NoticeKey(Record):
    """What identifies a notice: a subject has at most one of each type on a day."""

    date: Date
    subject: Code  # the facility, loan, pool or bond
    type: Annotated[NoticeType, AsWord]

    @property
    def title(self) -> str:
        return f"the {self.type} of {self.subject} on {self.date}"


class Notice(NoticeKey):
    """A report on a loan, a pool or a bond. It is stored as a determination of its type, named by its date."""

    amount: Balance | None = None  # for the whole loan, pool or issue, whatever part of it a trade holds
    price: Balance | None = None  # clean, per 100

    @model_validator(mode="after")
    def _has_its_figures(self) -> Self:
        needed, optional = _FIGURES[self.type]
        for name in ("amount", "price"):
            if name in needed and getattr(self, name) is None:
                raise ValueError(Problem(f"is required for a {self.type}. Add it.", name))
            if name not in needed + optional and getattr(self, name) is not None:
                raise ValueError(Problem(f"a {self.type} has none. Leave it empty.", name))
        if self.price is not None and self.price > HIGHEST_PRICE:
            raise ValueError(Problem(f"{plain(self.price)} is above {HIGHEST_PRICE:,}. Give it per 100.", "price"))
        return self

    @property
    def figures(self) -> str:
        given = {"amount": self.amount, "price": self.price}
        return " and ".join(f"{name} {plain(value)}" for name, value in given.items() if value is not None)


NOTICE_TYPES = frozenset(_FIGURES)
# Their P&L is that of a credit event. The others stand in for what was projected, as a fixing does.
CREDIT_NOTICES = frozenset(("default", "write_down"))
