"""Each counterparty's exposure on later days."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecycle.market.quote_history import QuoteHistory
from lifecycle.workers.slices import Workers
from marketdata.quotes.inflation import INFLATION, INFLATION_VOLATILITY
from marketdata.quotes.registry import find_curve
from marketdata.quotes.series import SeriesQuotes
from products.core.arrays import Days, Floats, Ints
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.reports.scenarios.exposure_parties import Counterparties, some_of
from reporting.reports.scenarios.exposure_settings import SHORTEST_WINDOW, VOLATILITY_EXAMPLES, ExposureSettings
from reporting.reports.scenarios.exposure_work import aged_parts
from reporting.reports.scenarios.holdings import MOST_CELLS
from reporting.reports.scenarios.var_settings import USUAL_WINDOW
from valuation.exposure.drivers import Drivers, Movers
from valuation.exposure.paths import Paths
from valuation.exposure.survey import profile_days, survey

MOST_DAYS = 400


class Profiles(NamedTuple):
    """Matrices are by day, with today first, and by counterparty."""

    days: Days
    last_days: Days  # by counterparty
    value: Floats  # the mean of the net value, before collateral
    expected: Floats
    potential: Floats
    negative: Floats
    notional: Floats
    window: int  # the days of history that were used
    notes: list[str]
    is_estimated: bool


def _drivers(parties: Counterparties, movers: Movers, settings: ExposureSettings) -> tuple[Drivers, int, list[str]]:
    given, quoted = settings.volatilities, movers.quoted
    notes = ["Whatever has a given volatility moves in parallel, and independently of the rest."] * bool(given)
    needs = movers.needs_history(given)
    if not (curves := set[str]().union(*needs.values())):
        return movers.drivers(np.zeros((0, len(quoted.factors))), given), 0, notes
    try:
        history = QuoteHistory(parties.view, quoted, curves, parties.close.day).latest(
            settings.window or USUAL_WINDOW, settings.window or SHORTEST_WINDOW
        )
    except RefusedError as error:
        flags = " ".join(f"--{kind}-volatility {VOLATILITY_EXAMPLES[kind]}" for kind in needs)
        raise RefusedError(f"{error} Or give volatilities, like {flags}; or ask for --current alone.") from None
    notes.append(f"Volatilities and correlations are from {len(history):,} daily moves to {iso(history.days[-1])}.")
    still = [curve for curve in sorted(curves) if not history.returns[:, quoted.by_curve[curve]].any()]
    notes += [f"The quotes of {some_of(still)} never moved, so they add no exposure."] * bool(still)
    return movers.drivers(history.returns, given), len(history), notes + history.notes(quoted, curves)


def _refuse_too_many(days: int, parties: int, paths: int) -> None:
    if days > MOST_DAYS:
        raise RefusedError(f"--days: gives {days:,} dates, and the limit is {MOST_DAYS}. Give a longer step.")
    if days * parties * paths > MOST_CELLS:
        raise RefusedError(
            f"{parties:,} counterparties on {days:,} dates and {paths:,} paths are more than the limit of "
            f"{MOST_CELLS:,} results. Give fewer --simulations, or one --counterparty."
        )


def _figures(parties: Counterparties, paths: Paths, day: int, net: Any, gross: Floats, confidence: float) -> Floats:
    """The mean value, and the expected, potential and negative exposure, each by counterparty."""
    values = paths.values(day, net)
    lags, at_last_call = np.array([terms.lag for terms in parties.terms]), values.copy()
    for lag in sorted(set(lags.tolist()) - {0}):
        rows: Ints = np.flatnonzero(lags == lag)
        at_last_call[rows] = paths.values(day, net[rows], lag)
    figures = np.zeros((4, len(values)))
    for row, terms in enumerate(parties.terms):
        ours, theirs = terms.exposures(values[row], gross[row], terms.called_for(at_last_call[row]))
        figures[:, row] = values[row].mean(), ours.mean(), np.quantile(ours, confidence, method="hazen"), theirs.mean()
    return figures


def profiles_of(
    parties: Counterparties, settings: ExposureSettings, progress: Callable[[str], None], workers: Workers | None
) -> Profiles:
    from scipy.sparse import csr_array, eye_array

    market, base, count = parties.market, parties.view.base_currency, len(parties.names)
    surveys = [survey(positions.portfolio, market, base) for positions, _ in parties.slices]
    days = profile_days(market.day, surveys, settings.days)
    _refuse_too_many(len(days), count, settings.simulations)
    drivers, window, notes = _drivers(parties, Movers(market, surveys, base), settings)
    currencies = sorted(set[str]().union(*(found.currencies for found in surveys)))
    paths = Paths(market, drivers, base, currencies, days, settings.simulations)

    nets, last_days = np.array([terms.netting for terms in parties.terms], dtype=bool), np.full(count, market.day)
    net, gross = [csr_array((count, paths.terms)) for _ in days], np.zeros((len(days), count, paths.count))
    notional, estimated = np.zeros((len(days) + 1, count)), list[str]()
    for (_, rows), found in zip(parties.slices, surveys, strict=True):
        np.maximum.at(last_days, rows, found.last_days)
    for (owners, trade_ids), aged in aged_parts(parties, paths, nets, progress, workers):
        spread_out = eye_array(count).tocsc()[:, owners].tocsr()
        net = [total + spread_out @ amounts for total, amounts in zip(net, aged.net, strict=True)]
        gross[:, owners[~nets[owners]]] += aged.gross
        notional[:, owners] += aged.notional
        estimated += trade_ids[aged.is_estimated].tolist()

    later = [
        _figures(parties, paths, day, net[at], gross[at], settings.confidence) * (day < last_days)
        for at, day in enumerate(days.tolist())
    ]
    value, expected, potential, negative = np.stack(
        [np.array([parties.net, parties.exposure, parties.exposure, parties.negative]), *later], axis=1
    )
    if estimated:
        notes.append(
            f"In some states {some_of(sorted(estimated))} could not be valued. There, the nearest state that could be "
            "stands in, or else the date before."
        )
    read = sorted(set[str]().union(*(found.quotes for found in surveys)))
    read = [curve for curve in read if not curve.startswith((INFLATION, INFLATION_VOLATILITY))]
    if held := [curve for curve in read if isinstance(find_curve(curve, market.reference)[1], SeriesQuotes)]:
        notes.append(f"The quotes of {some_of(held)} are not simulated, so later exposure to them is left out.")
    figures = value, expected, potential, negative, notional
    return Profiles(np.append(market.day, days), last_days, *figures, window, notes, bool(estimated or held))
