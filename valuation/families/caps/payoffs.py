"""What each period of a cap, floor or collar pays, as a rate."""

import numpy as np

from events.lifecycle.resets import OptionletTerms
from products.core.arrays import Floats, Ints, sum_by
from products.families.caps.legs import CapLeg
from products.families.rates.periods import Periods
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.period_options import PeriodOptions, intrinsic, rows_of, stepped
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.index_rates import IndexRates
from valuation.volatility.smile import Smile


class OptionletPayoffs(Coupons):
    """The payoff stands where a floating leg has its index rate. Until it is fixed, it is an expectation."""

    index_rates: IndexRates
    options: PeriodOptions

    def __init__(self, block: LegBlock[CapLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self.options = PeriodOptions(block.style, self.index_rates, block.style.model, reference)
        self.side = -1.0 if block.style.option == "floor" else 1.0
        self.strike = stepped(block, "rate", self.index_rates)
        self.floor = stepped(block, "floor_rate", self.index_rates) if block.style.option == "collar" else None
        self.payout = block.values("payout")[periods.leg]  # of a digital; NaN for any other

    def _at(self, rates: Floats, rows: Ints) -> Floats:
        """The payoffs of those periods if the index fixes at `rates`."""
        payoff = intrinsic(rates, self.strike[rows], self.side)
        payout = self.payout[rows]
        if self.floor is not None:
            return payoff - intrinsic(rates, self.floor[rows], -1.0)
        return np.where(np.isnan(payout), payoff, np.sign(payoff) * payout)

    def _expected(self, smile: Smile, rows: Ints) -> Floats:
        strike = self.strike[rows]
        payout = self.payout[rows]
        is_digital = ~np.isnan(payout)
        if is_digital.all():
            return smile.digitals(strike, self.side) * payout
        expected = smile.values(strike, self.side)
        if is_digital.any():
            expected = np.where(is_digital, smile.digitals(strike, self.side) * payout, expected)
        return expected if self.floor is None else expected - smile.values(self.floor[rows], -1.0)

    def floating(self, market: Market) -> Floats:
        rates = self.expected_rates(market)
        payoffs = np.zeros(len(self.periods))
        fixed = np.flatnonzero(self.fixed_on <= market.day)
        payoffs[fixed] = np.round(self._at(value_of(rates)[fixed], fixed), EXACT_DECIMALS) + 0.0
        # An overnight rate's last fixing is published a day after it is made.
        unpublished = np.flatnonzero((self.fixed_on > market.day) & (self.options.last_fixing <= market.day))
        if len(unpublished):
            payoffs = payoffs + sum_by(unpublished, self._at(rates[unpublished], unpublished), len(payoffs))
        rows = self.options.open_rows(market)
        if len(rows):
            expected = self._expected(self.options.smile(market, rates, rows), rows)
            payoffs = payoffs + sum_by(rows, expected, len(payoffs))
        return payoffs

    def floating_so_far(self, market: Market, rows: Ints) -> Floats:
        return self._at(self.index_rates.rates_so_far(market, rows), rows)

    def terms(self, market: Market, rows: Ints) -> list[OptionletTerms]:
        """`rate` is the index's, so that a corrected fixing shows even where nothing is paid."""
        columns = {
            "rate": np.round(self.index_rates.rates(market), EXACT_DECIMALS),
            "strike": self.strike,
            "floor_rate": self.floor,
            "payout": self.payout,
            "payoff_rate": self.floating(market),
        }
        return rows_of(OptionletTerms, columns, rows)
