"""What is suspect, and what is not, for each kind of quote and fixing. All the values are synthetic."""

import random

import pytest

from operations.market_checks.tolerances import Thresholds, tolerances
from products.reference.measures import Measure
from tests.market_checks.feed import CURVE, FRIDAY, MONDAY, THURSDAY, percents, wandering
from tests.support.synthetic import weekdays

SERIES = """
[series]
ACME = { kind = "equity", currency = "USD" }
OIL = { kind = "commodity", currency = "USD" }
COHORT = { kind = "survival", currency = "GBP" }
"""


@pytest.fixture
def market(sqlite_feed, tmp_path):
    (tmp_path / "series.toml").write_text(SERIES)
    sqlite_feed.store.load_reference(tmp_path / "series.toml")
    return sqlite_feed


def parsed(text):
    return dict(pair.split("=") for pair in text.split())


def test_every_measure_has_its_limits():
    assert set(tolerances(Thresholds())) == set(Measure)


@pytest.mark.parametrize(
    ("curve", "before", "sound", "wrong"),
    [
        ("USD-SOFR", "FUT:2025-06=95.8 FUT:2025-09=96.1 FUT:2025-12=96.3", "FUT:2025-09=96.13", "FUT:2025-09=96.31"),
        ("EUR-USD-BASIS", "1Y=-6bp 2Y=-9bp 5Y=-12bp", "5Y=-13bp", "5Y=12bp"),
        ("EURUSD", "spot=1.12 3M=58 6M=121 1Y=236", "6M=124", "6M=211"),
        ("USDJPY", "spot=145.2", "spot=146.6", "spot=154.2"),
        ("CDS:ALPHA", "1Y=45bp 3Y=68bp 5Y=92bp", "3Y=70bp", "3Y=86bp"),
        ("CDS:ALPHA", "5Y=92bp recovery=40%", "recovery=35%", "recovery=4%"),
        ("CDS:ALPHA", "UPFRONT:5Y:500bp=6.2% recovery=40%", "UPFRONT:5Y:500bp=7%", "UPFRONT:5Y:500bp=-6.2%"),
        ("VOL:USD-SOFR", "1Yx5Y=98bp 2Yx5Y=96bp 5Yx5Y=91bp", "2Yx5Y=99bp", "2Yx5Y=69bp"),
        ("FXVOL:EURUSD", "1Y=7.6% 1Y:25RR=-0.6%", "1Y:25RR=-0.5%", "1Y:25RR=0.6%"),
        ("FXCORR:EUR-ESTR", "EURUSD=30%", "EURUSD=20%", "EURUSD=-30%"),
        ("HW:USD-SOFR", "mean_reversion=3%", "mean_reversion=4%", "mean_reversion=30%"),
        ("INF:USA-CPI-U", "2Y=2.71% 5Y=2.52% 10Y=2.46%", "5Y=2.55%", "5Y=2.25%"),
        ("RATIO:USD-SIFMA", "5Y=72%", "5Y=74%", "5Y=27%"),
        ("EQ:ACME", "price=182.4 dividend_yield=1.5%", "price=171", "price=18.24"),
        ("EQ:ACME", "price=182.4 dividend_yield=1.5%", "dividend_yield=1.7%", "dividend_yield=15%"),
        ("COM:OIL", "price=71 3M=70 6M=69 1Y=68", "6M=70", "6M=96"),
        ("SURVIVAL:COHORT", "2027-12=0.93 2029-12=0.89 2031-12=0.84", "2029-12=0.891", "2029-12=0.86"),
    ],
)
def test_a_mistyped_quote_is_suspect_on_a_stores_second_day(market, curve, before, sound, wrong):
    first = parsed(before)
    market.quotes(curve, {THURSDAY: first, FRIDAY: first | parsed(sound), MONDAY: first | parsed(wrong)})
    assert market.items() == [("suspect_quote", MONDAY)]
    assert market.message().startswith(f"{curve} {wrong.partition('=')[0]} is ")


@pytest.mark.parametrize(
    ("curve", "quotes", "words"),
    [
        ("USD-SOFR", "3Y=3.86% 5Y=3.85% 7Y=3.29% 10Y=4.01% 20Y=4.1%", "7Y is 3.29% on 2025-05-08, but its neighbours"),
        ("USD-SOFR", "30Y=3.9% 40Y=5.6%", "forward rate of about"),
        ("CHF-SARON", "2Y=0.12 5Y=0.14", "very high for a rate"),
        ("USDJPY", "spot=0.0069", "wrong way up"),
        ("GBPUSD", "spot=0.75", "wrong way up"),
        ("EURUSD", "spot=1.12 1Y=23600", "implies a gap of 113%"),  # log(1 + 2.36 / 1.12)
        ("EURUSD", "spot=1.12 6M=0.0121 1Y=0.0236", "Give them in pips"),
        ("CDS:ALPHA", "5Y=92bp recovery=0.4%", "very low for a recovery rate"),
        ("SURVIVAL:COHORT", "2027-12=0.93 2029-12=0.98 2031-12=0.84", "2029-12 is 0.98"),
    ],
)
def test_some_faults_show_on_a_stores_first_day(market, curve, quotes, words):
    market.quotes(curve, {THURSDAY: parsed(quotes)})
    assert words in market.message()


