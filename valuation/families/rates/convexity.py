"""What a rate is expected to fix at when it is not paid at the end of its own tenor: in arrears, or in an average."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from marketdata.quotes.volatility import BLACK_CAP_VOLATILITY, CAP_VOLATILITY
from products.core.arrays import Days, Floats, Ints, sum_by
from products.families.rates.floating_legs import FloatingLeg, OvernightLeg, TermIndexLeg
from products.families.rates.term import deposit_dates
from products.reference.catalogue import Reference
from valuation.market.market import Market, Problem
from valuation.numerics.dual import compacted
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.term_rates import TermRates
from valuation.volatility.caplets import caplet_smile
from valuation.volatility.fixing_times import first_fixings
from valuation.volatility.quoting import quoting_for
from valuation.volatility.variance import variances

NO_CONVEXITY = "no_convexity"
# A day's adjustment is quadratic in its date, so these two places in a run of days give the mean of them all.
_GAUSS_POINTS = (0.5 - 0.5 / sqrt(3), 0.5 + 0.5 / sqrt(3))


def _form(terms: dict[str, object]) -> tuple[object, ...]:
    is_daily_mean = terms["kind"] == "overnight" and terms.get("averaging") == "weighted"
    return terms.get("index"), is_daily_mean, terms.get("reset_frequency"), bool(terms.get("fixing_in_arrears"))


def needs_convexity(style: FloatingLeg, reference: Reference) -> bool:
    """A curve that is quoted in such legs has their adjustment in it already."""
    kind = "overnight" if isinstance(style, OvernightLeg) else "term"
    form = _form(style.__dict__ | {"kind": kind})
    if not any(form[1:]):
        return False
    quoted_in = reference.index(style.index).curve_convention
    return not quoted_in or form not in map(_form, reference.convention(quoted_in).leg_terms())


class Convexity:
    def __init__(self, style: FloatingLeg, index_rates: IndexRates, reference: Reference) -> None:
        self._style, self._rates, self._reference, periods = style, index_rates, reference, index_rates.periods
        self._own_model = getattr(style, "model", None) or style.cap_model
        # Interest that compounds until it is paid is as good as paid at its period's end.
        self._paid = periods.pay if style.compounding == "none" else periods.end
        # An agreed rate is known from the beginning.
        self._last = np.minimum(index_rates.last_fixings()[1], index_rates.fixed_on)

    def model(self, market: Market) -> str:
        return market.settings.model_of("cap", self._own_model).model

    def _volatility_curve(self, market: Market) -> str:
        index = self._style.index
        return quoting_for(market, self.model(market), CAP_VOLATILITY + index, BLACK_CAP_VOLATILITY + index).curve

    def open_rows(self, market: Market) -> Ints:
        return np.flatnonzero(self._last > market.day)

    def applies(self, market: Market) -> bool:
        """Curves are fitted without volatilities."""
        if market.trial_of or not len(self.open_rows(market)):
            return False
        return bool(market.quotes(self._volatility_curve(market)))

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        if len(rows := self.open_rows(market)) and not self.applies(market):
            how = (
                "in-arrears" if isinstance(self._style, TermIndexLeg) and self._style.fixing_in_arrears else "averaged"
            )
            message = (
                f"its {how} leg has no convexity adjustment. Load {self._volatility_curve(market)} quotes for one."
            )
            yield from (
                (leg, Problem(NO_CONVEXITY, message)) for leg in np.unique(self._rates.periods.leg[rows]).tolist()
            )

    def _open_fixings(self, market: Market) -> tuple[Ints, Days, Floats]:
        """The period, day and weight of each."""
        if isinstance(self._rates, TermRates):
            period, day, weight = self._rates.weighted_fixings()
            is_open = (day > market.day) & (self._last[period] > market.day)
            return period[is_open], day[is_open], weight[is_open]
        rows = self.open_rows(market)
        last = self._last[rows]
        first = first_fixings(self._style, self._rates.periods.start[rows], last, self._reference)
        begin = np.maximum(first, market.day + 1)
        days = [begin + np.rint((last - begin) * point).astype(np.int64) for point in _GAUSS_POINTS]
        return np.tile(rows, 2), np.concatenate(days), np.tile((last - begin + 1) / (last - first + 1) / 2, 2)

    def adjustments(self, market: Market) -> Floats:
        """To each period's index rate. Each fixing adds its variance times the time by which it is paid early."""
        count, index = len(self._last), self._style.index
        if not self.applies(market):
            return np.zeros(count)
        period, fixing_day, weight = self._open_fixings(market)
        days, position = np.unique(fixing_day, return_inverse=True)
        (start, end), basis = deposit_dates(index, days, self._reference), self._reference.index(index).basis
        if isinstance(self._style, OvernightLeg):
            end = days + 1  # these days stand for all the others, so a weekend after one must not count
        forward = market.projected_fixings(index, days)
        variance = variances(caplet_smile(market, index, self.model(market), forward, days))
        yearly = compacted(variance / (1 + forward * ((end - start) / basis)))
        return sum_by(period, yearly[position] * (weight * (end[position] - self._paid[period]) / basis), count)
