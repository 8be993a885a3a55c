"""What a book's profile needs: the curves and currencies that must move, and the dates to look at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marketdata.quotes.credit import entity_of
from products.core.arrays import Days
from products.core.dates.days import add_months
from products.legs.portfolio import Portfolio
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

_FIRST_DAYS = 14
_MONTHS = np.array([1, 3, 6, 9, 12, 18, *(12 * years for years in (*range(2, 11), 12, *range(15, 101, 5)))])
_LARGE_PAYMENTS = 3
_LARGE_SHARE = 0.25  # of its trade's notional: an exchange of principal, and no coupon


class Survey(NamedTuple):
    quotes: set[str]  # the names of those that are read
    currencies: set[str]
    baskets: list[frozenset[str]]  # credit curves that are read together
    last_days: Days  # by trade, with the swap that an option may bring
    exchanges: dict[int, float]  # by day: the principal that is paid, in base currency


def survey(portfolio: Portfolio, market: Market, base: str) -> Survey:
    pricer = PortfolioPricer(portfolio, market.reference, market.day)
    traces, notional = pricer.value(market).traces, pricer.outstanding(market)
    read = [{name for name, quotes in trace.quotes.items() if quotes} for trace in traces]
    currencies = {code for legs in pricer.pricers for code in (legs.block.currency, legs.style.currency)}
    exchanges: dict[int, float] = {}
    for legs, flows in pricer.flows(market):
        sizes = np.abs(flows.amount)
        if flows.notional is None and (is_large := sizes > _LARGE_SHARE * notional[legs.block.trade[flows.leg]]).any():
            days, position = np.unique(flows.pay[is_large], return_inverse=True)
            totals = np.nan_to_num(np.bincount(position, sizes[is_large]) * spot_rate(market, flows.currency, base))
            for day, total in zip(days.tolist(), totals.tolist(), strict=True):
                exchanges[day] = exchanges.get(day, 0.0) + total
    baskets = [frozenset(filter(entity_of, names)) for names in read]
    last_days = pricer.last_days(market)
    for rights in pricer.rights:
        for legs, right in rights.underlying.pricers if rights.style.settlement == "physical" else ():
            is_held = last_days[trades := rights.block.trade[right]] > market.day
            np.maximum.at(last_days, trades[is_held], legs.last_day(market)[is_held])
    return Survey(set().union(*read), currencies, baskets, last_days, exchanges)


def profile_days(today: int, surveys: Sequence[Survey], every: int | None) -> Days:
    """Up to the eve of the book's last day. Exposure peaks before principal is exchanged, and steps when it is."""
    last = max((int(found.last_days.max(initial=today)) for found in surveys), default=today)
    if every:
        days = np.arange(today + every, last, every)
    else:
        totals: dict[int, float] = {}
        for day, total in (item for found in surveys for item in found.exchanges.items()):
            totals[day] = totals.get(day, 0.0) + total
        largest = np.array(sorted(totals, key=lambda day: (-totals[day], day))[:_LARGE_PAYMENTS], dtype=np.int64)
        months = _MONTHS[today + 28 * _MONTHS < last]
        regular = add_months(np.full(len(months), today), months) if len(months) else months
        days = np.concatenate([[today + _FIRST_DAYS], regular, largest - 1, largest])
    days = np.unique(np.append(days, last - 1))
    chosen: Days = days[(days > today) & (days < last)]
    return chosen
