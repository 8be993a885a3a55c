"""How much of each instrument hedges a book: residual risk = the book's risk + (each instrument's risk) * multiples."""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats
from products.core.errors import RefusedError
from reporting.inputs.history import covariance_window
from reporting.options.scenarios import HedgesOptions
from reporting.reports.scenarios.hedge_instruments import HedgeInstruments
from reporting.reports.scenarios.holdings import Holdings
from valuation.scenarios.hedging import RiskMeasure, Shifts, effectiveness, least_squares, linear_programme, matching
from valuation.scenarios.losses import normal_losses
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.returns import deviations
from valuation.scenarios.revaluation import revalue

EFFECTIVENESS = "effectiveness"  # the share of the P&L over large shifts that a hedge removes
_SMALL_MOVE = 0.1  # of a basis point, for an instrument's deltas


class HedgedRisk(NamedTuple):
    subject: str  # a curve or a currency
    measure: str
    bucket: str


class Hedge(NamedTuple):
    multiples: Floats  # of each instrument's ticket; negative for the opposite direction
    risks: list[HedgedRisk]  # effectiveness, where it is measured, is the last
    before: Floats  # by risk
    after: Floats

    @property
    def is_harmful(self) -> bool:
        return self.risks[-1].measure == EFFECTIVENESS and bool(self.after[-1] < 0)


class HedgeSizer:
    """Sizes the instruments against the holdings, in tradable lots."""

    def __init__(self, holdings: Holdings, instruments: HedgeInstruments) -> None:
        self._holdings = holdings
        self._instruments = instruments
        self._quoted = holdings.quoted
        self._shifts = Shifts(holdings.quoted, holdings.needed, holdings.market)

    def size(self, options: HedgesOptions) -> Hedge:
        match options.method:
            case "delta":
                return self._delta_hedge()
            case "minimum_var":
                return self._minimum_variance_hedge(options)
            case "options":
                return self._option_hedge(options.objective)
        return self._parallel_hedge(options.method)

    def _delta_hedge(self) -> Hedge:
        """Least squares of the residual deltas to each quote."""
        book, instruments = self._deltas()
        multiples = self._instruments.rounded(least_squares(book, instruments))
        risks = [HedgedRisk(curve, "delta", tenor) for curve, tenor in self._quoted.factors]
        return Hedge(multiples, risks, book, book + instruments @ multiples)

    def _minimum_variance_hedge(self, options: HedgesOptions) -> Hedge:
        """Least squares of the residual daily P&L, by deltas, over a window of history."""
        history = covariance_window(self._holdings.history, options.window)
        moves = self._quoted.first_order_changes(history.returns) / self._quoted.units
        book, instruments = (moves @ deltas for deltas in self._deltas())
        multiples = self._instruments.rounded(least_squares(book, instruments))
        before_and_after = np.column_stack([book, book + instruments @ multiples])
        var = normal_losses(deviations(before_and_after), options.confidence).var
        how_measured = f"{options.confidence * 100:g}% over 1 day, normal, on {len(history):,} daily moves"
        return Hedge(multiples, [HedgedRisk("all", "delta_var", how_measured)], var[:1], var[1:])

    def _parallel_hedge(self, method: str) -> Hedge:
        """Matches each currency's parallel delta, and its gamma or its rotation."""
        risks, book, instruments = self._measured(list(self._shifts.parallel([method])))
        multiples = self._instruments.rounded(matching(book, instruments))
        return Hedge(multiples, risks, book, book + instruments @ multiples)

    def _option_hedge(self, objective: str) -> Hedge:
        """A linear programme on delta, gamma and vega in bands of maturity, which is then tried on large shifts."""
        risks, book, instruments = self._measured(list(self._shifts.banded()))
        # Deltas, gammas and vegas are made comparable by the book's own average of each.
        measures = np.array([risk.measure for risk in risks])
        scale = np.array([np.abs(book[measures == measure]).mean() or 1.0 for measure in measures])
        multiples = self._instruments.rounded(linear_programme(book / scale, instruments / scale[:, None], objective))
        changes = self._shifts.grid()
        unhedged = self._book_pnl(changes)
        share = effectiveness(unhedged, unhedged + self._instrument_pnl(changes) @ multiples)
        risks.append(HedgedRisk("all", EFFECTIVENESS, f"{len(changes)} shifts of rates and volatilities"))
        return Hedge(multiples, risks, np.append(book, 0.0), np.append(book + instruments @ multiples, share))

    def _book_pnl(self, changes: Floats) -> Floats:
        pnl: Floats = self._holdings.revalued_pnl(Scenarios(self._quoted, changes)).sum(axis=0)
        return pnl

    def _instrument_pnl(self, changes: Floats) -> Floats:
        """By scenario and instrument."""
        portfolio = self._instruments.portfolio
        scenarios = Scenarios(self._quoted, changes)
        each_alone = np.arange(len(portfolio))
        pnl, failed = revalue(portfolio, self._holdings.market, scenarios, each_alone, self._holdings.base)
        if failed:
            raise RefusedError("an instrument cannot be valued once its quotes move. Give others with `instruments`.")
        return pnl.T

    def _deltas(self) -> tuple[Floats, Floats]:
        """By quote, for a move of one unit: the book's as stored, and each instrument's by central differences."""
        is_read = np.array([curve in self._instruments.curves for curve, _ in self._quoted.factors])
        moves = np.diag(self._quoted.units * _SMALL_MOVE)[is_read]
        up, down = np.split(self._instrument_pnl(np.concatenate([moves, -moves])), 2)
        instruments = np.zeros((len(is_read), up.shape[1]))
        instruments[is_read] = (up - down) / (2 * _SMALL_MOVE)
        return self._holdings.total_deltas * self._quoted.units, instruments

    def _measured(self, measures: list[RiskMeasure]) -> tuple[list[HedgedRisk], Floats, Floats]:
        """The risks, with the book's and each instrument's amount of them. Each is a weighted sum of revaluations."""
        if not measures:
            raise RefusedError("these trades have no interest rate risk to hedge. Use `method='delta'`.")
        changes = np.concatenate([measure.changes for measure in measures])
        weights = np.zeros((len(measures), len(changes)))
        first = 0
        for row, measure in enumerate(measures):
            stop = first + len(measure.weights)
            weights[row, first:stop] = measure.weights
            first = stop
        risks = [HedgedRisk(measure.subject, measure.kind, measure.band) for measure in measures]
        return risks, weights @ self._book_pnl(changes), weights @ self._instrument_pnl(changes)
