from itertools import product

import numpy as np
import pytest
from scipy import stats

from products.core.dates.days import day_of
from products.core.errors import RefusedError
from tests.risk.books import deltas_of
from tests.support.credit import market_on, pricer_of
from tests.support.credit_pools import TODAY, bankruptcy, basket, names, pool, pv, tranche
from valuation.families.credit_baskets.recursion import capped
from valuation.market.quote_moves import Factor, with_quotes_moved

# Hull and White, "Valuation of a CDO and an nth to default CDS without Monte Carlo simulation" (2004), as quoted in
# QuantLib's tests: basis points for five years, with hazard rates of 1%, recoveries of 40% and rates of 5%.
# The tables are further from their own assumptions than rounding explains. So the model is held to a separate working
# of those assumptions, and the bounds on the tables are no test of accuracy: they record that working's measured gap.
NTH_OF_TEN = {
    0.0: (603, 98, 12, 1, 0, 0, 0, 0, 0, 0),
    0.3: (440, 139, 53, 21, 8, 3, 1, 0, 0, 0),
    0.6: (293, 137, 79, 49, 31, 19, 12, 7, 3, 1),
}
TRANCHES_OF_A_HUNDRED = {0.1: (2279, 450, 89, 1), 0.3: (1487, 472, 203, 7)}
# Our five years have a leap day, and quarters of unequal length. The second bound is for spreads of next to nothing.
CALENDAR = {"rel": 2e-3, "abs": 0.01}
HAZARDS, RECOVERIES = [0.01, 0.02, 0.03, 0.05, 0.08, 0.015], [0.4, 0.2, 0.55, 0.1, 0.35, 0.6]


def par_spreads(market, tickets):
    """In basis points, for a year of 365 days."""
    free, paying = (pv(market, *(ticket | {"rate": rate} for ticket in tickets)) for rate in ("0", "1bp"))
    return free / (free - paying) * 365 / 360


def on_the_tables_terms(correlation, gone, payout):
    """The spread of a layer of which `gone[k]` is taken by k defaults. It shares no code with the model.

    Defaults are a mixture of binomials, and happen in the middle of 20 equal quarters.
    """
    times, factor, count = np.arange(21) / 4, np.linspace(-7, 7, 71), len(gone) - 1
    threshold = stats.norm.ppf(-np.expm1(-0.01 * times))[:, None]
    given = stats.norm.cdf((threshold - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))
    weights, counts = stats.norm.pdf(factor), np.flatnonzero(gone < 1)
    likelihood = stats.binom.pmf(counts[:, None, None], count, given.clip(1e-100)) @ weights / weights.sum()
    left = (1 - gone[counts]) @ likelihood
    taken = -np.diff(left) @ np.exp(-0.05 * (times[1:] - 1 / 8))
    return 1e4 * payout * taken / (left[1:] @ np.exp(-0.05 * times[1:]) / 4 + taken / 8)


@pytest.mark.parametrize("correlation", NTH_OF_TEN)
def test_nth_to_default_spreads_on_hull_and_whites_terms(correlation):
    market = pool([0.01] * 10, quotes={"CDSCORR:POOL": {"flat": correlation}})
    spreads = par_spreads(market, [basket(nth=nth) for nth in range(1, 11)])
    worked = [on_the_tables_terms(correlation, 1.0 * (np.arange(11) >= nth), 0.6) for nth in range(1, 11)]

    assert spreads == pytest.approx(worked, **CALENDAR)
    assert worked == pytest.approx(NTH_OF_TEN[correlation], abs=1.1)


@pytest.mark.parametrize("correlation", TRANCHES_OF_A_HUNDRED)
def test_tranche_spreads_on_hull_and_whites_terms(correlation):
    market, layers = pool([0.01] * 100, quotes={"CDSCORR:POOL": {"flat": correlation}}), ((0, 3), (3, 6), (6, 10))
    spreads = par_spreads(market, [tranche(*points) for points in (*layers, (10, 100))])
    lost = [np.clip(np.arange(101) * 0.6 - low, 0, high - low) / (high - low) for low, high in (*layers, (10, 100))]
    worked = [on_the_tables_terms(correlation, gone, 1) for gone in lost]

    assert spreads[:3] == pytest.approx(worked[:3], **CALENDAR)
    # Ours also writes recoveries off the top tranche: at most 40% of the 4.9% of names that default, out of 90%.
    assert 1 < spreads[3] / worked[3] < 1 / (1 - 0.4 * 0.049 / 0.9)
    assert worked[:3] == pytest.approx(TRANCHES_OF_A_HUNDRED[correlation][:3], abs=5.2)
    assert round(spreads[3]) == TRANCHES_OF_A_HUNDRED[correlation][3]


