"""A trade whose only cash in the synthetic week is a fee, so that its payments are known by hand."""

from tests.support.synthetic import swap


def fee_swap(trade_id, fee, fee_date, **changes):
    """A small swap that starts in June. With no fee date, it has no fee."""
    terms = {"trade_date": "2025-03-17", "start": "2025-06-18", "notional": 10_000, "rate": "4%"}
    fees = {"fee": fee, "fee_date": fee_date} if fee_date else {}
    return swap(trade_id, **terms | fees | changes)
