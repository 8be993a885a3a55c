"""The worked examples of value at risk in Flavell, Swaps and Other Derivatives, 2nd ed., chapter 13."""

import numpy as np
import pytest
from scipy.stats import chi2, genpareto

from marketdata.snapshot import Quotes, Snapshot
from products.core.dates.days import day_of
from tests.families.rates.textbook import SPOT, TEXTBOOK, Case
from tests.families.rates.valuing import leg, pricer
from valuation.portfolio.markets import market_from
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket
from valuation.scenarios.losses import Tail, fitted_tail, kupiec, normal_losses, tail_weights, weighted_losses
from valuation.scenarios.moves import ScenarioQuotes, Scenarios
from valuation.scenarios.returns import age_weights, deviations, volatility_scaled
from valuation.scenarios.revaluation import revalue

DAY, LENT = day_of(SPOT), 10**8


class Loan:
    """What the borrower will repay, on a curve of one quote. The loan itself was paid out today."""

    def __init__(self, rate, quotes, base):
        quoted = {name: Quotes(DAY, values) for name, values in ({"CASH": {"1Y": rate}} | quotes).items()}
        self.market, self.base = market_from(Snapshot(DAY, quoted), TEXTBOOK), base
        terms = leg("fixed", SPOT, "2009-02-06", rate="2.9%", notional=LENT, calendar="WEEKENDS", final_exchange=True)
        self.pricer = pricer(terms, reference=TEXTBOOK, after=DAY)
        self.quoted, dual = ScenarioQuotes.of(self.market, list(quoted)), QuoteMarket.over(self.market)
        self.pv = self.pricer.present_values(self.market)
        self.deltas = close_deltas(self.pricer, dual, base, self.pv).delta / self.quoted.units

    def revalued(self, changes):
        scenarios = Scenarios(self.quoted, np.array(changes))
        return revalue(self.pricer.portfolio, self.market, scenarios, np.zeros(1, dtype=int), self.base).pnl[0]

    def var(self, log_returns):
        """The book moves rates in proportion too."""
        pnl = log_returns * self.quoted.levels @ self.deltas
        return normal_losses(deviations(pnl[:, None]), 0.95).var[0]


def test_a_loans_pv01_shocked_pnl_and_delta_var(shared):
    case = Case(shared, "structured_and_risk", "loan_pv01_and_delta_var")
    given = case.inputs
    loan = Loan(rate := given["market_rate"], {}, "USD")
    pv01, *shocked = loan.revalued([[1e-4], *(rate * np.expm1([[shock] for shock in given["log_rate_shocks"]]))])
    repayment = sum(flows.amount.sum() for _, flows in loan.pricer.flows(loan.market))

    case.check(repayment=repayment)
    case.check(pv=loan.pv[0] - LENT, pv01=pv01, analytic_delta=loan.deltas[0], shock_pnl=shocked)
    case.check(var_95=loan.var(np.array([[1], [-1]]) * given["daily_vol"]))


def test_the_same_loan_in_rand_combines_two_factors(shared):
    case = Case(shared, "structured_and_risk", "two_factor_delta_var")
    given = case.inputs
    loan = Loan(given["market_rate"], {"USDZAR": {"spot": (spot := given["spot_zar_per_usd"])}}, "ZAR")
    correlation = np.array([[1, given["correlation"]], [given["correlation"], 1]])
    returns = np.sqrt(2) * np.linalg.cholesky(correlation).T * [given["rate_daily_vol"], given["fx_daily_vol"]]

    case.check(pv_zar=(loan.pv[0] - LENT) * spot, pv01_zar=loan.revalued([[1e-4, 0]])[0])
    case.check(var_rate=-loan.var(returns * [1, 0]), var_fx=loan.var(returns * [0, 1]), var_total=loan.var(returns))


@pytest.mark.parametrize("law", ["exponential", "pareto"])
def test_var_and_shortfall_from_a_fitted_tail(shared, law):
    case = Case(shared, "structured_and_risk", "tail_var_and_shortfall")
    given, shape = case.inputs, case.inputs["chi"] * (law == "pareto")
    tail = Tail(*np.array([given["threshold"], given["beta"], shape]), given["exceedances"] / given["observations"])

    var, shortfall = zip(*map(tail.losses, given["confidence"]), strict=True)

    case.check(**{f"{law}_var": var, f"{law}_es": shortfall})


def test_the_pareto_fit_agrees_with_scipy():
    draws = np.random.default_rng(3)
    pnl = np.stack([draws.standard_t(3, 2000), draws.standard_normal(2000)])

    tail = fitted_tail(pnl, "pareto")

    for row, losses in enumerate(np.sort(-pnl, axis=1)):
        shape, _, scale = genpareto.fit(losses[-200:] - losses[-201], floc=0)
        assert (tail.shape[row], tail.scale[row]) == pytest.approx((shape, scale), abs=5e-4)


def test_quantile_rules_and_age_weights():
    pnl = np.array([[-10.0, 5, -30, -20]])
    chances = age_weights(4, 0.5)

    def losses(confidence, rule):
        return np.ravel(weighted_losses(pnl, tail_weights(pnl, chances, confidence, rule))).tolist()

    assert chances * 15 == pytest.approx([1, 2, 4, 8])
    assert losses(0.6, "rank") == pytest.approx([20, (30 * 4 + 20 * 2) / 6])
    assert losses(0.6, "interpolated")[0] == pytest.approx(27.5)
    further = [losses(confidence, "interpolated")[0] for confidence in np.arange(0.6005, 1, 0.001)]
    assert losses(0.6, "interpolated")[1] == pytest.approx(np.mean(further), rel=1e-5)
    ranks = -np.arange(1.0, 501)[None]
    assert weighted_losses(ranks, tail_weights(ranks, np.full(500, 0.002), 0.95, "rank")).var == [476]  # 25th worst


def test_a_calm_past_is_scaled_up_to_todays_volatility():
    returns = np.repeat([[1.0], [3.0]], 300, axis=0)

    assert volatility_scaled(returns, 0.94)[[299, 599], 0] == pytest.approx([3, 3], rel=1e-6)


def test_kupiec_accepts_one_to_six_exceptions_in_a_year_at_99_percent():
    results = [kupiec(count, 255, 0.99) for count in range(10)]

    assert [count for count, (_, chance) in enumerate(results) if chance > 0.05] == [1, 2, 3, 4, 5, 6]
    assert [chance for _, chance in results] == pytest.approx([chi2.sf(ratio, 1) for ratio, _ in results])