@pytest.mark.parametrize(("correlation", "degrees"), [(0.1, None), (0.95, None), (0.3, 4)])
def test_like_names_agree_with_a_mixture_of_binomials(correlation, degrees):
    """Undiscounted protection is the expected loss at maturity, here on a far finer grid than the model's."""
    chance, factor, scale, weights = -np.expm1(-0.01 * 1826 / 365), np.linspace(-8, 8, 1201), np.ones(1), np.ones(1)
    if degrees:
        factor, scale = factor[::8], np.linspace(0.02, 3.5, 88)
        weights = stats.chi.pdf(scale * np.sqrt(degrees), degrees)
    threshold = (stats.t(degrees) if degrees else stats.norm).ppf(chance) * scale[:, None]
    given = stats.norm.cdf((threshold - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)).ravel()
    weights, counts = np.outer(weights, stats.norm.pdf(factor)).ravel(), np.arange(17)
    likelihood = stats.binom.pmf(counts[:, None], 100, given.clip(1e-100)) @ weights / weights.sum()
    expected = 1e7 * (1 - likelihood @ (1 - np.clip(counts * 0.006 - 0.06, 0, 0.04) / 0.04))
    market = pool([0.01] * 100, quotes={"CDSCORR:POOL": {"flat": correlation}}, rate=0)
    assert pv(market, tranche(6, 10, rate=0, degrees_of_freedom=degrees))[0] == pytest.approx(expected, abs=2)


def test_the_first_of_independent_names_is_one_name_with_all_their_hazard():
    market = pool(HAZARDS, RECOVERIES, {"CDSCORR:POOL": {"flat": 0.0}})
    single = pool([sum(HAZARDS)], np.average(RECOVERIES, weights=HAZARDS))
    assert pv(market, basket(nth=1)) == pytest.approx(pv(single, basket(product="cds", entity="N000")), abs=30)


@pytest.mark.parametrize("degrees", [None, 4])
def test_all_the_layers_add_up_to_the_index(degrees):
    market = pool(HAZARDS, RECOVERIES, rulings=[bankruptcy("N003")])
    points = (0, 10), (10, 25), (25, 90), (90, 100)
    tranches = [tranche(a, d, notional=(d - a) * 100_000, degrees_of_freedom=degrees) for a, d in points]
    counted = [basket(nth=n, defaults_covered=2, notional="3333333.33", degrees_of_freedom=degrees) for n in (1, 3, 5)]
    index = pv(market, basket(product="cds_index"))[0]
    assert pv(market, *tranches).sum() == pytest.approx(index, abs=30)
    assert pv(market, *counted).sum() == pytest.approx(index, abs=30)


def simulated(hazards, recoveries, weights, correlation, degrees, tickets, paths):
    """Each ticket's value and standard error, from default times. It shares no code with the model."""
    draw, count = np.random.default_rng(7), len(hazards)
    latent = np.sqrt(correlation) * draw.normal(size=(paths, 1))
    latent = latent + np.sqrt(1 - correlation) * draw.normal(size=(paths, count))
    if degrees:
        latent /= np.sqrt(draw.chisquare(degrees, (paths, 1)) / degrees)
    law, times = stats.t(degrees) if degrees else stats.norm, np.full(latent.shape, 99.0)
    in_time = latent < law.ppf(-np.expm1(-5.01 * np.array(hazards)))
    times[in_time] = -np.log1p(-law.cdf(latent[in_time])) / np.broadcast_to(hazards, latent.shape)[in_time]
    order, end = np.argsort(times), 1826 / 365
    times, losses = np.take_along_axis(times, order, 1), 1 - np.array(recoveries)[order]
    shares, happens = (np.array(weights) / np.sum(weights))[order], times < end
    for ticket in tickets:
        if nth := ticket.get("nth"):
            gone = happens * (np.arange(count) == nth - 1)
            paid = gone * losses
        else:
            low, high = (float(ticket[name][:-1]) / 100 for name in ("attachment", "detachment"))
            paid = np.diff(np.clip(np.cumsum(happens * shares * losses, 1), low, high), prepend=low) / (high - low)
            top = np.clip(1 - np.cumsum(happens * shares * (1 - losses), 1), low, high)
            gone = paid - np.diff(top, prepend=high) / (high - low)
        # With no discounting, premium depends only on how long each part lasts.
        values = 1e7 * (paid.sum(1) - 0.036 * 365 / 360 * (end - (gone * (end - times)).sum(1)))
        yield values.mean(), values.std() / np.sqrt(paths)


@pytest.mark.parametrize(("correlation", "degrees"), [(0.3, None), (0.9, None), (0.0, 3), (0.5, 5)])
def test_unlike_names_agree_with_a_simulation(correlation, degrees):
    market = pool(HAZARDS, RECOVERIES, {"CDSCORR:POOL": {"flat": correlation}}, rate=0)
    tickets = [basket(nth=1), basket(nth=3), tranche(0, 12), tranche(12, 30), tranche(30, 95)]
    values = pv(market, *(ticket | {"degrees_of_freedom": degrees} for ticket in tickets))
    means, errors = np.array(list(simulated(HAZARDS, RECOVERIES, [1] * 6, correlation, degrees, tickets, 100_000))).T
    assert (np.abs(values - means) < 3.5 * errors).all()


