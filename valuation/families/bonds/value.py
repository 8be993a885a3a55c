"""The flows as if they were certain, and what the chance of the issuer's default changes."""

import numpy as np

from products.core.arrays import Bools, Days, Floats, sum_by
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.families.bonds.bond_price import IssuerCurves
from valuation.families.bonds.cash import Cash
from valuation.market.market import Market
from valuation.pricing.pricer import Flows


def value_of_swaps(cash: Cash, market: Market, flows: list[Flows]) -> Floats:
    """In the legs' own currency. `flows` are those of `cash`."""
    block = cash.schedules.block
    value = np.where(cash.is_faulty, np.nan, 0.0)
    for batch in flows:
        if len(rows := np.flatnonzero(batch.pay > market.day)):
            factors = market.discount_curve(batch.currency, block.collateral).discount(batch.pay[rows])
            value = value + sum_by(batch.leg[rows], batch.amount[rows] * factors, len(block))
    if cash.exposure.any():
        value = value + _default_risk(cash, market, *flows[:3])
    return value


def _default_risk(cash: Cash, market: Market, coupons: Flows, funding: Flows, final: Flows) -> Floats:
    block, end, is_exposed = cash.schedules.block, cash.schedules.end, cash.exposure > 0
    curves = IssuerCurves(market, block)

    def lost(flows: Flows, until: Days, is_certain: Bools) -> Floats:
        rows = np.flatnonzero(is_exposed[flows.leg] & (until > market.day) & ~is_certain)
        chance = np.expm1(curves.survival.log_discount(until[rows]))
        return sum_by(
            flows.leg[rows], flows.amount[rows] * curves.discount.discount(flows.pay[rows]) * chance, len(block)
        )

    change = lost(coupons, np.minimum(coupons.pay, end[coupons.leg]), cash.coupons.is_certain)
    change = change + lost(final, end[final.leg], np.zeros(len(final.leg), dtype=bool))

    periods = cash.funding.periods
    if len(rows := np.flatnonzero(is_exposed[periods.leg] & (periods.end > market.day) & ~cash.funding.is_certain)):
        # Funding is paid up to the day of default, as a credit default swap's premium is.
        start, stop, pay = periods.start[rows], periods.end[rows], periods.pay[rows]
        risky = curves.periods(start, stop, pay).annuity * (DAYS_IN_PREMIUM_YEAR / (stop - start))
        spared = funding.amount[rows] * (risky - curves.discount.discount(pay))
        change = change + sum_by(periods.leg[rows], spared, len(block))

    legs = np.flatnonzero(is_exposed)
    defaults = curves.periods(np.full(len(legs), market.day), end[legs], end[legs]).protection
    payout = (curves.recovery - cash.cost(market)[legs]) * (cash.exposure * block.sign)[legs]
    total: Floats = change + sum_by(legs, payout * defaults, len(block))
    return total
