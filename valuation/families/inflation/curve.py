"""A price index's future levels, from zero-coupon swap rates.

The log of the index, less its seasons, is linear between the last published month and the date that each quoted swap
reads at its end. The curve stays that of the day of its quotes, since a quote is for a swap with that day's base.
"""

from collections.abc import Sequence

import numpy as np

from marketdata.quotes.inflation import INFLATION, SEASONS
from products.core.arrays import Days, Floats, Ints
from products.core.dates.days import MONTH_OF, NEVER, add_months, day_in_month, iso
from products.core.dates.tenor import parse_tenor
from products.core.errors import RefusedError
from products.families.inflation.conventions import quoted_swap
from products.families.inflation.dates import index_months
from products.reference.series import Series
from valuation.market.market import Market, Problem
from valuation.numerics.finite_differences import differentiated
from valuation.pricing.series import latest
from valuation.volatility.interpolation import column_of

_NEWTON_STEPS = 4  # the equations are so nearly linear that three reach the precision of floats


def missing_months(market: Market, series: Series, days: Sequence[int], of_curve: bool = False) -> Problem:
    others = f" and {len(days) - 1:,} later month{'s' * (len(days) > 2)}" if len(days) > 1 else ""
    use = ", on which the day's quotes are based" * of_curve
    remedy = f"Load {'them' if others else 'it'} with 'swapbook load fixings', then run eod again."
    if latest(market, series)[0] > min(days):
        remedy += " If a month was never published, load the agreed substitute"
        remedy += "." if of_curve else ", or amend the trade's substitute_levels."
    return Problem("missing_fixing", f"no {series.name} fixing for {iso(min(days))[:7]}{others}{use}. {remedy}")


class _Fit:
    """Months are counted from the first that is read."""

    def __init__(self, market: Market, series: Series, quoted_on: int, terms: Ints) -> None:
        spot_lag, style = quoted_swap(series, market.reference)
        spot = market.reference.calendar(style.calendar).add_to_day(quoted_on, spot_lag)
        months, self._weight = index_months(add_months(np.full(len(terms) + 1, spot), np.append(0, terms)), style)
        last_day, self._last_level = latest(market.with_data(day=quoted_on), series)
        base = day_in_month(months[0] + np.arange(1 + (self._weight[0] > 0)), 1)
        base = base[series.published_on(base) <= quoted_on]
        fixings = market.snapshot.fixings(series.name)
        self.used: Days = np.unique(np.append(base, last_day) if last_day else base)
        self.absent: list[int] = base[np.isnan(fixings[base])].tolist()
        if not last_day and not self.absent:
            self.absent = series.published_between(quoted_on - 31, quoted_on)[-1:].tolist()
        self.first = int(min(months[0], MONTH_OF[last_day]) if last_day else months[0])
        self._months, self._last = months - self.first, int(MONTH_OF[last_day]) - self.first
        self._known = fixings[day_in_month(self.first + np.arange(max(self._last + 1, 0)), 1)]
        self._years, self.reach = terms / 12, int(months[-1] + (self._weight[-1] > 0))
        self.key = quoted_on, self.first, self._known.tobytes()

    @property
    def is_ahead(self) -> bool:
        """Whether every quote is of a level that is still to come."""
        return bool(self._months[1] > self._last)

    def _shares(self) -> Floats:
        """By month and quote: how much of the quote's node is in the month. Past the last, the last slope goes on."""
        nodes = np.append(self._last, (self._months + self._weight)[1:])
        months = np.arange(MONTH_OF[NEVER] + 2 - self.first)
        low = np.clip(np.searchsorted(nodes, months) - 1, 0, len(nodes) - 2)
        upper, shares = (months - nodes[low]) / np.diff(nodes)[low], np.zeros((len(months), len(nodes)))
        shares[months, low], shares[months, low + 1] = 1 - upper, upper
        shares[: self._last + 1] = 0
        return shares[:, 1:]

    def levels(self, market: Market, rates: Floats, seasons: Floats) -> Floats:
        shares, weight = self._shares(), np.array([1 - self._weight, self._weight])
        read, month_of_year = np.array([self._months, self._months + 1]), (self.first + np.arange(len(shares))) % 12
        known = np.nan_to_num(self._known, nan=self._last_level)  # no trade is given a month that was due

        def fitted(rates: Floats, seasons: Floats) -> Floats:
            season = np.cumsum(seasons - seasons.mean())[month_of_year]
            flat = self._last_level * np.exp(season - season[self._last])
            flat[: len(known)] = known
            growth = nodes = self._years * np.log1p(rates)
            for _ in range(_NEWTON_STEPS):
                parts = weight * flat[read] * np.exp(shares[read] @ nodes)
                logs, slopes = np.log(parts.sum(0)), ((parts / parts.sum(0))[..., None] * shares[read]).sum(0)
                nodes = nodes - np.linalg.solve(slopes[1:] - slopes[0], logs[1:] - logs[0] - growth)
            levels: Floats = flat * np.exp(shares @ nodes)
            return levels

        return differentiated(market, fitted, [rates, seasons])


def _fit(market: Market, series: Series) -> tuple[_Fit, list[str]] | None:
    """With the quoted tenors in order. Where there can be no curve, the reason goes to the trace."""
    name = INFLATION + series.name
    quotes, found = market.quotes(name), market.snapshot.quotes.get(name)
    tenors = sorted((tenor for tenor in quotes if tenor not in SEASONS), key=lambda tenor: parse_tenor(tenor).months)
    unquoted = [season for season in SEASONS if season not in quotes]
    if found is None or not tenors:
        market.lacks_quotes(f"{name} quotes")
    elif unquoted and (len(unquoted) < len(SEASONS) or not set(found.lost).isdisjoint(SEASONS)):
        market.lacks_quotes(f"{name} quotes of {', '.join(unquoted)}")
    else:
        try:
            fit = _Fit(market, series, found.day, np.array([parse_tenor(tenor).months for tenor in tenors]))
        except RefusedError as error:
            market.lacks("bad_quote", error.problems[0])
            return None
        if fit.absent:
            market.lacks(*missing_months(market, series, fit.absent, of_curve=True))
        elif not fit.is_ahead:
            market.lacks("bad_quote", f"{name} {tenors[0]} ends on a level that is published already. Withdraw it.")
        else:
            return fit, tenors
    return None


def projected_levels(market: Market, series: Series, days: Days) -> Floats:
    name = INFLATION + series.name
    quotes = market.quotes(name)
    if name in market.curves:
        return market.curves[name].discount(days)
    if (found := _fit(market, series)) is None:
        return np.full(len(days), np.nan)
    fit, tenors = found

    def build() -> Floats:
        market.quotes(name)
        seasons = column_of([quotes.get(season, 0.0) for season in SEASONS])
        return fit.levels(market, column_of([quotes[tenor] for tenor in tenors]), seasons)

    levels: Floats = market.built((name, fit.key), build)[np.maximum(MONTH_OF[days] - fit.first, 0)]
    if (lost := market.snapshot.quotes[name].lost) and (is_beyond := MONTH_OF[days] > fit.reach).any():
        market.lacks_quotes(f"{name} quotes of {', '.join(lost)}")
        return np.where(is_beyond, np.nan, levels)
    return levels


def months_under_curve(market: Market, series: Series) -> list[int]:
    """The dates of the fixings that the projection starts from."""
    found = _fit(market, series)
    return found[0].used.tolist() if found else []