def test_the_recursion_agrees_with_counting_every_outcome():
    draw = np.random.default_rng(3)
    chances, losses = draw.uniform(0.05, 0.6, (9, 1)), draw.uniform(0.02, 0.1, 9)
    outcomes = np.array(list(product((0, 1), repeat=9)))
    likelihood = np.where(outcomes, chances.T, 1 - chances.T).prod(axis=1)
    lost = np.minimum(outcomes @ losses, 0.2)
    found = capped(chances, losses, 0.2, np.ones(1), by_name=True)
    assert found.loss[0] == pytest.approx(likelihood @ lost, abs=1e-6)
    assert found.if_defaulted[:, 0] == pytest.approx((likelihood * lost) @ outcomes / chances[:, 0], abs=1e-6)


def test_base_correlations_value_each_end_of_a_tranche():
    def on(quotes, ticket):
        return pv(pool([0.02] * 20, quotes={"CDSCORR:POOL": quotes}), ticket | {"rate": 0})[0]

    skewed = on({"flat": 0.9, "4%": 0.2, "8%": 0.3, "12%": 0.5}, tranche(4, 10, notional="6m"))
    ends = on({"flat": 0.4}, tranche(0, 10, notional="10m")) - on({"flat": 0.2}, tranche(0, 4, notional="4m"))
    assert skewed == pytest.approx(ends, abs=100)


def test_a_value_does_not_depend_on_the_trades_beside_it():
    market, short = pool(HAZARDS, RECOVERIES), basket(nth=2, end="2026-02-11")
    assert pv(market, short, basket(nth=2))[0] == pytest.approx(pv(market, short)[0], abs=1e-6)


@pytest.mark.parametrize("ticket", [basket(nth=2), tranche(5, 20), tranche(20, 95, degrees_of_freedom=8)])
def test_a_jump_to_default_is_the_value_after_that_default(ticket):
    earlier = [bankruptcy("N005")]
    market = pool(HAZARDS, RECOVERIES, rulings=earlier)
    jumps = {name: jump[0] for name, _, jump in pricer_of(market, ticket).jumps_to_default(market)}
    for name in names(5):
        after = pool(HAZARDS, RECOVERIES, rulings=[*earlier, bankruptcy(name)])
        assert jumps[name] == pytest.approx((pv(after, ticket) - pv(market, ticket))[0], abs=1)


def test_a_tranche_of_125_names_has_each_names_deltas_while_one_awaits_its_auction():
    quotes = {f"CDS:{name}": {"5Y": 0.004 + 1e-4 * n, "recovery": 0.4} for n, name in enumerate(names(125))}
    quotes |= {"CDS:N007": {"5Y": 0.02, "recovery": 0.25}, "CDS:N000": {"recovery": 0.12}}
    reference = pool([0.01] * 125).reference
    market = market_on(TODAY, quotes | {"CDSCORR:POOL": {"flat": 0.3}}, None, [bankruptcy("N000")], reference)
    pricer = pricer_of(market, tranche(0, 3), after=day_of(TODAY))
    deltas = deltas_of(pricer, market, "USD")
    assert all(deltas[Factor(f"CDS:{name}", "5Y")][0] > 0 for name in names(125)[1:])
    for quote in (("CDS:N007", "5Y"), ("CDS:N050", "recovery"), ("CDS:N000", "recovery"), ("CDSCORR:POOL", "flat")):
        up, down = (pricer.present_values(with_quotes_moved(market, {quote: move})) for move in (0.01, -0.01))
        assert deltas[Factor(*quote)] == pytest.approx((up - down) / 0.02, rel=1e-5)


@pytest.mark.parametrize(
    ("ticket", "fault"),
    [
        (basket(), "nth: is required"),
        (basket(nth=7), "no default number 7"),
        (basket(nth=1), "must weigh the same"),
        (tranche(7, 3), "must be above the attachment"),
        (basket(attachment="3", detachment="7"), "like 40%"),
        (tranche(0, 3, nth=1), "either it"),
        (tranche(0, 3, copula="t"), "degrees_of_freedom"),
        (tranche(0, 3, start="2026-03-20"), "cannot start forward"),
        (tranche(0, 3, entity="N000"), "N000"),
    ],
)
def test_bad_terms_are_refused(ticket, fault):
    with pytest.raises(RefusedError, match=fault):
        pv(pool(HAZARDS, weights=[1, 1, 1, 1, 1, 2]), ticket)
