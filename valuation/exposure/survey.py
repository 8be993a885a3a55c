"""What a book's exposure profile needs: the curves and currencies that must move, and the dates to look at."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days
from products.core.dates.days import add_months
from products.portfolio import Portfolio
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

_FIRST_DAYS = 14
_YEARS = (*range(2, 11), 12, *range(15, 101, 5))
_MONTHS = np.array([1, 3, 6, 9, 12, 18, *(12 * years for years in _YEARS)])
_LARGE_PAYMENTS = 3
_LARGE_SHARE = 0.25  # of its trade's notional: an exchange of principal, and no coupon


class Survey(NamedTuple):
    """What valuing some trades today shows of them."""

    quotes: set[str]  # the names of the quoted curves that are read
    currencies: set[str]
    read_together: list[frozenset[str]]  # the quoted curves of each block of legs
    last_days: Days  # by trade, with the swap that an option may deliver
    exchanges: dict[int, float]  # by day: the principal that is paid, in base currency


def survey(portfolio: Portfolio, market: Market, base: str) -> Survey:
    pricer = PortfolioPricer(portfolio, market.reference, market.day)
    traces = pricer.value(market).traces
    read = [frozenset(name for name, quotes in trace.quotes.items() if quotes) for trace in traces]
    currencies = {code for legs in pricer.pricers for code in (legs.block.currency, legs.style.currency)}
    exchanges = _principal_exchanges(pricer, market, base)
    return Survey(set[str]().union(*read), currencies, read, _last_days(pricer, market), exchanges)


def _principal_exchanges(pricer: PortfolioPricer, market: Market, base: str) -> dict[int, float]:
    notional = pricer.outstanding(market)
    exchanges: dict[int, float] = defaultdict(float)
    for legs, flows in pricer.flows(market):
        if flows.notional is not None:  # interest
            continue
        sizes = np.abs(flows.amount)
        is_large = sizes > _LARGE_SHARE * notional[legs.block.trade[flows.leg]]
        if is_large.any():
            days, position = np.unique(flows.pay[is_large], return_inverse=True)
            totals = np.nan_to_num(np.bincount(position, sizes[is_large]) * spot_rate(market, flows.currency, base))
            for day, total in zip(days.tolist(), totals.tolist(), strict=True):
                exchanges[day] += total
    return dict(exchanges)


def _last_days(pricer: PortfolioPricer, market: Market) -> Days:
    last_days = pricer.last_days(market)
    for legs in pricer.pricers:
        trades = legs.block.trade
        is_live = last_days[trades] > market.day
        np.maximum.at(last_days, trades[is_live], legs.last_delivered_day(market)[is_live])
    return last_days


def profile_days(today: int, surveys: Sequence[Survey], every: int | None) -> Days:
    """The dates of a profile, up to the eve of the book's last day. `every` is a step in days."""
    last = max((int(part.last_days.max(initial=today)) for part in surveys), default=today)
    days = np.arange(today + every, last, every) if every else _usual_days(today, last, surveys)
    days = np.unique(np.append(days, last - 1))
    chosen: Days = days[(days > today) & (days < last)]
    return chosen


def _usual_days(today: int, last: int, surveys: Sequence[Survey]) -> Days:
    """Exposure peaks before principal is exchanged, and steps when it is, so the largest exchanges add two each."""
    totals: dict[int, float] = defaultdict(float)
    for part in surveys:
        for day, total in part.exchanges.items():
            totals[day] += total
    largest = np.array(sorted(totals, key=lambda day: (-totals[day], day))[:_LARGE_PAYMENTS], dtype=np.int64)
    months = _MONTHS[today + 28 * _MONTHS < last]
    regular = add_months(np.full(len(months), today), months) if len(months) else months
    return np.concatenate([[today + _FIRST_DAYS], regular, largest - 1, largest])
