"""Forward valuation: what flows leave in a bank account, where borrowing costs more than a deposit earns.

    next balance = balance * (1 + (forward rate + spread) * year fraction) + next flow

The last balance is discounted to today. See Flavell, *Swaps and Other Derivatives*.
"""

from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats, is_first, sum_by
from valuation.market.curve import Curve
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

_HALF_A_CENT = 0.005


def funded_balances(
    pay: Days, amounts: Floats, curve: Curve, basis: int, deposit_spread: float = 0.0, borrowing_spread: float = 0.0
) -> tuple[Days, Floats]:
    """Each payment day and the balance after it. A balance rolls to the next at the forward rate plus its spread."""
    days, position = np.unique(pay, return_inverse=True)
    balances = sum_by(position, amounts, len(days))
    forwards = curve.forward(days[:-1], days[1:], basis)
    fractions = np.diff(days) / basis
    for row, (forward, fraction) in enumerate(zip(forwards, fractions, strict=True)):
        spread = deposit_spread if balances[row] > 0 else borrowing_spread
        balances[row + 1] += balances[row] * (1 + (forward + spread) * fraction)
    return days, balances


@dataclass(frozen=True)
class Funding:
    """Spreads over the rate that discounts a trade: on a balance above zero, and on one below."""

    deposit_spread: float  # a year, as a fraction; usually negative
    borrowing_spread: float

    def final_balances(self, pricer: PortfolioPricer, market: Market) -> tuple[Floats, Floats]:
        """Each trade's balance after its last flow, and that discounted to the market's day.

        They are NaN unless the trade's PV is just its discounted flows in its own currency.
        """
        balance, value, discounted = np.zeros((3, len(pricer)))
        curves: dict[int, tuple[Curve, int]] = {}
        parts = [(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))]
        for legs, flows in pricer.flows(market):
            block = legs.block
            to_come = flows.pay > market.day
            trade = block.trade[flows.leg[to_come]]
            if not len(trade):
                continue
            overnight = market.reference.index(market.reference.currency(block.currency).discount_curve)
            curve = market.discount_curve(block.currency, block.collateral)
            curves |= dict.fromkeys(trade.tolist(), (curve, overnight.basis))
            amount = flows.amount[to_come] * (1 if flows.currency == block.currency else np.nan)
            discounted += sum_by(trade, amount * curve.discount(flows.pay[to_come]), len(pricer))
            parts.append((trade, flows.pay[to_come], amount))
        trade, pay, amount = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(trade, kind="stable")
        for rows in np.split(order, np.flatnonzero(is_first(trade[order])))[1:]:
            row = int(trade[rows[0]])
            curve, basis = curves[row]
            spreads = self.deposit_spread, self.borrowing_spread
            days, balances = funded_balances(pay[rows], amount[rows], curve, basis, *spreads)
            balance[row] = balances[-1]
            value[row] = balances[-1] * curve.discount(days[-1:])[0]
        is_just_flows = np.isclose(discounted, pricer.value(market).pv, rtol=1e-9, atol=_HALF_A_CENT)
        return np.where(is_just_flows, balance, np.nan), np.where(is_just_flows, value, np.nan)

    def present_values(self, pricer: PortfolioPricer, market: Market) -> Floats:
        return self.final_balances(pricer, market)[1]
