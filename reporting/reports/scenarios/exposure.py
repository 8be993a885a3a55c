"""Counterparty exposure: today's, its profile, and the credit charge."""

from collections.abc import Callable, Iterator
from math import nan
from typing import Any

import numpy as np

from lifecycle.workers.slices import Workers
from marketdata.quotes.credit import RECOVERY
from marketdata.quotes.registry import find_curve
from operations.collateral.counterparty_terms import TermsHistory
from persistence.queries.trade_queries import Selection
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.notation import decimal_of, percent
from products.families.credit.legs import CURVE_PREFIX
from reporting.report import Column, Report, columns
from reporting.reports.closed import close_on
from reporting.reports.risk.positions import CloseInputs
from reporting.reports.scenarios.exposure_parties import Counterparties, some_of
from reporting.reports.scenarios.exposure_profiles import Profiles, profiles_of
from reporting.reports.scenarios.exposure_settings import ExposureSettings
from valuation.exposure.charge import Charge, credit_charge
from valuation.families.credit.curve_names import survival_curve_name

_CURRENT = [
    Column("counterparty"),
    Column("trades", "integer", is_detail=True),
    *columns("value", "gross net collateral exposure", "all"),
]
_FUTURE = [
    *columns("value", "peak_expected peak_potential"),
    Column("charge", "value"),
    *columns("rate", "running_charge running_potential_charge"),
    *columns("date", "peak_expected_date peak_potential_date", detail=True),
    Column("notional", "value", is_detail=True),
    Column("credit_curve", is_detail=True),
]
_TERMS = [
    *columns("text", "netting agreement", detail=True),
    *columns("value", "threshold minimum_transfer independent_amount", detail=True),
    Column("margin_period", "integer", is_detail=True),
]
_METHOD = [Column("confidence", "rate", is_detail=True), *columns("integer", "window_days simulations", detail=True)]
_PROFILE = [
    Column("counterparty"),
    Column("date", "date"),
    *columns("value", "expected potential expected_negative expected_value"),
    Column("notional", "value", is_detail=True),
]


def _cents(*values: float, digits: int = 2) -> list[float | None]:
    return [round(float(value), digits) + 0.0 if np.isfinite(value) else None for value in values]


def _credit_curve(parties: Counterparties, row: int) -> str | None:
    market, entity = parties.market, parties.terms[row].entity or parties.names[row]
    try:
        name = find_curve(CURVE_PREFIX + entity, market.reference)[0]
    except ValueError:
        return None
    return name if RECOVERY in market.quotes(name) else None


def _charge(parties: Counterparties, profiles: Profiles, row: int, curve: str | None) -> Charge:
    if curve is None:
        return Charge(nan, nan, nan)
    market, base = parties.market, parties.view.base_currency
    own: tuple[Floats, Floats, Floats] = (
        profiles.expected[:, row],
        profiles.potential[:, row],
        profiles.notional[:, row],
    )
    curves = market.discount_curve(base), market.curve(survival_curve_name(curve, base))
    return credit_charge(profiles.days, int(profiles.last_days[row]), own, *curves, market.quotes(curve)[RECOVERY])


def _future_cells(parties: Counterparties, profiles: Profiles, row: int) -> list[Any]:
    charge = _charge(parties, profiles, row, curve := _credit_curve(parties, row))
    levels = [np.round(profile[:, row], 2) for profile in (profiles.expected, profiles.potential)]
    return [
        *_cents(*(level.max() for level in levels), charge.amount),
        *_cents(charge.running, charge.running_at_confidence, digits=9),
        *(iso(profiles.days[level.argmax()]) for level in levels),
        *_cents(profiles.notional[0, row]),
        curve if np.isfinite(charge.amount) else None,
    ]


def _term_cells(parties: Counterparties, row: int) -> list[Any]:
    terms = parties.terms[row]
    agreed = [terms.threshold, terms.minimum_transfer, terms.independent_amount, terms.margin_period]
    if terms.collateral == "none":
        agreed = [None, None, terms.independent_amount, None]
    return ["yes" if terms.netting else "no", terms.collateral, *agreed]


