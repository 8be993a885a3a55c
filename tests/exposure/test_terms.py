"""Netting and collateral terms, and what is refused."""

from math import pi, sqrt

import pytest

from swapbook import RefusedError
from tests.exposure.flat_desk import VOLATILITIES, profile

AGREEMENT = {"reason": "signed", "netting": True, "collateral": "two_way", "threshold": 0, "margin_period": 0}


def current(store, name, **options):
    return store.report("exposure", counterparty=name, current=True, **options).iloc[0]


def mark(store, trade):
    return store.report("marks", trade=trade).pv_base[0]


def test_offsetting_trades_net_to_nothing_and_only_if_they_may(own_desk):
    before, alone = own_desk.sequence, profile(own_desk, "PAIR", trade="LONG")
    apart = profile(own_desk, "PAIR")
    assert apart.expected.tolist() == pytest.approx((alone.expected - alone.expected_negative).tolist(), abs=0.02)
    assert "No terms are set for PAIR" in apart.attrs["notes"][0]

    own_desk.set_counterparty("PAIR", netting=True, reason="signed")
    assert not profile(own_desk, "PAIR")[["expected", "potential", "expected_negative"]].any(axis=None)
    row, value = current(own_desk, "PAIR"), round(mark(own_desk, "LONG"), 2)
    assert (row.gross, row.net, row.exposure) == (value, 0, 0)
    assert current(own_desk, "PAIR", known_at=before).exposure == value
    assert own_desk.audit_verify().is_intact


def test_a_threshold_caps_exposure(own_desk):
    unsecured = profile(own_desk, "SWAP", days=365)
    own_desk.set_counterparty("SWAP", **AGREEMENT | {"collateral": "one_way", "threshold": "250k"})
    capped = profile(own_desk, "SWAP", days=365)
    assert capped.potential.tolist() == pytest.approx(unsecured.potential.clip(upper=250_000).tolist())
    assert capped.expected_negative.tolist() == unsecured.expected_negative.tolist()
    own_desk.set_counterparty("SWAP", minimum_transfer=50_000, independent_amount=20_000, reason="amended")
    assert profile(own_desk, "SWAP", days=365).potential.max() == 280_000


@pytest.mark.parametrize(
    ("name", "days", "growth"),
    [("FORWARD", 365, 1.04 / 1.025**2), ("RESET", 1530, (1.04 / 1.025) ** (1530 / 365) * 1.005)],
)
def test_with_full_collateral_only_the_margin_periods_move_is_left(own_desk, name, days, growth):
    own_desk.set_counterparty(name, **AGREEMENT | {"margin_period": 10})
    row = profile(own_desk, name, days=days, rate_volatility=0).iloc[1]
    euros = 10**7 * 1.08 * growth  # the swap's include the interest that has accrued
    assert row.expected == pytest.approx(euros * 0.1 * sqrt(10 / 252) / sqrt(2 * pi), rel=0.01)


def test_collateral_that_is_held_counts_today_and_what_we_posted_is_at_risk(own_desk):
    value = mark(own_desk, "PHYSICAL")
    own_desk.set_counterparty("PHYSICAL", **AGREEMENT | {"threshold": 10_000})
    assert current(own_desk, "PHYSICAL").exposure == 10_000
    own_desk.set_counterparty("PHYSICAL", collateral_held="100k", reason="statement")
    assert current(own_desk, "PHYSICAL").exposure == pytest.approx(value - 100_000, abs=0.01)
    own_desk.set_counterparty("SOLD", collateral_held="-1m", netting=True, reason="statement")
    assert current(own_desk, "SOLD").exposure == pytest.approx(10**6 - value, abs=0.01)
    own_desk.set_counterparty("PHYSICAL", collateral_held="unknown", reason="disputed")
    assert current(own_desk, "PHYSICAL").exposure == 10_000


def test_terms_wait_for_their_date(own_desk):
    own_desk.set_counterparty("PAIR", netting=True, date="2025-03-18", reason="signed")
    assert current(own_desk, "PAIR").netting == "no"


def test_with_no_curve_there_is_no_charge_until_an_entity_is_named(own_desk):
    frame = own_desk.report("exposure", counterparty="FORWARD", **VOLATILITIES)
    assert frame.charge.isna().all() and "There is no charge for FORWARD" in frame.attrs["notes"][-1]
    own_desk.set_counterparty("FORWARD", entity="acme", reason="guaranteed")
    frame = own_desk.report("exposure", counterparty="FORWARD", **VOLATILITIES)
    assert frame.credit_curve[0] == "CDS:ACME" and frame.charge[0] > 0


@pytest.mark.parametrize(
    ("name", "terms", "message"),
    [
        ("SWOP", {"netting": True}, "there is no counterparty 'SWOP'"),
        ("SWAP", {}, "give at least one of `netting`"),
        ("SWAP", {"netting": "no"}, "must be True or False"),
        ("SWAP", {"threshold": "1m"}, "threshold: needs a collateral agreement"),
        ("SWAP", {"collateral": "two_way", "threshold": 0}, "margin_period: a collateral agreement needs one"),
        ("SWAP", {"collateral": "both"}, "collateral: 'both' is not one"),
        ("SWAP", {"independent_amount": -1}, "is negative"),
        ("SWAP", {"margin_period": 2.5}, "whole number of business days"),
        ("SWAP", {"collateral_held": "nan"}, "collateral_held:"),
    ],
)
def test_bad_terms_are_refused(flat_desk, name, terms, message):
    before = flat_desk.sequence
    with pytest.raises(RefusedError, match=message):
        flat_desk.set_counterparty(name, reason="signed", **terms)
    assert flat_desk.sequence == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs 60 daily moves.*`rate_volatility='100bp'`; or ask for `current=True`"),
        ({"rate_volatility": "10%"}, "rate_volatility: must be from 0 to 5%"),
        ({"rate_volatility": "high"}, "rate_volatility"),
        ({"current": True, "profile": True}, "profile: does not go with `current=True`"),
        ({"simulations": 1000}, "power of two"),
        ({"confidence": 1}, "confidence: "),
        ({"days": 1}, "the limit is 400"),
    ],
)
def test_bad_options_are_refused(flat_desk, options, message):
    with pytest.raises(RefusedError, match=message):
        flat_desk.report("exposure", counterparty="SWAP", **options)


def test_the_command_line(own_desk, cli):
    assert cli("set-counterparty", "PAIR", "--netting", "--reason", "signed").status == 0
    shown = cli("report", "exposure", "--current", "--counterparty", "PAIR", "--format", "csv")
    assert ",yes,none," in shown.out
