"""Building the flows of trades before their terms are committed, so that no close ever meets terms it cannot price."""

import re
from collections.abc import Iterable

import numpy as np

from lifecycle.markets import Markets
from persistence.trade_queries import Styles, versions_since
from persistence.unit_of_work import UnitOfWork
from products.dates.days import BEGINNING
from products.dates.schedule import NO_DATE
from products.differences import Difference
from products.errors import RefusedError
from products.portfolio import Portfolio
from valuation.portfolio_pricer import PortfolioPricer

_DATELESS = re.compile(r"counterparty|book|uti|their_id|legs\.\d+\.(rate|spread)(_steps\..*)?")


def keeps_dates(changes: Iterable[Difference]) -> bool:
    """Such a version has the periods of the one before it, which has been tried out."""
    return all(_DATELESS.fullmatch(change.field) for change in changes)


def try_out_new_versions(work: UnitOfWork) -> None:
    market, problems = Markets(work).on(BEGINNING + 400), []
    for versions in versions_since(work, work.began_at):
        portfolio = Portfolio(versions, Styles(work))
        pricer = PortfolioPricer(portfolio, work.reference, BEGINNING)
        is_empty = (pricer.last_days(market) == NO_DATE) & ~pricer.ends_early(market)
        problems += [
            f"{versions[row].trade_id}: has no flows once its dates are moved to business days. Check start and end."
            for row in np.flatnonzero(is_empty).tolist()
            if versions[row].points
        ]
    if problems:
        raise RefusedError(*problems)
