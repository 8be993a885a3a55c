"""The model's prices of the loans in a swap, and the risk of their borrowers."""

from collections.abc import Iterator, Sequence

import numpy as np

from marketdata.quotes.loans import COPULA, CORRELATION
from products.core.arrays import Ints
from valuation.families.loans.holdings import Holding
from valuation.families.loans.joint_default import Losses, losses
from valuation.families.loans.projection import LoanProjection
from valuation.families.loans.swaps import Swaps
from valuation.market.market import Market
from valuation.pricing.pricer import Figure

Loans = Sequence[tuple[Holding, LoanProjection]]


def loan_figures(market: Market, swaps: Swaps, loans: Loans) -> Iterator[Figure]:
    """Amounts are for the share that is held, as the lender sees them. Prices are per 100 of balance."""
    today, legs = np.array([market.day]), swaps.block.legs
    legs = legs[(swaps.end >= market.day) & (swaps.share(legs, np.full(len(legs), market.day)) > 0)]
    share, each = swaps.share(legs, np.full(len(legs), market.day + 1)), np.ones(len(legs))
    if drawn := [(held, loan) for held, loan in loans if held.history.balance(today)[0]]:
        balance = sum(held.history.balance(today) for held, _ in drawn)
        dirty = sum(loan.dirty_value(today) for _, loan in drawn)
        life = sum(loan.balance_days(today, loan.days[-1:]) for _, loan in drawn) / balance / 365
        yield Figure("balance", "value", legs, balance * share)
        yield Figure("loan_value", "value", legs, dirty * share)
        yield Figure(
            "clean_price", "number", legs, 100 * sum(loan.clean_value(today) for _, loan in drawn) / balance * each
        )
        yield Figure("dirty_price", "number", legs, 100 * dirty / balance * each)
        yield Figure("expected_life", "number", legs, life * each)
    yield Figure("proxy_swap_value", "value", legs, sum(loan.proxy_swap_value() for _, loan in loans) * share)
    yield from _losses(market, swaps, drawn, legs)
    for held, loan in drawn:
        yield Figure(
            f"clean_price:{held.name}", "number", legs, 100 * loan.clean_price(today) * each, today.repeat(len(legs))
        )

    periods = swaps.periods.rows(np.isin(swaps.periods.leg, legs) & (swaps.periods.end > market.day))
    value, balance = np.zeros((2, len(periods)))
    for _, loan in loans:
        value += loan.clean_value(periods.end) * loan.survival(periods.end)
        balance += loan.balance(periods.end) * loan.survival(periods.end)
    rows = np.flatnonzero(balance != 0)
    yield Figure("forward_price", "number", periods.leg[rows], 100 * value[rows] / balance[rows], periods.end[rows])


def _losses(market: Market, swaps: Swaps, loans: Loans, legs: Ints) -> Iterator[Figure]:
    """On today's balances, from defaults by the swap's end, or that of the borrower's last loan if sooner."""
    by_borrower: dict[str, list[LoanProjection]] = {}
    for held, loan in loans:
        if borrower := held.facility.terms.borrower:
            by_borrower.setdefault(borrower, []).append(loan)
    if not by_borrower or not len(legs):
        return
    today, (ends, position) = np.array([market.day]), np.unique(swaps.end[legs], return_inverse=True)
    longest = [max(own, key=lambda loan: loan.history.loan.last_day) for own in by_borrower.values()]
    chances = np.array([1 - loan.survival(np.minimum(ends, loan.history.loan.last_day)) for loan in longest])
    amounts = np.concatenate(
        [sum(o.history.balance(today) * (1 - o.recovery) for o in own) for own in by_borrower.values()]
    )
    quotes = market.quotes(COPULA + swaps.block.style.currency) if len(by_borrower) > 1 else {CORRELATION: 0.0}
    found = np.array([losses(by_then, amounts, quotes.get(CORRELATION, np.nan)) for by_then in chances.T])[position]
    share = swaps.share(legs, np.full(len(legs), market.day + 1))
    for name, column in zip(Losses._fields, found.T, strict=True):
        if not name.startswith("chance"):
            yield Figure(name, "value", legs, column * share)
        elif len(by_borrower) > 1 or name == "chance_of_default":
            yield Figure(name, "rate", legs, column)