def _notes(parties: Counterparties, history: TermsHistory, selection: Selection) -> Iterator[str]:
    close, named = parties.close, list(zip(parties.names, parties.terms, strict=True))
    if unset := sorted(set(parties.names) - history.on(close.day).keys()):
        yield (
            f"No terms are set for {some_of(unset)}: trades are taken not to net, with no collateral. "
            "See 'swapbook set-counterparty'."
        )
    unknown = [(name, terms) for name, terms in named if terms.collateral_held is None]
    if assumed := [name for name, terms in unknown if terms.collateral != "none" or terms.independent_amount]:
        yield f"The collateral of {some_of(assumed)} is the least that the terms call for. Give --collateral-held."
    since = {name: history.held_since(name, close.day) for name, terms in named if terms.collateral_held is not None}
    if stale := [f"{name} ({date})" for name, date in since.items() if date < close.date]:
        yield f"The collateral held was recorded before this close for {some_of(stale)}."
    if (selection.book or selection.trade) and any(t.netting or t.collateral != "none" or since for _, t in named):
        yield "Each counterparty's whole terms and collateral are applied to the chosen trades alone."
    if close.blocked:
        yield f"{close.blocked:,} blocked trades count as last valued, or not at all. See 'swapbook report exceptions'."
    if parties.unvalued:
        yield f"These have no value, and are left out: {some_of(parties.unvalued)}."


def exposure_report(
    inputs: CloseInputs,
    selection: Selection,
    day: int | None,
    settings: ExposureSettings,
    progress: Callable[[str], None],
    workers: Callable[[], Workers | None] = lambda: None,
) -> Report:
    close, history = close_on(inputs.closes, day), TermsHistory(inputs.view)
    parties = Counterparties(inputs, close, selection, history.on(close.day))
    title = f"Counterparty exposure {close.date}, base currency {inputs.view.base_currency}"
    notes, is_partial = list(_notes(parties, history, selection)), bool(parties.unvalued)
    amounts = zip(parties.gross, parties.net, parties.collateral, parties.exposure, strict=True)
    rows: list[list[Any]] = [
        [name, int(trades), *_cents(*own)]
        for name, trades, own in zip(parties.names, parties.trades, amounts, strict=True)
    ]
    if settings.current:
        rows = [[*cells, *_term_cells(parties, row)] for row, cells in enumerate(rows)]
        return Report(title, [*_CURRENT, *_TERMS], rows, notes, is_partial)

    profiles = profiles_of(parties, settings, progress, workers())
    title += f"; potential exposure is at {percent(decimal_of(settings.confidence))}"
    notes, is_partial = notes + profiles.notes, is_partial or profiles.is_estimated
    method = settings.confidence, profiles.window, settings.simulations
    if settings.profile:
        shown = profiles.expected, profiles.potential, profiles.negative, profiles.value, profiles.notional
        rows = [
            [name, iso(later), *_cents(*(figure[at, row] for figure in shown)), *method]
            for row, name in enumerate(parties.names)
            for at, later in enumerate(profiles.days.tolist())
            if at == 0 or later < profiles.last_days[row]
        ]
        return Report(title, [*_PROFILE, *_METHOD], rows, notes, is_partial)

    future = [_future_cells(parties, profiles, row) for row in range(len(rows))]
    if uncharged := [name for name, cells in zip(parties.names, future, strict=True) if cells[-1] is None]:
        notes.append(
            f"There is no charge for {some_of(uncharged)}, for want of a CDS curve that can be fitted in "
            f"{inputs.view.base_currency}. Load its quotes, or name one with 'swapbook set-counterparty --entity'."
        )
    rows = [[*cells, *future[row], *_term_cells(parties, row), *method] for row, cells in enumerate(rows)]
    return Report(title, [*_CURRENT, *_FUTURE, *_TERMS, *_METHOD], rows, notes, is_partial)