def test_a_steep_curve_and_a_currency_with_high_rates_are_sound(market):
    market.quotes("USD-SOFR", {THURSDAY: parsed("1M=0.05% 1Y=0.3% 2Y=0.9% 5Y=2.3% 10Y=3.5% 30Y=4.3%")})
    market.quotes("EUR-ESTR", {THURSDAY: parsed("ON=-0.55% 1M=-0.55% 2Y=-0.3% 30Y=0.6%")})
    market.quotes("HUF-HUFONIA", {THURSDAY: parsed("DEP:1M=17.5% DEP:6M=16.5%")})
    assert not market.items()


@pytest.mark.parametrize(
    ("index", "before", "wrong", "words"),
    [
        ("USD-SOFR", "4.29%", "0", "is 0% on 2025-05-09, but was 4.29%"),
        ("EUR-ESTR", "2.171%", "21.71%", "is 21.71% on 2025-05-09, but was 2.171%"),
        ("EUR-ESTR", "-0.09%", "0.09%", "Check its sign"),
        ("EUR-EURIBOR-6M", "2.14%", "2.66%", "Check it."),
        ("EURUSD", "1.125", "0.889", "wrong way up"),
        ("EURUSD", "1.125", "1.215", "Check it."),
        ("ACME", "182.4", "18240", "Check its unit"),
    ],
)
def test_a_wild_fixing_is_suspect_and_the_next_is_not(market, index, before, wrong, words):
    market.fixings(index, {THURSDAY: before})
    (warning,) = market.fixings(index, {FRIDAY: wrong}).warnings
    market.fixings(index, {MONDAY: before})
    assert words in warning
    assert market.items() == [("suspect_fixing", FRIDAY)]


def test_a_small_percentage_read_as_a_decimal_is_suspect_on_every_day(feed):
    warnings = feed.fixings("CHF-SARON", {THURSDAY: "0.17", FRIDAY: "0.18"}).warnings
    assert feed.items() == [("suspect_fixing", THURSDAY), ("suspect_fixing", FRIDAY)]
    assert "is 17% on 2025-05-08, which is very high for a rate" in warnings[0]


@pytest.mark.parametrize(
    ("value", "is_suspect"), [("3.79%", False), ("5.04%", False), ("4.92%", True), ("5.29%", True)]
)
def test_a_calm_overnight_rate_may_take_a_central_banks_step_and_no_other(market, value, is_suspect):
    market.fixings("USD-SOFR", dict.fromkeys(weekdays("2025-04-21", THURSDAY), "4.29%") | {FRIDAY: value})
    assert bool(market.items()) == is_suspect


@pytest.mark.parametrize("fixing_first", [True, False])
@pytest.mark.parametrize(
    ("curve", "tenor", "quotes", "index", "fixing"),
    [
        ("USD-SOFR", "1M", ("4.31%", "4.3%"), "USD-SOFR", "0.043%"),
        ("EURUSD", "spot", ("1.12", "1.125"), "EURUSD", "0.889"),
        ("EQ:ACME", "price", ("180", "182"), "ACME", "18.2"),
    ],
)
def test_a_first_fixing_is_held_to_its_curve(market, fixing_first, curve, tenor, quotes, index, fixing):
    loads = [
        lambda: market.quotes(curve, {THURSDAY: {tenor: quotes[0]}, FRIDAY: {tenor: quotes[1]}}),
        lambda: market.fixings(index, {FRIDAY: fixing}),
    ]
    for load in reversed(loads) if fixing_first else loads:
        load()
    assert market.items() == [("suspect_fixing", FRIDAY)]
    assert f"{curve} {tenor} was quoted at" in market.message()


def test_a_rebased_price_index_is_suspect_once(market):
    levels = {"2025-01-01": 317.7, "2025-02-01": 319.1, "2025-03-01": 100.2, "2025-04-01": 100.5}
    market.fixings("USA-CPI-U", levels)
    assert market.items() == [("suspect_fixing", "2025-03-01")]
    assert "rebased" in market.message()


def test_a_cohort_cannot_grow(market):
    market.fixings("COHORT", {"2024-11-01": "0.984", "2024-12-01": "0.985"})
    assert "cannot rise" in market.message()


def test_a_violent_day_is_sound_if_the_curve_moves_together(market):
    days = wandering()
    bent = {tenor: rate - 0.4 + 0.04 * place for place, (tenor, rate) in enumerate(days[THURSDAY].items())}
    market.quotes("USD-SOFR", {day: percents(levels) for day, levels in (days | {FRIDAY: bent}).items()})
    assert not market.items()


def test_a_curve_that_usually_moves_is_stale_on_each_day_that_it_repeats(market):
    days = {day: percents(levels) for day, levels in wandering().items()}
    market.quotes("USD-SOFR", days | dict.fromkeys((FRIDAY, MONDAY), days[THURSDAY]))
    assert market.items() == [("stale_quotes", FRIDAY), ("stale_quotes", MONDAY)]


