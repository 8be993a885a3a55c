"""Checks on credit quotes as they are loaded."""

from collections.abc import Sequence

from marketdata.quote_files import Quote
from persistence.unit_of_work import UnitOfWork


def check_credit_quotes(work: UnitOfWork, quotes: Sequence[Quote]) -> None:
    """`work` already holds the quotes. A refusal rolls them back."""
