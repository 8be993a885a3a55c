"""The models of instructions and rulings, from which commands, routes and forms are made. They import no store."""

from booking.instructions import INSTRUCTIONS_BY_OPERATION, Amendment, Instruction, Reversal
from products.core.operations import Argument, Operation
from products.families.credit.determinations import RULINGS_BY_OPERATION, Auction, CreditEvent, Ruling

__all__ = [
    "INSTRUCTIONS_BY_OPERATION",
    "RULINGS_BY_OPERATION",
    "Amendment",
    "Argument",
    "Auction",
    "CreditEvent",
    "Instruction",
    "Operation",
    "Reversal",
    "Ruling",
]