def test_parameters_recoveries_and_curves_that_are_marked_weekly_may_repeat(market):
    days = weekdays("2025-03-03", FRIDAY)
    market.quotes("SABR:USD-SOFR", dict.fromkeys(days, parsed("beta=0.5 rho=-0.2 nu=0.4 shift=2%")))
    market.quotes("EUR-USD-BASIS", dict.fromkeys(days, parsed("1Y=-6bp 2Y=-9bp 5Y=-12bp")))
    market.quotes("CDS:ALPHA", dict.fromkeys(days, parsed("recovery=40%")))
    market.quotes("USD-SOFR", {day: percents(CURVE, place // 5 / 100) for place, day in enumerate(days)})
    assert market.items() == [("stale_quotes", "2025-03-04")]  # when nothing is yet known of the curve


@pytest.mark.parametrize(("decimals", "stale"), [(4, [MONDAY]), (7, [FRIDAY, MONDAY])])
def test_a_single_quote_is_stale_once_rounding_cannot_explain_it(market, decimals, stale):
    draws = random.Random(3)
    spots = {str(day): {"spot": round(draws.gauss(1.12, 0.004), decimals)} for day in weekdays("2025-03-03", THURSDAY)}
    market.quotes("EURUSD", spots | dict.fromkeys((FRIDAY, MONDAY), spots[THURSDAY]))
    assert market.items() == [("stale_quotes", day) for day in stale]


@pytest.mark.parametrize(
    ("day", "curve", "quotes", "words"),
    [
        (THURSDAY, "EURUSD", "spot=0.889", "inverse is 1.1249"),
        (THURSDAY, "EURGBP", "spot=1.18", "wrong way up"),
        (THURSDAY, "USD-SOFR", "2Y=0.0394% 5Y=0.0385%", "100 times too small"),
        ("2019-05-08", "USD-SOFR", "2Y=0.0225% 10Y=0.0245%", "100 times too small"),
        (THURSDAY, "USD-SOFR", "1M=0.043% 3M=0.043% 6M=4.2% 1Y=4.1% 2Y=3.9%", "1M is 0.043%"),
        (THURSDAY, "EUR-ESTR", "ON=0.0214% 2Y=2% 5Y=2.2%", "rest of the curve is near 2.1%"),
        (THURSDAY, "VOL:USD-SOFR", "1Yx2Y=98bp 1Yx5Y=9.6bp 1Yx10Y=91bp", "rest of the surface is near 0.91%"),
        (THURSDAY, "EURUSD", "spot=1.125", None),
        ("2022-09-28", "EURUSD", "spot=0.9565", None),
        ("2001-07-05", "EURUSD", "spot=0.8384", None),
        ("2020-08-04", "USD-SOFR", "1Y=0.03% 2Y=0.01% 5Y=0.08%", None),
        (THURSDAY, "CHF-SARON", "1Y=-0.08% 2Y=-0.06% 5Y=0.09%", None),
    ],
)
def test_a_first_value_is_held_to_the_rest_of_its_curve_and_to_its_times(market, day, curve, quotes, words):
    market.quotes(curve, {day: parsed(quotes)})
    assert words in market.message() if words else not market.items()


@pytest.mark.parametrize(("index", "value"), [("EURUSD", "0.889"), ("USD-SOFR", "0.0429%")])
def test_a_first_fixing_that_is_inverted_or_too_small_is_suspect(market, index, value):
    market.fixings(index, {THURSDAY: value})
    assert market.items() == [("suspect_fixing", THURSDAY)]


@pytest.mark.parametrize("quotes", ["1Y=0.18%", "ON=2.17% 1M=0.21%"])
def test_a_first_short_rate_may_be_only_a_point_and_a_half_from_the_fixing(market, quotes):
    market.fixings("EUR-ESTR", {THURSDAY: "2.17%"})
    market.quotes("EUR-ESTR", {THURSDAY: parsed(quotes)})
    assert market.items() == [("suspect_quote", THURSDAY)]


@pytest.mark.parametrize(
    ("curve", "tenor", "before", "after"),
    [
        ("USD-SOFR", "5Y", "3.85%", "4.45%"),
        ("USDJPY", "spot", "145.2", "154.2"),
        ("EQ:ACME", "dividend_yield", "1.5%", "0.15%"),
        ("FXCORR:EUR-ESTR", "EURUSD", "12%", "-12%"),
        ("HW:USD-SOFR", "mean_reversion", "0.5%", "1.2%"),
    ],
)
def test_a_load_mentions_a_large_move_that_is_too_plausible_for_the_queue(market, curve, tenor, before, after):
    market.quotes(curve, {"2025-05-01": {tenor: before}})
    (warning,) = market.quotes(curve, {FRIDAY: {tenor: after}}).warnings
    assert warning.startswith(f"{curve} {tenor} is ")
    assert "on 2025-05-01" in warning
    assert not market.items()
